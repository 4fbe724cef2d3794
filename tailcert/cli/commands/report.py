"""The command `report`."""

import os
from argparse import ArgumentParser, Namespace
from typing import Any

from instances.errors import InputError
from instances.files import PathLike
from reports.progress import progress
from reports.suite.report import BUNDLED, run_suite
from tailcert.cli.answer import Answer
from tailcert.cli.flags import comma_list
from verify.parallel.cores import cores

USAGE = "[SUITE.toml | --paper | --table-1]"
USUAL = ("--output", "--earlier")
_PAPER_FARES = {
    "origin": "JFK",
    "dest": "LAX",
    "carrier": "AA",
    "sample": 380,
    "order": "ascending",
    "drop": True,
    "low": 140,
    "high": 1996,
}


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("suite", nargs="?", metavar="SUITE.toml", help="a TOML suite; by default the bundled tour")
    group.add_argument(
        "--paper", action="store_true", help="run the bundled suite that reproduces and audits the paper"
    )
    group.add_argument(
        "--table-1",
        action="store_true",
        help="run the bundled suite that fills in the paper's Table 1; it takes minutes",
    )
    parser.add_argument("-o", "--output", default="tailcert-report", metavar="DIR", help="default tailcert-report")
    parser.add_argument(
        "--db1b",
        nargs=2,
        metavar=("MARKET", "TICKET"),
        help="with --paper: use these downloads in place of the synthetic fares",
    )
    parser.add_argument(
        "--instance",
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="read the suite's instance NAME from FILE instead",
    )
    parser.add_argument("--earlier", metavar="REPORT.json", help="fail if a proven number is worse than in that report")
    parser.add_argument(
        "--figures", type=comma_list, default=[], metavar="FORMATS", help="also save the plots as svg, pdf or png"
    )
    parser.add_argument("--jobs", metavar="N", help="local processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the searches on this Dask scheduler")
    parser.add_argument("--fresh", action="store_true", help="do not resume from results in the folder")


def _replacements(arguments: Namespace) -> dict[str, dict[str, Any]]:
    tables: dict[str, dict[str, Any]] = {}
    for replacement in arguments.instance:
        name, equals, file = replacement.partition("=")
        if not equals:
            raise InputError(f"--instance: got {replacement!r}; allowed: NAME=FILE")
        tables[name] = {"file": os.path.abspath(file)}
    if arguments.db1b:
        if not arguments.paper:
            raise InputError("--db1b: applies only with --paper; a suite of your own names its downloads itself")
        market, ticket = map(os.path.abspath, arguments.db1b)
        tables["fares"] = {"db1b": market, "ticket": ticket, **_PAPER_FARES}
    return tables


def _suite(arguments: Namespace) -> PathLike | None:
    if arguments.paper:
        return BUNDLED / "paper.toml"
    if arguments.table_1:
        return BUNDLED / "table-1.toml"
    return arguments.suite


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    with progress("report", 0) as show:
        report = run_suite(
            _suite(arguments),
            arguments.output,
            jobs=arguments.jobs or cores(),
            scheduler=arguments.scheduler,
            fresh=arguments.fresh,
            earlier=arguments.earlier,
            figures=arguments.figures,
            instances=_replacements(arguments),
            progress=show,
        )
    document = report.document()
    resumed = f" ({report.resumed} checks resumed, and decided again)" if report.resumed else ""
    written = f"written: {report.folder / 'index.html'}{resumed}"
    return Answer(
        keys=document | {"folder": str(report.folder), "resumed": report.resumed},
        lines=[*report.lines(), written],
        code=report.exit_code,
        verbose=[*report.lines(verbose=True), written],
    )
