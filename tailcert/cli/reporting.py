"""`report` and `init`."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.files import descriptor_of, is_stream, write_atomically
from reports.progress import progress
from reports.suite.report import BUNDLED, run_suite
from tailcert.cli.answer import Answer
from verify.machine import cores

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


def report_command(arguments: Namespace) -> Answer:
    with progress("report", 0) as show:
        report = run_suite(
            BUNDLED / "paper.toml" if arguments.paper else arguments.suite,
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
    resumed = f" ({report.resumed} checks resumed, after their proofs passed again)" if report.resumed else ""
    lines = [*report.lines(), f"written: {report.folder / 'index.html'}{resumed}"]
    return Answer(document | {"folder": str(report.folder), "resumed": report.resumed}, lines, report.exit_code)


def init_command(arguments: Namespace) -> Answer:
    if os.path.lexists(arguments.suite) and descriptor_of(arguments.suite) is None:
        raise InputError(f"{arguments.suite}: already exists; name another file")
    write_atomically(arguments.suite, Path(BUNDLED, "starter.toml").read_bytes())
    if is_stream(arguments.suite):
        return Answer({"suite": arguments.suite}, [])
    return Answer(
        {"suite": arguments.suite}, [f"written: {arguments.suite}", f"run it with: tailcert report {arguments.suite}"]
    )
