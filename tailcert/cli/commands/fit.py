"""The command `fit`."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from instances.display import Rows
from instances.errors import InputError
from instances.files import is_stream, protect, write_atomically
from instances.history import History
from instances.problem import Problem
from reports.histories import SHARE_NOTE, fit_rows, percent
from reports.ladders import ladder_lines
from reports.output.spreadsheet import csv_text
from reports.progress import progress
from reports.risks import baseline_rows
from reports.terminal import tabulated
from reports.text import budget_text
from reports.verdicts import EXIT_CODES
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.commands.backtest import history_keys
from tailcert.cli.exports import latex_path, write_latex, write_plot
from tailcert.cli.flags import (
    PROBLEM_USAGE,
    add_also,
    add_history,
    add_output,
    add_paper_outputs,
    add_posting,
    add_problem,
    add_reading,
    add_searching,
    add_solving,
)
from tailcert.cli.inputs import history_from, problem_from, require_plot_format, time_limit_from
from verify.designs.files import write_design
from verify.designs.steps import ladder_count
from verify.fitting.fits import Fit
from verify.fitting.requests import FIT_SECONDS, TRADE_OFF_SECONDS, fit, trade_off
from verify.proofs import write_proof

USAGE = f"HISTORY --group-by C {PROBLEM_USAGE}"
_OPTIONS = ("holdout", "objective", "tick", "menu", "max_ladders", "also", "nodes")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "DESIGN.json")
    add_history(parser)
    parser.add_argument(
        "--cap", metavar="A", help="the most that the worst-case ratio may be; without it, several are tried"
    )
    parser.add_argument(
        "--holdout", metavar="SHARE", help="keep this share of the groups, the latest ones, for scoring"
    )
    parser.add_argument("--objective", default="cvar", help="raise the share of the cvar (the default) or of the mean")
    parser.add_argument(
        "--lower-output", metavar="PROOF.json", help="where the cap is missed, write the lower bound's proof"
    )
    parser.add_argument("--table", metavar="TABLE.csv", help="without --cap: write the trade-off")
    parser.add_argument("--plot", metavar="FILE", help="without --cap: plot it, as .svg, .pdf or .png")
    add_problem(parser)
    add_posting(parser)
    add_also(parser)
    add_searching(parser, "30, 120 without --cap")
    add_paper_outputs(parser)
    add_reading(parser)
    add_solving(parser)


def _fit_keys(found: Fit) -> dict[str, Any]:
    held_out = {"held_out_groups": found.held_out_names, "held_out_count": found.held_out_groups}
    also = [cap._asdict() for cap in found.design.also]
    return found.to_dict() | held_out | {"ladders": ladder_count(found.design), "also": also}


def _seconds(arguments: Namespace) -> float | None:
    return time_limit_from(arguments, TRADE_OFF_SECONDS if arguments.cap is None else FIT_SECONDS)


def _budget(arguments: Namespace) -> str:
    return budget_text(_seconds(arguments), arguments.nodes)


def _one_cap(arguments: Namespace, history: History, problem: Problem, found: Fit) -> Answer:
    """A design that misses the cap is not written, so that nothing downstream can take it for one that meets it."""
    written = None
    if found.verdict == "holds":
        written = arguments.output or "nothing; name a file with -o"
        if arguments.output:
            write_design(found.design, arguments.output)
    if arguments.lower_output and found.lower_proof is not None:
        write_proof(found.lower_proof, arguments.lower_output)

    def scored(share: float | None, mean: float | None, groups: int) -> str | None:
        if share is None or mean is None:
            return None
        return f"{percent(share)} of the optimal welfare on {groups} groups; by the mean, {percent(mean)}"

    lines = labelled(
        ("read", history.summary()),
        ("problem", problem),
        ("budget", _budget(arguments)),
        ("claim", f"{found.claim}, proven on every instance"),
        *baseline_rows(found.design, found.deterministic, found.every_draw, warns=found.verdict == "holds"),
        ("fitted", scored(found.fitted, found.fitted_mean, found.fitted_groups)),
        ("held out", scored(found.held_out, found.held_out_mean, found.held_out_groups)),
        ("ladders", ladder_count(found.design)),
        ("written", written),
        (found.verdict, found.reason),
    )
    if found.verdict == "holds":
        lines += ladder_lines(found.design)
    keys = history_keys(history, problem) | _fit_keys(found) | {"budget": _budget(arguments)}
    return Answer(keys, lines, EXIT_CODES[found.verdict])


def _several_caps(arguments: Namespace, history: History, problem: Problem, fits: list[Fit]) -> Answer:
    files: list[str | None] = [None] * len(fits)
    if arguments.output:
        base = Path(arguments.output)
        files = [str(base.with_name(f"{base.stem}-cap-{one.cap}{base.suffix}")) for one in fits]
        protect([*files, arguments.table, arguments.plot], [arguments.history])
        for one, file in zip(fits, files, strict=True):
            write_design(one.design, str(file))
    points = [_fit_keys(one) | {"file": file} for one, file in zip(fits, files, strict=True)]
    if any(one.every_draw.is_infinite() for one in fits):
        warnings.warn("the worst draw of some of these designs guarantees nothing; --also 0:CAP caps it", stacklevel=2)
    if arguments.table:
        columns = Rows(fits).to_dict() | {key: [point[key] for point in points] for key in ("ladders", "file")}
        write_atomically(arguments.table, csv_text(columns))
    if arguments.plot:
        from reports.plots import plot_trade_off

        write_plot(arguments, plot_trade_off(fits))

    head = labelled(
        ("read", history.summary()),
        ("problem", problem),
        ("budget", _budget(arguments)),
        ("single ladder", f"{fits[0].deterministic} at every risk"),
        ("table", arguments.table),
        ("plot", arguments.plot),
        ("written", None if arguments.output else "no design; name a file with -o"),
    )
    title = f"Guarantee against share, for {problem}, by a search of {_budget(arguments)}"
    write_latex(arguments, title, SHARE_NOTE, fit_rows(fits))
    rows = fit_rows(fits)
    if arguments.output:
        rows = [(*row, str(name)) for row, name in zip(rows, ["written", *files], strict=True)]
    keys = history_keys(history, problem) | {"points": points, "budget": _budget(arguments)}
    return Answer(keys, [*head, "", *tabulated(rows), "", SHARE_NOTE])


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    of_the_trade_off = [arguments.table, arguments.plot, latex_path(arguments)]
    protect([arguments.output, arguments.lower_output, *of_the_trade_off], [arguments.history])
    require_plot_format(arguments.plot)
    if arguments.cap is not None and any(of_the_trade_off):
        raise InputError("--latex, --table and --plot: they show the trade-off, which is traced only without --cap")
    if arguments.cap is None and arguments.output and is_stream(arguments.output):
        raise InputError(f"{arguments.output}: without --cap there are several designs, so -o must name a file")
    if arguments.cap is None and arguments.lower_output:
        raise InputError("--lower-output: applies only with --cap")
    problem = problem_from(arguments)
    history = history_from(arguments, problem)
    limit = _seconds(arguments)
    options = {key: getattr(arguments, key) for key in _OPTIONS}
    with progress("fit") as show:

        def tell(share: float, status: str) -> None:
            show(None, limit, f"{percent(share)} {status}" if share else status)

        if arguments.cap is None:
            fits = trade_off(history, problem, time_limit=limit, progress=tell, **options)
        else:
            fits = Rows([fit(history, problem, arguments.cap, time_limit=limit, progress=tell, **options)])
    if arguments.cap is None:
        return _several_caps(arguments, history, problem, fits)
    return _one_cap(arguments, history, problem, fits[0])
