"""`instance`."""

import math
from argparse import Namespace

from instances.errors import InputError
from instances.families import GENERATORS, generated
from instances.files import protect
from instances.instance import Instance
from instances.reading.buyers import write_buyers
from instances.reading.db1b import read_db1b
from instances.reading.options import Reading
from reports.progress import progress
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.inputs import buyers_from, reading_from

_DB1B = ("ticket_member", "origin", "dest", "carrier")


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


def instance_command(arguments: Namespace) -> Answer:
    protect([arguments.output], [arguments.instance, arguments.db1b, arguments.ticket])
    buyers = _buyers(arguments)
    if arguments.output:
        write_buyers(buyers, arguments.output)
    (least, most) = buyers.extremes()
    total = math.fsum(buyers.values)
    keys = {"buyers": len(buyers), "least": least, "most": most, "sum": total, "read": buyers.origin.document()}
    return Answer(keys, labelled(("read", buyers.summary()), ("sum", f"{total:.15g}"), ("written", arguments.output)))
