"""The command line's grammar. It imports nothing heavy, so that `--help` is quick."""

import argparse
from collections.abc import Callable, Sequence
from typing import NoReturn, Protocol

from instances.errors import InputError
from tailcert.cli.usage import expanded, refuse_misspellings, show_what_is_required

_EXITS = "exit codes: 0 holds, 1 refuted, 2 bad input, 3 undecided, 4 internal error"
_PROBLEM = "--units K --risk DELTA --changes N\n         (--low L --high U | --classes V1,V2,...)"
_REQUIRED = {
    "design": _PROBLEM,
    "mixture": "DESIGN.json",
    "ladder": "DESIGN.json",
    "certify": "DESIGN.json BUYERS",
    "worst-case": "DESIGN.json",
    "compare": "BUYERS\n         (DESIGN.json ... | --units K --low L --high U --risk DELTA)",
    "table": "",
    "bound": _PROBLEM,
    "explain": "PROOF.json",
    "milp": f"{_PROBLEM}\n         (--values V1,V2,... | --stages N)",
    "check": "PROOF.json ...",
    "backtest": "HISTORY --group-by C\n         (DESIGN.json ... | --units K --low L --high U --risk DELTA)",
    "fit": f"HISTORY --group-by C {_PROBLEM}",
    "instance": "(BUYERS | --db1b MARKET | --generate FAMILY)",
    "report": "[SUITE.toml | --paper]",
    "init": "[SUITE.toml]",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _AddCommand(Protocol):
    def __call__(self, name: str, purpose: str, output: str | None = None) -> argparse.ArgumentParser: ...


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def _problem(parser: argparse.ArgumentParser, required: bool = True, changes: bool = True) -> None:
    group = parser.add_argument_group("problem" if required else "problem, by default the first design's")
    group.add_argument("--units", metavar="K", required=required, help="units for sale")
    unless = " (required, unless --classes is given)" if required else ""
    group.add_argument("--low", metavar="L", help=f"the lowest value that a buyer can have{unless}")
    group.add_argument("--high", metavar="U", help=f"the highest{unless}")
    group.add_argument(
        "--risk",
        metavar="DELTA",
        required=required,
        help="judge by this worst share of the draws, in (0, 1]; 1 is the mean",
    )
    group.add_argument(
        "--classes",
        type=_listed,
        metavar="V1,V2,...",
        help="buyers take only these values; stands in for --low and --high",
    )
    if changes:
        group.add_argument(
            "--changes",
            metavar="N",
            help="the most price changes, from 0 to K - 1" + (" (required)" if required else ""),
        )


def _reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading buyers").add_argument
    add("--column", metavar="C", help="the values' column: a name, or a position from 1")
    add(
        "--where",
        metavar="FILTER",
        action="append",
        default=[],
        help="keep rows by Origin=JFK, Dest=LAX|SFO or Year>=2023; may repeat",
    )
    add("--count", metavar="C", help="a column that says how many buyers each row stands for")
    add("--order", default="file", help="file (the default), ascending, descending or random")
    add("--order-by", metavar="C", help="sort by this column, in place of the value")
    add("--sample", metavar="N", help="draw N buyers without replacement")
    add("--seed", default=0, help="the seed of anything random (default 0)")
    add("--drop", action="store_true", help="leave out, and count, cells that are no number or out of range")
    add("--clip", action="store_true", help="move values out of range to the nearer end, and count them")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--delimiter", metavar="CHAR", help="the delimiter: one character, tab or space")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add("--header", metavar="ROW", help="the header's row, or 0 for none")
    add("--member", "--sheet", metavar="NAME", help="the file in a zip, or the sheet in a workbook")
    add(
        "--date-format", metavar="FORMAT", help="dmy, mdy or ymd, where dates leave doubt; or a pattern such as %%b-%%y"
    )
    add("--timezone", metavar="ZONE", help="the zone of dates that name none, such as UTC or Europe/Berlin")
    add("--hidden", metavar="keep|skip", help="what to do with a sheet's hidden rows")
    add("--totals", metavar="keep|skip", help="what to do with rows that look like totals")


def _solving(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--export-models", metavar="DIR", help="write the solved models there, for another solver")
    parser.add_argument("--model-format", default="lp", metavar="FORMAT", help="lp (the default) or mps")


def _posting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what may be posted").add_argument
    add("--tick", help="post only multiples of this")
    add("--menu", type=_listed, metavar="P1,P2,...", help="post only these prices")
    add("--max-ladders", metavar="N", help="draw from at most N price ladders")


def _searching(parser: argparse.ArgumentParser, seconds: str) -> Callable[..., object]:
    add = parser.add_argument_group("the search").add_argument
    add("--time-limit", metavar="S", help=f"seconds (default {seconds}, or none with --nodes); Ctrl-C also ends it")
    add("--nodes", metavar="N", help="stop after about N nodes, which is repeatable")
    return add


def _contenders(parser: argparse.ArgumentParser, baselines: str) -> None:
    add = parser.add_argument
    add("designs", nargs="*", metavar="DESIGN.json", help="design files; the first gives the problem's defaults")
    add("--baselines", type=_listed, metavar="B1,...", help=f"of {baselines} (all by default), or none")


def _for_papers(parser: argparse.ArgumentParser, table: bool = True, plot: bool = True) -> None:
    add = parser.add_argument_group("for a paper").add_argument
    if table:
        add("--latex", metavar="TABLE.tex", help="also write the table as LaTeX, with booktabs")
    if plot:
        add("--no-titles", action="store_true", help="leave the titles out of the plot")


def _explaining(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the hard instances").add_argument
    add("--plot", metavar="FILE", help="plot the weights, the splits and the design's ratios: .svg, .pdf or .png")
    add("--buyers-output", metavar="FILE", help="write the buyers")
    _for_papers(parser, table=False)


def _design_commands(command: _AddCommand) -> None:
    sub = command("design", "build a design, and certify its claim", "DESIGN.json")
    _problem(sub)
    sub.add_argument(
        "--family",
        default="tight",
        help="tight (the default), mixed (a search; the best), deterministic, lp, neutral, static, capped or dynamic",
    )
    sub.add_argument("--reserve", type=_listed, metavar="Q1,Q2,...", help="the units in each level")
    _posting(sub)
    _searching(sub, "40")
    sub.add_argument("--range-from", metavar="BUYERS", help="take L and U, where not given, from this file")
    _reading(sub)
    _solving(sub)

    sub = command("mixture", "write a table of step prices as a mixture of ladders", "DESIGN.json")
    sub.add_argument("design", metavar="DESIGN.json", help="the design's file")
    sub.add_argument("--independent", action="store_true", help="give each level a seed of its own")

    sub = command("ladder", "draw one seed, and print which price to post for how many units")
    sub.add_argument("design", metavar="DESIGN.json", help="the design's file")
    group = sub.add_mutually_exclusive_group()
    group.add_argument("--seed", help="a whole number that makes the draw repeatable")
    group.add_argument("--at", metavar="R", help="use this seed in [0, 1] instead of drawing one")

    sub = command("certify", "certify a design on one instance", "PROOF.json")
    sub.add_argument("design", metavar="DESIGN.json", help="the design's file")
    sub.add_argument("instance", metavar="BUYERS", help="the buyers' file, or - for standard input")
    sub.add_argument("--claim", metavar="A", help="the ratio to decide, in place of the design's own")
    sub.add_argument("--no-ropd", action="store_true", help="leave out the R-OPD figures; no solver is then loaded")
    _reading(sub)
    _solving(sub)

    sub = command("worst-case", "certify a design on every instance", "PROOF.json")
    sub.add_argument("design", metavar="DESIGN.json", help="the design's file")
    sub.add_argument("--claim", metavar="A", help="the ratio to decide, in place of the design's own")
    sub.add_argument("--witness", metavar="BUYERS.csv", help="write buyers on which certify reproduces the ratio")
    sub.add_argument(
        "--adversary",
        metavar="TRIALS",
        nargs="?",
        const=2000,
        help="also search unsorted instances, to raise the lower side (2000 trials by default)",
    )
    sub.add_argument("--seed", default=0, help="the adversary's seed (default 0)")

    sub = command("compare", "compare designs and the baselines on one instance")
    sub.add_argument("instance", metavar="BUYERS", help="the buyers' file, or - for standard input")
    _contenders(sub, "r-static, d-dynamic, r-dynamic")
    sub.add_argument("--runs", default=10_000, help="simulated runs of r-dynamic (default 10000)")
    sub.add_argument("--plot", metavar="FILE", help="write the welfare CDFs as .svg, .pdf or .png")
    _problem(sub, required=False, changes=False)
    _for_papers(sub)
    _reading(sub)

    sub = command("table", "tabulate Theorem 3's claim, that design's worst case, and the tight design")
    sub.add_argument("--units", default=40, metavar="K", help="default 40")
    sub.add_argument("--theta", default=100, help="U / L; default 100")
    sub.add_argument(
        "--risk", type=_listed, default=["0.2", "0.4", "0.8"], metavar="D1,D2,...", help="default 0.2,0.4,0.8"
    )
    sub.add_argument("--changes", type=_listed, default=["1", "2", "4"], metavar="N1,N2,...", help="default 1,2,4")
    _for_papers(sub, plot=False)


def _bound_commands(command: _AddCommand) -> None:
    sub = command("bound", "prove how well any algorithm could do", "PROOF.json")
    _problem(sub)
    sub.add_argument("--values", type=_listed, metavar="V1,V2,...", help="use exactly these stages")
    sub.add_argument("--design-output", metavar="DESIGN.json", help="write the design behind the upper bound")
    _explaining(sub)
    add = _searching(sub, "60")
    add("--gap", metavar="G", help="stop once upper / lower is at most G, such as 1.05")
    add("--resume", metavar="PROOF.json", help="go on from this proof; -o saves one every few seconds")
    add("--scheduler", metavar="ADDRESS", help="solve the nodes and check the leaves on this Dask cluster")
    sub.add_argument(
        "--reserve", type=_listed, metavar="Q1,Q2,...", help="bound only the one-seed designs with this reserve"
    )
    _solving(sub)

    sub = command("explain", "show the hard instances behind a lower bound")
    sub.add_argument("proof", metavar="PROOF.json", help="a lower bound, as bound -o writes it")
    sub.add_argument("--design", metavar="DESIGN.json", help="also show where this design is tight")
    _explaining(sub)

    sub = command("milp", "find a good algorithm on given stages; its ratio is not a lower bound", "DESIGN.json")
    _problem(sub)
    group = sub.add_mutually_exclusive_group()
    group.add_argument("--values", type=_listed, metavar="V1,V2,...", help="the stages")
    group.add_argument("--stages", metavar="N", help="this many geometric stages")
    sub.add_argument("--seeds", default=10, metavar="N", help="equally likely seeds (default 10)")
    sub.add_argument("--time-limit", default=60, metavar="S", help="seconds (default 60)")
    _solving(sub)

    sub = command("check", "check proofs exactly, with no solver")
    sub.add_argument("proofs", nargs="+", metavar="PROOF.json", help="one or more, or a pattern such as proofs/*.json")
    sub.add_argument("--design", metavar="DESIGN.json", help="also require the proofs to be about this design")
    sub.add_argument("--buyers", metavar="BUYERS", help="also require the proofs to be about these buyers")
    _reading(sub)


def _history(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("history", metavar="HISTORY", help="the bookings' file, or - for standard input")
    parser.add_argument(
        "--group-by",
        metavar="C",
        action="append",
        required=True,
        help="the column that names a selling period; for several, repeat it or part them by commas",
    )


def _history_commands(command: _AddCommand) -> None:
    sub = command("backtest", "run designs, and what sellers do today, on every selling period", "TABLE.csv")
    _history(sub)
    _contenders(sub, "first-come, fixed-price, emsr-b")
    sub.add_argument("--plot", metavar="FILE", help="write every group's share as .svg, .pdf or .png")
    _problem(sub, required=False)
    _for_papers(sub)
    _reading(sub)

    sub = command("fit", "find the best design for a history, with a proven worst case", "DESIGN.json")
    _history(sub)
    sub.add_argument(
        "--cap", metavar="A", help="the most that the worst-case ratio may be; without it, several are tried"
    )
    sub.add_argument("--holdout", metavar="SHARE", help="keep this share of the groups, the last ones, for scoring")
    sub.add_argument("--objective", default="cvar", help="raise the share of the cvar (the default) or of the mean")
    sub.add_argument(
        "--lower-output", metavar="PROOF.json", help="where the cap is missed, write the lower bound's proof"
    )
    sub.add_argument("--table", metavar="TABLE.csv", help="without --cap: write the trade-off")
    sub.add_argument("--plot", metavar="FILE", help="without --cap: plot it, as .svg, .pdf or .png")
    _problem(sub)
    _posting(sub)
    _searching(sub, "30, 120 without --cap")
    _for_papers(sub)
    _reading(sub)
    _solving(sub)


def _data_commands(command: _AddCommand) -> None:
    sub = command("instance", "make buyers from a data set or a generated family, and say what they are", "BUYERS.csv")
    group = sub.add_mutually_exclusive_group(required=True)
    group.add_argument("instance", nargs="?", metavar="BUYERS", help="a data file, or - for standard input")
    group.add_argument("--db1b", metavar="MARKET", help="a DB1B Market download")
    group.add_argument(
        "--generate", metavar="FAMILY", help="staged, random, ascending, descending, or fares (synthetic airline fares)"
    )
    sub.add_argument("--low", metavar="L", help="the lowest value")
    sub.add_argument("--high", metavar="U", help="the highest value")
    _reading(sub)
    add = sub.add_argument_group("DB1B").add_argument
    add("--ticket", help="the quarter's Ticket download; keeps only one-way trips")
    add("--ticket-member", metavar="NAME", help="the file to take, where that zip holds several")
    add("--origin", metavar="AIRPORT")
    add("--dest", metavar="AIRPORT")
    add("--carrier", metavar="CODE", help="the ticketing carrier")
    add = sub.add_argument_group("generated families").add_argument
    add("--buyers", metavar="T", help="random families: how many")
    add("--distribution", help="random families: uniform (the default) or log-uniform")
    add("--units", metavar="K", help="staged: buyers in each stage")
    add("--stages", metavar="N", help="staged: how many stages")
    add("--spacing", help="staged: geometric (the default) or even")
    add("--values", type=_listed, metavar="V1,V2,...", help="staged: the stages themselves")
    add("--stop", metavar="V", help="staged: the last value to arrive")

    sub = command("report", "run a suite, and write its report")
    group = sub.add_mutually_exclusive_group()
    group.add_argument("suite", nargs="?", metavar="SUITE.toml", help="a TOML suite; by default the bundled tour")
    group.add_argument(
        "--paper", action="store_true", help="run the bundled suite that reproduces and audits the paper"
    )
    sub.add_argument("-o", "--output", default="tailcert-report", metavar="DIR", help="default tailcert-report")
    sub.add_argument(
        "--db1b",
        nargs=2,
        metavar=("MARKET", "TICKET"),
        help="with --paper: use these downloads in place of the synthetic fares",
    )
    sub.add_argument(
        "--instance",
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="read the suite's instance NAME from FILE instead",
    )
    sub.add_argument("--earlier", metavar="REPORT.json", help="fail if a proven number is worse than in that report")
    sub.add_argument(
        "--figures", type=_listed, default=[], metavar="FORMATS", help="also save the plots as svg, pdf or png"
    )
    sub.add_argument("--jobs", metavar="N", help="local processes (default: one for each core)")
    sub.add_argument("--scheduler", metavar="ADDRESS", help="run the checks on this Dask scheduler")
    sub.add_argument("--fresh", action="store_true", help="do not resume from results in the folder")

    command("init", "write a starter suite").add_argument(
        "suite", nargs="?", metavar="SUITE.toml", default="suite.toml", help="default suite.toml"
    )


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The parser, and each command's."""
    parser = _Parser(
        "tailcert",
        description="Certify randomised posted-price designs, and bound every algorithm.",
        epilog=_EXITS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object, and nothing else, on standard output"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str, output: str | None = None) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=purpose, description=purpose[0].upper() + purpose[1:] + ".", epilog=_EXITS, allow_abbrev=False
        )
        sub.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object, and nothing else"
        )
        if output:
            sub.add_argument("-o", "--output", metavar=output, help="the file to write")
        return sub

    for add_commands in (_design_commands, _bound_commands, _history_commands, _data_commands):
        add_commands(command)
    for name, sub in commands.choices.items():
        show_what_is_required(sub, _REQUIRED[name])
    return parser, dict(commands.choices)


def build_parser() -> argparse.ArgumentParser:
    """The parser. It raises `InputError` on bad usage."""
    parser, _ = _parsers()
    return parser


def parsed(words: Sequence[str]) -> argparse.Namespace:
    """The arguments. A list of files may go on after a flag, which argparse alone does not allow."""
    parser, commands = _parsers()
    try:
        arguments, rest = parser.parse_known_args(words)
        files = getattr(arguments, "designs", getattr(arguments, "proofs", None))
        if rest and (files is None or any(word.startswith("-") for word in rest)):
            parser.error(f"unrecognized arguments: {' '.join(rest)}")
    except InputError:
        refuse_misspellings(words, parser, commands)
        raise
    if files is not None:
        files[:] = expanded([*files, *rest])
    return arguments
