"""The command `frontier`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from instances.errors import InputError
from instances.files import is_stream, protect, write_atomically
from reports.output.spreadsheet import csv_text
from reports.progress import progress
from reports.risks import FRONTIER_NOTE, frontier_rows
from reports.terminal import labelled, tabulated
from reports.text import budget_text
from tailcert.cli.answer import Answer
from tailcert.cli.exports import latex_path, write_latex, write_plot
from tailcert.cli.flags import (
    PROBLEM_FLAGS,
    PROBLEM_USAGE,
    add_output,
    add_paper_outputs,
    add_posting,
    add_problem,
    add_searching,
)
from tailcert.cli.inputs import problem_from, require_plot_format, time_limit_from
from verify.building.frontiers import FRONTIER_SECONDS, FrontierPoint, frontier
from verify.building.single_ladders.best import single_ladder_beside
from verify.designs.files import write_design
from verify.designs.kinds import ladder_count

USAGE = PROBLEM_USAGE
USUAL = (*PROBLEM_FLAGS, "--plot")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "DESIGN.json")
    parser.add_argument("--table", metavar="TABLE.csv", help="write the points")
    parser.add_argument("--plot", metavar="FILE", help="plot them, as .svg, .pdf or .png")
    add_problem(parser)
    add_posting(parser)
    add_searching(parser, str(FRONTIER_SECONDS))
    add_paper_outputs(parser)


def _write_designs(output: str, points: list[FrontierPoint]) -> list[str]:
    """design.json becomes design-1.json and so on, from the safest in the tail."""
    base = Path(output)
    files = [str(base.with_name(f"{base.stem}-{at}{base.suffix}")) for at in range(1, len(points) + 1)]
    for point, file in zip(points, files, strict=True):
        write_design(point.design, file)
    return files


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.output, arguments.table, arguments.plot, latex_path(arguments)])
    require_plot_format(arguments.plot)
    if arguments.output and is_stream(arguments.output):
        raise InputError(f"{arguments.output}: there are several designs, so -o must name a file")
    problem = problem_from(arguments)
    limit = time_limit_from(arguments, FRONTIER_SECONDS)
    options = {key: getattr(arguments, key) for key in ("tick", "menu", "max_ladders", "nodes")}
    with progress("frontier") as show:
        points = frontier(problem, time_limit=limit, progress=lambda _, status: show(None, limit, status), **options)

    budget = budget_text(limit, arguments.nodes)
    single = single_ladder_beside(points[0].design).claim
    rows = frontier_rows(points, problem.risk)
    write_latex(arguments, f"Mean against tail, for {problem}, by a search of {budget}", FRONTIER_NOTE, rows)
    columns = points.to_dict() | {"ladders": [ladder_count(point.design) for point in points]}
    if arguments.output:
        columns["file"] = _write_designs(arguments.output, points)
        rows = [(*row, name) for row, name in zip(rows, ["written", *columns["file"]], strict=True)]
    if arguments.table:
        write_atomically(arguments.table, csv_text(columns))
    if arguments.plot:
        from reports.plots import plot_frontier

        write_plot(arguments, plot_frontier(points))

    listed = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    keys = {"problem": problem.document(), "budget": budget, "deterministic": single, "points": listed}
    head = labelled(
        ("problem", problem),
        ("budget", budget),
        ("single ladder", f"{single} at every risk"),
        ("table", arguments.table),
        ("plot", arguments.plot),
    )
    return Answer(keys | {"note": FRONTIER_NOTE}, [*tabulated(rows), "", *head, "", FRONTIER_NOTE])
