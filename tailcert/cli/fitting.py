"""`backtest` and `fit`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from instances.display import Rows
from instances.errors import InputError
from instances.files import is_stream, protect, write_atomically
from instances.history import History
from instances.problem import Problem
from instances.reading.histories import read_history
from reports.histories import backtest_rows, fit_rows, percent, worst_groups
from reports.ladders import ladder_lines
from reports.output.spreadsheet import csv_text
from reports.progress import progress
from reports.terminal import tabulated
from reports.verdicts import EXIT_CODES
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.exports import latex_path, write_latex, write_plot
from tailcert.cli.inputs import problem_from, problem_like, reading_from, require_plot_format, time_limit_from
from verify.comparing.backtesting import PRACTICES, backtest
from verify.designs.files import read_design, write_design
from verify.designs.steps import ladder_count
from verify.fitting.fits import Fit
from verify.fitting.requests import FIT_SECONDS, TRADE_OFF_SECONDS, fit, trade_off
from verify.proofs import write_proof

_SHARE = "share: the mean over the groups of CVaR / OPT. It describes these bookings; only a worst case is proven."


def _history_from(arguments: Namespace, problem: Problem) -> History:
    with progress(f"reading {arguments.history}") as show:
        return read_history(
            arguments.history,
            arguments.group_by,
            reading_from(arguments),
            low=problem.low,
            high=problem.high,
            classes=problem.classes,
            progress=lambda done, total: show(done, total, ""),
        )


def _read_keys(history: History, problem: Problem) -> dict[str, Any]:
    return {"groups": len(history), "problem": problem.document(), "read": history.buyers.origin.document()}


def backtest_command(arguments: Namespace) -> Answer:
    protect([arguments.output, arguments.plot, latex_path(arguments)], [arguments.history, *arguments.designs])
    require_plot_format(arguments.plot)
    designs = {path: read_design(path) for path in arguments.designs}
    problem = problem_like(arguments, next(iter(designs.values()), None))
    history = _history_from(arguments, problem)
    baselines = PRACTICES if arguments.baselines is None else [name for name in arguments.baselines if name != "none"]
    found = backtest(history, designs, problem=problem, baselines=baselines)
    if arguments.output:
        write_atomically(arguments.output, csv_text(found.to_dict()))
    if arguments.plot:
        from reports.plots import plot_backtest

        write_plot(arguments, plot_backtest(found))

    rows = [
        one.to_dict() | {"worst_groups": [{"group": group, "share": share} for group, share in one.worst_groups]}
        for one in found.designs
    ]
    head = labelled(
        ("read", history.summary()), ("problem", problem), ("table", arguments.output), ("plot", arguments.plot)
    )
    write_latex(arguments, f"Backtest for {problem}", _SHARE, backtest_rows(found))
    worst = tabulated([("design", "worst groups"), *((one.name, worst_groups(one)) for one in found.designs)])
    lines = [*head, "", *tabulated(backtest_rows(found)), "", *worst, "", _SHARE]
    return Answer(_read_keys(history, problem) | {"designs": rows}, lines)


def _fit_keys(found: Fit) -> dict[str, Any]:
    return found.to_dict() | {"ladders": ladder_count(found.design)}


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
        return f"{percent(share)} of the optimum on {groups} groups; by the mean welfare, {percent(mean)}"

    lines = labelled(
        ("read", history.summary()),
        ("problem", problem),
        ("claim", f"{found.claim}, proven on every instance"),
        ("fitted", scored(found.fitted, found.fitted_mean, found.fitted_groups)),
        ("held out", scored(found.held_out, found.held_out_mean, found.held_out_groups)),
        ("ladders", ladder_count(found.design)),
        ("written", written),
        (found.verdict, found.reason),
    )
    if found.verdict == "holds":
        lines += ladder_lines(found.design)
    return Answer(_read_keys(history, problem) | _fit_keys(found), lines, EXIT_CODES[found.verdict])


def _several_caps(arguments: Namespace, history: History, problem: Problem, fits: list[Fit]) -> Answer:
    files: list[str | None] = [None] * len(fits)
    if arguments.output:
        base = Path(arguments.output)
        files = [str(base.with_name(f"{base.stem}-cap-{one.cap}{base.suffix}")) for one in fits]
        protect([*files, arguments.table, arguments.plot], [arguments.history])
        for one, file in zip(fits, files, strict=True):
            write_design(one.design, str(file))
    points = [_fit_keys(one) | {"file": file} for one, file in zip(fits, files, strict=True)]
    if arguments.table:
        write_atomically(arguments.table, csv_text({key: [point[key] for point in points] for key in points[0]}))
    if arguments.plot:
        from reports.plots import plot_trade_off

        write_plot(arguments, plot_trade_off(fits))

    head = labelled(
        ("read", history.summary()),
        ("problem", problem),
        ("table", arguments.table),
        ("plot", arguments.plot),
        ("written", None if arguments.output else "no design; name a file with -o"),
    )
    write_latex(arguments, f"Guarantee against share, for {problem}", _SHARE, fit_rows(fits))
    rows = fit_rows(fits)
    if arguments.output:
        rows = [(*row, str(name)) for row, name in zip(rows, ["written", *files], strict=True)]
    return Answer(_read_keys(history, problem) | {"points": points}, [*head, "", *tabulated(rows), "", _SHARE])


def fit_command(arguments: Namespace) -> Answer:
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
    history = _history_from(arguments, problem)
    limit = time_limit_from(arguments, TRADE_OFF_SECONDS if arguments.cap is None else FIT_SECONDS)
    options = {key: getattr(arguments, key) for key in ("holdout", "objective", "tick", "menu", "max_ladders", "nodes")}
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
