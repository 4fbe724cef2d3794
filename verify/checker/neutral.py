"""Lower bounds on the mean welfare. CVaR is never above the mean, so they hold at every risk.

With weights μ on the stages, the j-th unit adds at most (v_s − e_j)₊ times the weights from s on to the weighted
welfare, if it sells at stage s. No algorithm beats the longest path through the staged game under those gains.
"""

from itertools import accumulate, pairwise

from instances import limits
from verify.checker.fields import (
    ZERO,
    Finding,
    Json,
    Rational,
    field,
    invalid,
    number,
    problem,
    require,
    stages,
    within_limit,
)
from verify.checker.payoff import Payoff
from verify.checker.wording import below, exact, toward


def longest_path(payoff: Payoff, sales: int, values: list[Rational], factors: list[Rational]) -> Rational:
    """The most that a path with this many sales gains, where a gain at a stage counts `factors` times.

    The total is linear in where a sale ends among units of equal cost. So some longest path sells whole runs of them.
    """
    runs = len(payoff.costs)
    is_capped = sales < runs
    # best[n][r] is the most that the first r runs have gained, in at most n sales. With no cap, one line does for all.
    best = [[ZERO] * (runs + 1) for _ in range(sales + 1 if is_capped else 1)]
    within_limit(len(values) * len(best) * runs, limits.PATH_WORK, "stages times sales times distinct costs")
    for value, factor in zip(values, factors, strict=True):
        gains = [factor * units * max(value - cost, ZERO) for units, cost in payoff.runs(0, payoff.counts[-1])]
        for before, after in reversed(list(pairwise(best))) if is_capped else [(best[0], best[0])]:
            selling = ZERO  # the most so far, in the middle of a sale at this stage
            for run, gain in enumerate(gains, 1):
                selling = max(selling + gain, before[run])
                after[run] = max(after[run], selling)
    return best[-1][-1]


def check(proof: Json) -> Finding:
    """Decide a proof of kind "neutral"."""
    market = problem(proof)
    bound = number(field(proof, "bound"), "bound")
    values = stages(proof, market)
    require(len(field(proof, "weights", list)) == len(values), "there must be one weight for each stage")
    weights = [number(weight, "weights") for weight in proof["weights"]]
    require(min(weights) >= 0, "a weight is negative")
    require(max(weights) > 0, "all weights are zero")

    payoff = Payoff(market)
    later = list(accumulate(reversed(weights)))[::-1]  # the weights from each stage on
    base = payoff.base * later[0]
    optimum = base + sum(weight * payoff.surplus(value) for value, weight in zip(values, weights, strict=True))
    ratio = optimum / (base + longest_path(payoff, market.changes + 1, values, later))
    if ratio < bound:
        flaw = f"its weights support at most {toward(ratio, bound)}, below its bound {exact(bound)}"
        return invalid(flaw, {"ratio": ratio})
    return Finding("holds", f"no online algorithm has a ratio below {below(bound)} ({market})")
