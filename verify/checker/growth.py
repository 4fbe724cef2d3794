"""Lower bounds by the pigeonhole principle, which give the growth theorem's θ^(1/N).

A draw sells in at most Δ + 1 stages. With enough stages, one of them has no sale on all draws of some tail. If the
buyers stop there, that tail has at most the optimum of the stage before.
"""

from itertools import pairwise

from verify.checker.fields import Finding, Json, field, invalid, number, problem, require, stages
from verify.checker.wording import below, exact, toward


def check(proof: Json) -> Finding:
    """Decide a proof of kind "growth"."""
    market = problem(proof)
    bound = number(field(proof, "bound"), "bound")
    values = stages(proof, market)
    require(not market.has_costs, "the growth theorem needs a problem with no costs and no salvage")
    require(len(values) * (1 - market.risk) >= market.changes + 1, "it has too few stages for this risk and changes")

    ratio = min(higher / lower for lower, higher in pairwise(values))
    if ratio < bound:
        flaw = f"its stages support at most {toward(ratio, bound)}, below its bound {exact(bound)}"
        return invalid(flaw, {"ratio": ratio})
    return Finding("holds", f"no online algorithm has a ratio below {below(bound)} ({market})")
