"""`design`, `ladder` and `table`."""

import warnings
from argparse import Namespace
from itertools import product
from typing import Any

from instances.errors import InputError, SolverError
from instances.files import protect
from instances.limits import UNITS
from instances.numbers import round_down, whole
from instances.problem import Problem
from reports.text import aligned, figure
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.inputs import buyers_from, problem_from
from verify.bounds.interval import reserve_bound
from verify.building.families import build_design
from verify.designs.design import seed_of
from verify.designs.files import read_design, write_design
from verify.designs.mechanism import draw_seed, price_ladder
from verify.every_instance.guarantee import worst_case


def _short(reserve: tuple[int, ...]) -> str:
    return (
        ",".join(map(str, reserve))
        if len(reserve) <= 24
        else f"{','.join(map(str, reserve[:8]))},... ({len(reserve)} levels)"
    )


def design_command(arguments: Namespace) -> Answer:
    protect([arguments.output], [arguments.range_from])
    implied = {"static": 0, "dynamic": whole(arguments.units, "units", 1, UNITS) - 1}.get(arguments.family)
    defaults: dict[str, Any] = {
        "changes": len(arguments.reserve) - 1 if arguments.reserve and implied is None else implied
    }
    read = None
    if arguments.range_from is not None:
        buyers = buyers_from(arguments.range_from, arguments, arguments.low, arguments.high)
        (defaults["low"], defaults["high"]) = buyers.extremes()
        read = buyers.summary()
    elif arguments.column or arguments.where:
        raise InputError("--column and --where need a file to read; name it with --range-from")
    problem = problem_from(arguments, **defaults)
    design = build_design(
        problem, arguments.family, reserve=arguments.reserve, tick=arguments.tick, menu=arguments.menu
    )
    if arguments.output:
        write_design(design, arguments.output)
    keys = {
        "family": design.family,
        "claim": design.claim,
        "reserve": design.reserve,
        **problem.document(),
        "read": read,
    }
    twin = None
    if design.family == "lp":
        try:
            found = reserve_bound(problem, design.reserve)
            keys |= {"class_lower": found.lower, "class": found.scope}
            twin = f"{figure(found.lower, 'lower')}, for {found.scope}"
        except SolverError as error:
            warnings.warn(f"{error}; the bound for this reserve is unknown", stacklevel=2)
    lines = labelled(
        ("read", read),
        ("problem", problem),
        ("family", design.family),
        ("reserve", _short(design.reserve)),
        ("claim", f"{design.claim}, proven on every instance"),
        ("class bound", twin),
        ("written", arguments.output or "nothing; name a file with -o"),
    )
    return Answer(keys, lines)


def ladder_command(arguments: Namespace) -> Answer:
    design = read_design(arguments.design)
    seed = draw_seed(arguments.seed) if arguments.at is None else seed_of(arguments.at)
    rungs = [{"price": round_down(rung.price, 15), "units": rung.units} for rung in price_ladder(design, seed)]
    table = aligned([("price", "units"), *((str(rung["price"]), str(rung["units"])) for rung in rungs)])
    return Answer({"seed": seed, "ladder": rungs}, [f"seed {seed}", *table])


def table_command(arguments: Namespace) -> Answer:
    rows = []
    lines = [
        "| risk | changes | Theorem 3's claim | its true worst case | tight design | tight reserve |",
        "|---" * 6 + "|",
    ]
    for risk, changes in product(arguments.risk, arguments.changes):
        problem = Problem(arguments.units, 1, arguments.theta, risk, changes)
        capped = build_design(problem, "capped")
        tight = build_design(problem)
        numbers = {"claim": capped.claim, "worst_case": worst_case(capped).upper, "tight": tight.claim}
        rows.append(problem.document() | numbers | {"reserve": tight.reserve})
        cells = [risk, changes, *(figure(number, "upper", 4) for number in numbers.values()), _short(tight.reserve)]
        lines.append("| " + " | ".join(cells) + " |")
    return Answer({"rows": rows}, lines)
