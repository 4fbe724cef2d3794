"""The command `fit`."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from instances.display import Rows
from instances.errors import InputError
from instances.files import is_stream, protect, write_atomically
from instances.history import History
from instances.problem import Problem
from reports.histories import (
    SCORES_NOTE,
    percent,
    score_columns,
    score_rows,
    share_note,
)
from reports.ladders import ladder_lines
from reports.output.spreadsheet import csv_text
from reports.presenters import fit as presenter
from reports.presenters.backtest import history_keys
from reports.progress import progress
from reports.terminal import labelled, tabulated
from reports.text import budget_text
from reports.verdicts import EXIT_CODES
from tailcert.cli.answer import Answer
from tailcert.cli.exports import latex_path, write_latex, write_plot
from tailcert.cli.flags import (
    PROBLEM_FLAGS,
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
from verify.fitting.fits import Fit
from verify.fitting.requests import TRADE_OFF_SECONDS, default_seconds, fit, trade_off
from verify.proofs import write_proof

USAGE = f"HISTORY --group-by C {PROBLEM_USAGE}"
USUAL = ("--group-by", "--column", *PROBLEM_FLAGS, "--cap", "--holdout", "--objective", "--output")
_OPTIONS = ("holdout", "embargo", "objective", "pay", "against", "tick", "menu", "max_ladders", "also", "nodes")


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
    parser.add_argument("--window", metavar="N", help="walk forward, with each fit on the N periods before it")
    parser.add_argument("--step", metavar="N", help="and fit anew after every N periods (default: the window)")
    parser.add_argument(
        "--embargo", metavar="N", default=0, help="leave out N periods between the fitted and the scored ones"
    )
    parser.add_argument("--against", metavar="DESIGN.json", help="score this design on the same later periods")
    parser.add_argument(
        "--objective", default="cvar", help="raise the share of the cvar (the default) or of the mean; or the revenue"
    )
    parser.add_argument(
        "--lower-output", metavar="PROOF.json", help="where the cap is missed, write the lower bound's proof"
    )
    parser.add_argument(
        "--table", metavar="TABLE.csv", help="write the scores on later periods; without --cap, the trade-off"
    )
    parser.add_argument("--plot", metavar="FILE", help="plot the same, as .svg, .pdf or .png")
    add_problem(parser)
    add_posting(parser)
    add_also(parser)
    add_searching(parser, "30, 60 with --window, 120 without --cap")
    add_paper_outputs(parser)
    add_reading(parser)
    add_solving(parser)


def _seconds(arguments: Namespace) -> float | None:
    return time_limit_from(arguments, TRADE_OFF_SECONDS if arguments.cap is None else default_seconds(arguments.window))


def _budget(arguments: Namespace) -> str:
    return budget_text(_seconds(arguments), arguments.nodes)


def _scores(arguments: Namespace, problem: Problem, found: Fit) -> list[str]:
    """Write the scores on later periods where that was asked for. Returns their lines."""
    rows = score_rows([score.to_dict() for score in found.out_of_sample])
    note = f"{SCORES_NOTE} {share_note(found.pay, problem)}"
    if arguments.table:
        write_atomically(arguments.table, csv_text(score_columns(found)))
    if arguments.plot:
        from reports.plots import plot_out_of_sample

        write_plot(arguments, plot_out_of_sample(found))
    write_latex(arguments, f"On {found.held_out_groups} unseen periods, for {problem}", note, rows)
    return ["", *tabulated(rows)]


def _one_cap(arguments: Namespace, history: History, problem: Problem, found: Fit) -> Answer:
    """A design that misses the cap is not written, so that nothing downstream can take it for one that meets it."""
    written = None
    if found.verdict == "holds":
        written = arguments.output or "nothing; name a file with -o"
        if arguments.output:
            write_design(found.design, arguments.output)
    if arguments.lower_output and found.lower_proof is not None:
        write_proof(found.lower_proof, arguments.lower_output)

    lines = labelled(
        *presenter.answer(found),
        ("problem", problem),
        ("read", history.summary()),
        ("written", written),
        ("scored on", presenter.later_periods(found, history)),
    )
    verbose = labelled(
        ("read", history.summary()),
        ("problem", problem),
        ("budget", _budget(arguments)),
        *presenter.rows(found),
        ("scored on", presenter.later_periods(found, history)),
        ("written", written),
        (found.verdict, found.reason),
    )
    if found.verdict == "holds":
        verbose += ladder_lines(found.design)
    if found.out_of_sample:
        scores = _scores(arguments, problem, found)
        lines += scores
        verbose += [*scores, "", f"{SCORES_NOTE} {share_note(found.pay, problem)}"]
    elif arguments.table or arguments.plot or latex_path(arguments):
        warnings.warn(
            "the cap was not met, so no later periods are scored, and no table or plot is written", stacklevel=2
        )
    keys = history_keys(history, problem) | presenter.keys(found) | {"budget": _budget(arguments)}
    return Answer(keys, lines, EXIT_CODES[found.verdict], verbose)


def _several_caps(arguments: Namespace, history: History, problem: Problem, fits: list[Fit]) -> Answer:
    files: list[str | None] = [None] * len(fits)
    if arguments.output:
        base = Path(arguments.output)
        files = [str(base.with_name(f"{base.stem}-cap-{one.cap}{base.suffix}")) for one in fits]
        protect([*files, arguments.table, arguments.plot], [arguments.history])
        for one, file in zip(fits, files, strict=True):
            write_design(one.design, str(file))
    points = [presenter.keys(one) | {"file": file} for one, file in zip(fits, files, strict=True)]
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
        ("scored on", presenter.later_periods(fits[0], history)),
        ("single ladder", f"{fits[0].deterministic} at every risk"),
        ("table", arguments.table),
        ("plot", arguments.plot),
        ("written", None if arguments.output else "no design; name a file with -o"),
    )
    title = f"Guarantee against share, for {problem}, by a search of {_budget(arguments)}"
    write_latex(arguments, title, share_note(fits[0].pay, problem), presenter.trade_off_table(fits))
    rows = presenter.trade_off_table(fits)
    if arguments.output:
        rows = [(*row, str(name)) for row, name in zip(rows, ["written", *files], strict=True)]
    keys = history_keys(history, problem) | {
        "points": points,
        "pay": fits[0].pay,
        "embargo": fits[0].embargo,
        "budget": _budget(arguments),
    }
    return Answer(keys, [*tabulated(rows), "", *head, "", share_note(fits[0].pay, problem)])


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    shown = [arguments.table, arguments.plot, latex_path(arguments)]
    protect([arguments.output, arguments.lower_output, *shown], [arguments.history, arguments.against])
    require_plot_format(arguments.plot)
    if arguments.cap is not None and any(shown) and arguments.holdout is None and arguments.window is None:
        raise InputError(
            "--latex, --table and --plot: they need --holdout or --window; or show the trade-off, only without --cap"
        )
    if arguments.cap is None and (arguments.window is not None or arguments.step is not None):
        raise InputError("--window and --step: a walk forward needs --cap")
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
            show(None, limit, f"{percent(share)} {status}" if share and arguments.objective != "revenue" else status)

        if arguments.cap is None:
            fits = trade_off(history, problem, time_limit=limit, progress=tell, **options)
        else:
            options |= {"window": arguments.window, "step": arguments.step}
            fits = Rows([fit(history, problem, arguments.cap, time_limit=limit, progress=tell, **options)])
    if arguments.cap is None:
        return _several_caps(arguments, history, problem, fits)
    return _one_cap(arguments, history, problem, fits[0])
