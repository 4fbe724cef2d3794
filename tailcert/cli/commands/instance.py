"""The command `instance`."""

import math
from argparse import ArgumentParser, Namespace

from instances.errors import InputError
from instances.families import GENERATORS, generated
from instances.files import protect
from instances.instance import Instance
from instances.reading.buyers import write_buyers
from instances.reading.db1b import read_db1b
from instances.reading.options import Reading
from reports.progress import progress
from reports.terminal import labelled
from tailcert.cli.answer import Answer
from tailcert.cli.flags import add_output, add_reading, comma_list
from tailcert.cli.inputs import buyers_from, reading_from

USAGE = "(BUYERS | --db1b MARKET | --generate FAMILY)"
USUAL = ("--column", "--where", "--generate", "--output")
_DB1B = ("ticket_member", "origin", "dest", "carrier")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "BUYERS.csv")
    group = parser.add_mutually_exclusive_group(required=True)
    group.add_argument("instance", nargs="?", metavar="BUYERS", help="a data file, or - for standard input")
    group.add_argument("--db1b", metavar="MARKET", help="a DB1B Market download")
    group.add_argument(
        "--generate", metavar="FAMILY", help="staged, random, ascending, descending, or fares (synthetic airline fares)"
    )
    parser.add_argument("--low", metavar="L", help="the lowest value")
    parser.add_argument("--high", metavar="U", help="the highest value")
    add_reading(parser)
    add = parser.add_argument_group("DB1B").add_argument
    add("--ticket", help="the quarter's Ticket download; keeps only one-way trips")
    add("--ticket-member", metavar="NAME", help="the file to take, where that zip holds several")
    add("--origin", metavar="AIRPORT")
    add("--dest", metavar="AIRPORT")
    add("--carrier", metavar="CODE", help="the ticketing carrier")
    add = parser.add_argument_group("generated families").add_argument
    add("--buyers", metavar="T", help="random families: how many")
    add("--distribution", help="random families: uniform (the default) or log-uniform")
    add("--units", metavar="K", help="staged: buyers in each stage")
    add("--stages", metavar="N", help="staged: how many stages")
    add("--spacing", help="staged: geometric (the default) or even")
    add("--values", type=comma_list, metavar="V1,V2,...", help="staged: the stages themselves")
    add("--stop", metavar="V", help="staged: the last value to arrive")


def _buyers(arguments: Namespace) -> Instance:
    allowed = {"low", "high", *(("ticket", *_DB1B) if arguments.db1b else ())}
    if arguments.generate:
        allowed = set(GENERATORS.get(arguments.generate, vars(arguments)))
        if reading_from(arguments) != Reading(seed=arguments.seed):
            raise InputError("--generate: the options for reading a file do not apply")
    optional = {"ticket", *_DB1B, *(key for keys in GENERATORS.values() for key in keys)} - {"seed"}
    if unused := sorted(
        f"--{key}".replace("_", "-") for key in optional - allowed if getattr(arguments, key) is not None
    ):
        raise InputError(f"{', '.join(unused)}: does not apply to this source of buyers")
    if arguments.generate:
        return generated(arguments.generate, vars(arguments))
    if not arguments.db1b:
        return buyers_from(arguments.instance, arguments, arguments.low, arguments.high)
    with progress("reading DB1B") as show:
        return read_db1b(
            arguments.db1b,
            arguments.ticket,
            options=reading_from(arguments),
            low=arguments.low,
            high=arguments.high,
            progress=lambda done, total: show(done, total, ""),
            **{key: getattr(arguments, key) for key in _DB1B},
        )


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.output], [arguments.instance, arguments.db1b, arguments.ticket])
    buyers = _buyers(arguments)
    if arguments.output:
        write_buyers(buyers, arguments.output)
    (least, most) = buyers.extremes()
    total = math.fsum(buyers.values)
    keys = {"buyers": len(buyers), "least": least, "most": most, "sum": total, "read": buyers.origin.document()}
    return Answer(keys, labelled(("read", buyers.summary()), ("sum", f"{total:.15g}"), ("written", arguments.output)))
