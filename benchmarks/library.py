"""Benchmarks of the Python API."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from instances import Problem, random_instance, stage_values
from instances.instance import Floats
from lp_models import highs
from lp_models.window import METHODS
from verify import Design, best_found, bound, build_design, certify, evaluate, reserve_bound, worst_case
from verify.designs.tables import float_table

SEEDS = 10_000


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def simulated_cvar(design: Design, values: Floats) -> float:
    """What users do today: all seeds at once in NumPy, touching only the seeds that sell."""
    table = float_table(design)
    seeds = np.random.default_rng(0).random(SEEDS)
    prices = np.array([*(table.at(level, seeds) for level in range(len(table.units))), np.full(SEEDS, np.inf)])
    level_of = np.append(np.repeat(np.arange(len(table.units)), table.units), len(table.units))
    sold = np.zeros(SEEDS, int)
    welfare = np.zeros(SEEDS)
    price = prices[0].copy()
    for value in values.tolist():
        buying = (price <= value).nonzero()[0]
        if len(buying):
            welfare[buying] += value
            sold[buying] += 1
            price[buying] = prices[level_of[sold[buying]], buying]
    return float(np.sort(welfare)[: round(SEEDS * design.risk)].mean())


def evaluation() -> Iterator[str]:
    """Exact evaluation against simulation."""
    design = build_design(Problem(40, 1, 100, 0.2, 3))
    for order in ("ascending", "random"):
        for count in (380, 10_000, 100_000):
            values = random_instance(1, 100, count, order=order, distribution="log-uniform").values
            error = simulated_cvar(design, values) / evaluate(design, values).cvar(0.2) - 1
            simulated = seconds(lambda values=values: simulated_cvar(design, values))
            exact = seconds(lambda values=values: evaluate(design, values).cvar(0.2), 20)
            yield (
                f"T = {count}, {order}: {simulated / exact:.0f} times faster ({exact * 1e3:.3g} ms); "
                f"simulation errs by {error:+.1e}"
            )


def design() -> Iterator[str]:
    """Time per knot, as the table grows."""
    worst_case(build_design(Problem(4, 1, 100, 0.2, 2)))
    for family, cap in (("tight", 20), ("dynamic", 10**6)):
        first = None
        for units in (100, 1000, 10_000):
            start = time.perf_counter()
            built = build_design(Problem(units, 1, 100, 0.2, min(cap, units - 1)), family)
            times = np.array([time.perf_counter() - start, seconds(lambda built=built: worst_case(built), 1)])
            knots = sum(len(level.prices) for level in built.levels)
            first = times / knots if first is None else first
            growth = times / knots / first
            yield (
                f"{family}, k = {units}, {knots} knots: design {times[0]:.2f} s, worst-case {times[1]:.2f} s; "
                f"time per knot is {growth[0]:.2f} and {growth[1]:.2f} times that at k = 100"
            )


def models() -> Iterator[str]:
    """Each model through Pyomo or CVXPY, against the same matrix passed straight to highspy."""
    from lp_models import design_lp, flow, offline_dual, one_price, ropd, seeds_milp

    wide = build_design(Problem(20_000, 1, 100, 0.5, 3))
    buyers = random_instance(1, 100, 60_000, order="ascending")
    cases = [
        (offline_dual, "offline_price", lambda: certify(wide, buyers)),
        (ropd, "best_certificate", lambda: certify(wide, buyers)),
        (one_price, "highest_quantiles", lambda: bound(Problem(1, 1, 1e6, 0.99, 0))),
        (design_lp, "highest_prices", lambda: build_design(Problem(1000, 1, 100, 0.2, 999), "lp")),
        (design_lp, "lowest_ceiling", lambda: reserve_bound(Problem(400, 1, 100, 0.2, 399), [1] * 400)),
        (flow, "flow_weights", lambda: bound(Problem(40, 1, 100, 1, 3))),
        (seeds_milp, "best_sales", lambda: best_found(Problem(2, 1, 100, 0.5, 1), stage_values(1, 100, 5), 6)),
    ]
    for module, name, use in cases:
        model = getattr(module, name)
        calls = []
        setattr(module, name, lambda *given, model=model, calls=calls: calls.append(given) or model(*given))
        use()
        setattr(module, name, model)
        with highs.recording() as programs:
            layered = seconds(lambda model=model, calls=calls: model(*calls[-1]), 1)
        program = programs[-1]
        options = {
            "mip_rel_gap": 1e-6,
            "mip_abs_gap": 0.0,
            "time_limit": 60.0,
            **(METHODS[0] if module in (one_price, design_lp) else {}),
        }
        direct = seconds(lambda program=program, options=options: highs.load(program, **options).run(), 1)
        yield f"{program.name}, {len(program.cost)} variables: {layered / direct:.2f} times highspy's {direct:.2f} s"
