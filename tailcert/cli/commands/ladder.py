"""The command `ladder`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from instances.errors import InputError
from instances.numbers import round_down
from reports.terminal import tabulated
from reports.text import counted
from tailcert.cli.answer import Answer
from verify.designs.design import seed_of
from verify.designs.files import read_design
from verify.designs.mechanism import Mechanism
from verify.designs.posting import booking_limits, draw_seed, price_ladder

USAGE = "DESIGN.json"
USUAL = ("--at", "--sold")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("design", metavar="DESIGN.json", help="the design's file")
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--seed", help="a whole number that makes the draw repeatable")
    group.add_argument("--at", metavar="R", help="use this seed in [0, 1] instead of drawing one")
    parser.add_argument(
        "--sold", metavar="N", help="also print the price to post after N sales; it needs --at or --seed"
    )


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    if arguments.sold is not None and arguments.at is None and arguments.seed is None:
        raise InputError("--sold: it needs the seed that those sales were made under; give --at or --seed")
    design = read_design(arguments.design)
    seed = draw_seed(arguments.seed) if arguments.at is None else seed_of(arguments.at)
    ladder = price_ladder(design, seed)
    rungs = [{"price": round_down(rung.price, 15), "units": rung.units} for rung in ladder]
    table = tabulated([("price", "units"), *((str(rung["price"]), str(rung["units"])) for rung in rungs)])
    keys: dict[str, Any] = {"seed": seed, "ladder": rungs, "limits": None}
    lines = [f"seed {seed}", *table]
    if kept := design.problem.units - sum(rung.units for rung in ladder):
        lines.append(f"then close, with {counted(kept, 'unit')} unsold: the price does not cover the next one's cost")
    if arguments.sold is not None:
        seller = Mechanism(design, seed)
        seller.sold = arguments.sold
        keys |= {"sold": seller.sold, "price": None if seller.price is None else round_down(seller.price, 15)}
        now = "nothing is left to sell" if seller.price is None else f"post {keys['price']}"
        lines += ["", f"after {counted(seller.sold, 'sale')}, {now}"]
    if design.problem.classes is not None:
        try:
            limits = [limit.to_dict() for limit in booking_limits(design, seed)]
        except InputError as error:
            return Answer(keys, [*lines, "", f"no booking limits: {error}"])
        keys["limits"] = limits
        rows = [list(map(str, limit.values())) for limit in limits]
        lines += ["", "booking limits, with theft nesting: a class is open until this many units are sold in all"]
        lines += tabulated([("class", "limit", "kept for higher classes"), *rows])
    return Answer(keys, lines)
