"""Lower bounds on the mean welfare. CVaR is never above the mean, so they hold at every risk.

With weights μ on the stages, a unit sold at stage s adds v_s times the weights from s on to the weighted welfare.
No path through the staged game beats selling every unit where that product is greatest.
"""

from verify.checker.fields import ZERO, Finding, Json, field, number, problem, require, stages
from verify.checker.wording import below, exact, toward


def check(proof: Json) -> Finding:
    """Decide a proof of kind "neutral"."""
    market = problem(proof)
    bound = number(field(proof, "bound"), "bound")
    values = stages(proof, market)
    require(len(field(proof, "weights", list)) == len(values), "there must be one weight for each stage")
    weights = [number(weight, "weights") for weight in proof["weights"]]
    require(min(weights) >= 0, "a weight is negative")
    require(max(weights) > 0, "all weights are zero")

    later = ZERO  # the weights from this stage on
    optimum = ZERO  # the weighted offline optimum, for each unit
    best_path = ZERO  # the most weighted welfare that one unit can earn
    for value, weight in zip(reversed(values), reversed(weights), strict=True):
        later += weight
        optimum += weight * value
        best_path = max(best_path, later * value)
    ratio = optimum / best_path
    if ratio < bound:
        flaw = f"its weights support at most {toward(ratio, bound)}, below its bound {exact(bound)}"
        return Finding("refuted", f"the proof is invalid: {flaw}", {"ratio": ratio})
    return Finding("holds", f"no online algorithm has a ratio below {below(bound)} ({market})")
