"""`design`, `mixture`, `ladder` and `table`."""

import warnings
from argparse import Namespace
from itertools import product
from typing import Any

from instances.documents import located
from instances.errors import InputError, SolverError
from instances.files import protect
from instances.limits import UNITS
from instances.numbers import round_down, whole
from instances.problem import Problem
from reports.ladders import ladder_lines
from reports.progress import progress
from reports.terminal import tabulated, terminal_width
from reports.text import figure
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.exports import latex_path, write_latex
from tailcert.cli.inputs import buyers_from, problem_from, time_limit_from
from verify.bounds.interval import reserve_bound
from verify.building.families import MIXED_SECONDS, build_design
from verify.designs.design import seed_of
from verify.designs.files import read_design, write_design
from verify.designs.mechanism import booking_limits, draw_seed, price_ladder
from verify.designs.mixture import Mixture
from verify.designs.steps import as_mixture, ladder_count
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
    limit = time_limit_from(arguments, MIXED_SECONDS)
    with progress("design") as show:
        design = build_design(
            problem,
            arguments.family,
            reserve=arguments.reserve,
            tick=arguments.tick,
            menu=arguments.menu,
            max_ladders=arguments.max_ladders,
            time_limit=limit,
            nodes=arguments.nodes,
            progress=lambda ratio, status: show(None, limit, f"near {ratio:.5g}, not yet checked; {status}"),
        )
    if arguments.output:
        write_design(design, arguments.output)
    keys = {
        "family": design.family,
        "claim": design.claim,
        "reserve": design.reserve or None,
        "ladders": ladder_count(design),
        **problem.document(),
        "read": read,
    }
    twin = None
    if design.family == "lp" and problem.classes is None:
        try:
            found = reserve_bound(problem, design.reserve)
            keys |= {"class_lower": found.lower, "class": found.scope}
            twin = f"{figure(found.lower, 'lower')}, for {found.scope}"
        except SolverError as error:
            warnings.warn(f"{error}; the bound for this reserve is unknown", stacklevel=2)
    lines = labelled(
        ("read", read),
        ("problem", problem),
        ("family", design.family if design.family == arguments.family else "tight, since no mixture is better"),
        ("reserve", _short(design.reserve) or None),
        ("ladders", len(design.ladders) if isinstance(design, Mixture) else None),
        ("claim", f"{design.claim}, proven on every instance"),
        ("class bound", twin),
        ("written", arguments.output or "nothing; name a file with -o"),
    )
    return Answer(keys, [*lines, *ladder_lines(design)])


def mixture_command(arguments: Namespace) -> Answer:
    protect([arguments.output], [arguments.design])
    design = read_design(arguments.design)
    with located(arguments.design):
        mixture = as_mixture(design, independent=arguments.independent)
    if arguments.output:
        write_design(mixture, arguments.output)
    lines = labelled(
        ("problem", mixture.problem),
        ("ladders", len(mixture.ladders)),
        ("written", arguments.output or "nothing; name a file with -o"),
    )
    return Answer({"ladders": len(mixture.ladders), **mixture.problem.document()}, [*lines, *ladder_lines(mixture)])


def ladder_command(arguments: Namespace) -> Answer:
    design = read_design(arguments.design)
    seed = draw_seed(arguments.seed) if arguments.at is None else seed_of(arguments.at)
    rungs = [{"price": round_down(rung.price, 15), "units": rung.units} for rung in price_ladder(design, seed)]
    table = tabulated([("price", "units"), *((str(rung["price"]), str(rung["units"])) for rung in rungs)])
    keys: dict[str, Any] = {"seed": seed, "ladder": rungs, "limits": None}
    lines = [f"seed {seed}", *table]
    if design.problem.classes is not None:
        try:
            limits = [limit.to_dict() for limit in booking_limits(design, seed)]
        except InputError as error:
            return Answer(keys, [*lines, "", f"no booking limits: {error}"])
        keys["limits"] = limits
        rows = [list(map(str, limit.values())) for limit in limits]
        lines += ["", "nested booking limits: a class is open until this many units are sold in all"]
        lines += tabulated([("class", "limit", "kept for higher classes"), *rows])
    return Answer(keys, lines)


def table_command(arguments: Namespace) -> Answer:
    """A terminal gets aligned columns, and anything else Markdown."""
    protect([latex_path(arguments)])
    rows = []
    texts = [["risk", "changes", "Theorem 3's claim", "its true worst case", "tight design", "tight reserve"]]
    for risk, changes in product(arguments.risk, arguments.changes):
        problem = Problem(arguments.units, 1, arguments.theta, risk, changes)
        capped = build_design(problem, "capped")
        tight = build_design(problem)
        numbers = {"claim": capped.claim, "worst_case": worst_case(capped).upper, "tight": tight.claim}
        rows.append(problem.document() | numbers | {"reserve": tight.reserve})
        texts.append(
            [risk, changes, *(figure(number, "upper", 4) for number in numbers.values()), _short(tight.reserve)]
        )
    note = f"Worst-case ratios for {arguments.units} units and θ = {arguments.theta}, proven and rounded up."
    write_latex(arguments, "Theorem 3 against the tight design", note, texts)
    header, *body = ("| " + " | ".join(cells) + " |" for cells in texts)
    return Answer(
        {"rows": rows}, tabulated(texts) if terminal_width() else [header, "|---" * len(texts[0]) + "|", *body]
    )
