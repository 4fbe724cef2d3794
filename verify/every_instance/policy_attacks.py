"""The search for a policy's worst buyers. It sees only prices and answers, and ends by shrinking what it found."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np

from instances.errors import SoundnessError
from instances.instance import Floats, as_instance
from instances.numbers import round_down, round_up
from instances.problem import Problem, described
from verify.checker.fields import Rational, Verdict
from verify.cvar import cvar_of, ratio_to
from verify.designs.policy import Policy, Run, in_brief, run_against
from verify.every_instance.hill_climbing import adversary_origin, allowed_below, allowed_from, climb
from verify.every_instance.results import INFINITE, WorstCase
from verify.one_instance.policies import Tried, tried_on
from verify.optimum import optimum, payoff_of

_FOLLOWED_SEEDS = 6
_STOPS = 8  # counts of sales, after which the buyers turn to refusing
_REFUSALS = (1, 3)  # in multiples of the units, and one more
_PATIENCE = 1200  # refusals in a row, to see whether a rule waits for that
_STAGES = 24
_KEPT = 1 - 2e-3  # of the ratio, while buyers are left out and rounded
_MOST_DIGITS = 12
_SHRINKING_TRIALS = 3000
_BLACK_BOX = "a policy is a black box, to which no theorem on designs applies"


class _Probe:
    """Runs a policy in floating point. It keeps the prices seen, and the fewest buyers that cause too many changes."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.prices: set[float] = set()
        self.excess: Floats | None = None

    def _run(self, seed: int, values: list[float]) -> Run:
        def buys(at: int, _: Fraction, price: float) -> bool:
            self.prices.add(price)
            return values[at] >= price

        return run_against(self.policy, seed, len(values), buys)

    def ratio(self, values: Floats) -> float:
        """OPT / CVaR."""
        problem = self.policy.problem
        listed = values.tolist()
        runs = [self._run(seed, listed) for seed in range(self.policy.seeds)]
        for changed in (run.changed_at[problem.changes :] for run in runs if self.policy.cap is None):
            if changed and (self.excess is None or changed[0] < len(self.excess)):
                self.excess = values[: changed[0]]
        idle = payoff_of(problem).idle
        welfare = [values[: len(run.answers)] @ np.array(run.answers, float) + idle[sum(run.answers)] for run in runs]
        tail = float(cvar_of(np.array(welfare), np.full(len(runs), 1 / len(runs)), float(problem.risk)))
        return ratio_to(optimum(problem, values), tail)


def _following(policy: Policy, seed: int, sales: int, refusals: int, resumes: bool = False) -> tuple[Floats, Run]:
    """Buyers who just pay one seed's prices for some sales, and then just refuse them; and that seed's run.

    If it `resumes`, they pay again after the refusals. If the run ends, k of the highest value follow.
    """
    problem = policy.problem
    values: list[float] = []
    sold = 0

    @cache
    def just_at(price: float) -> tuple[float, float]:
        prices = np.array([price])
        return float(allowed_from(problem, prices)[0]), float(allowed_below(problem, prices)[0])

    def buys(at: int, _: Fraction, price: float) -> bool:
        nonlocal sold
        paying, refusing = just_at(price)
        wants_one = sold < sales or at >= sales + refusals
        values.append(paying if wants_one and paying < math.inf else refusing)
        sold += values[-1] >= price
        return values[-1] >= price

    length = sales + refusals + (problem.units + 1 if resumes else 0)
    run = run_against(policy, seed, length, buys)
    if len(run.answers) < length:  # it has closed, or sold out
        values += [float(problem.highest)] * problem.units
    return np.array(values), run


def _after_a_long_wait(policy: Policy, seed: int, sales: int) -> Iterator[Floats]:
    """Buyers who refuse for just as long as it takes one seed to change its price or to close, if it ever does."""
    values, run = _following(policy, seed, sales, _PATIENCE)
    if len(run.answers) < sales + _PATIENCE:
        yield values
    # The first few changes catch a rule that makes too many. The last shows where its price ends up.
    changes = [buyer - 1 - sales for buyer in run.changed_at if buyer - 1 > sales]
    for refusals in {*changes[: policy.problem.changes + 1 : policy.problem.changes or 1], *changes[-1:]}:
        yield _following(policy, seed, sales, refusals, resumes=True)[0]


def _first_instances(policy: Policy) -> Iterator[Floats]:
    """Buyers who follow single seeds, and staged buyers."""
    problem = policy.problem
    for seed in np.unique(np.linspace(0, policy.seeds - 1, _FOLLOWED_SEEDS).astype(int)).tolist():
        for sales in np.unique(np.linspace(0, problem.units, _STOPS).astype(int)).tolist():
            yield from (_following(policy, seed, sales, times * (problem.units + 1))[0] for times in _REFUSALS)
            yield from _after_a_long_wait(policy, seed, sales)
    stages = np.unique(allowed_below(problem, np.geomspace(float(problem.low), 2 * float(problem.high), _STAGES)))
    yield from (np.repeat(stages[: at + 1], problem.units) for at in range(len(stages)))


def _shortened(values: Floats, will_do: Callable[[Floats], bool]) -> Floats:
    """Leave out ever smaller stretches of buyers, as in delta debugging."""
    size = len(values) // 2
    trials = 0
    while size and trials < _SHRINKING_TRIALS:
        before = len(values)
        for start in reversed(range(0, len(values), size)):
            rest = np.delete(values, slice(start, start + size))
            trials += 1
            if len(rest) and will_do(rest):
                values = rest
        if size > 1 or len(values) == before:
            size //= 2
    return values


def _spelled(problem: Problem, values: Floats) -> list[Decimal]:
    """Floats as allowed values."""
    classes = {float(value): value for value in problem.classes or ()}
    return [
        classes.get(value) or min(max(Decimal(repr(value)), problem.low), problem.high) for value in values.tolist()
    ]


def _rounded(problem: Problem, values: Floats, will_do: Callable[[Floats], bool]) -> Floats:
    """Give each value in turn that of another buyer, or else as few digits as will do."""
    for value in np.unique(values).tolist():
        others = sorted(set(values.tolist()) - {value}, key=lambda other: abs(other - value))[:2]
        digits = range(1, _MOST_DIGITS) if problem.classes is None else ()
        short = (float(rounding(value, count)) for count in digits for rounding in (round_down, round_up))
        for other in (*others, *short):
            changed = np.where(values == value, other, values)
            if float(problem.low) <= other <= float(problem.high) and will_do(changed):
                values = changed
                break
    return values


def worst_buyers(policy: Policy, trials: int, seed: int, claim: Decimal | None) -> tuple[list[Decimal], Tried]:
    """The worst buyers found, shrunk but not back within the claim; and the policy on them, exactly.

    Its `excess` may be from any buyers that were tried.
    """
    problem = policy.problem
    probe = _Probe(policy)
    start = max(_first_instances(policy), key=probe.ratio)
    tried_on(policy, _spelled(problem, start))  # a policy that is not repeatable is refused before the search
    best = climb(problem, np.array(sorted(probe.prices)), probe.ratio, trials, np.random.default_rng(seed), start)

    ratio = probe.ratio(best)
    least = ratio * _KEPT
    if claim is not None and ratio > claim:
        least = max(least, (ratio + float(claim)) / 2)

    def will_do(values: Floats) -> bool:
        return probe.ratio(values) >= least

    buyers = _spelled(problem, _shortened(_rounded(problem, _shortened(best, will_do), will_do), will_do))
    tried = tried_on(policy, buyers)
    if probe.excess is not None:
        tried = tried._replace(excess=tried_on(policy, _spelled(problem, probe.excess)).excess or tried.excess)
    tried.warn_of_excess()
    return buyers, tried


def by_the_guard(policy: Policy) -> WorstCase | None:
    """What the guard theorem proves of a policy with a cap, with no search."""
    if policy.cap is None:
        return None
    problem = described(policy.problem, with_changes=False, with_risk=False)
    return WorstCase(
        verdict="holds",
        reason=f"OPT / welfare <= {policy.cap} on every instance and every seed, by the guard theorem, which puts no "
        f"cap on price changes ({problem})",
        claim=None,
        lower=Decimal(1),
        upper=policy.cap,
        stop=float(policy.problem.lowest),
        irregularity=None,
        proof=None,
        theorem="guard",
        not_applicable=_BLACK_BOX,
    )


def policy_worst_case(policy: Policy, claim: Decimal | None, trials: int, seed: int) -> WorstCase:
    """What the adversary can show of a black box. Only a guard can make a claim hold."""
    values, tried = worst_buyers(policy, trials, seed, claim)
    is_infinite = tried.ratio == math.inf
    lower = INFINITE if is_infinite else round_down(tried.ratio)
    size = "infinite" if is_infinite else f"at least {lower}"
    found = f"the ratio is {size} on the buyers {in_brief(values)}"

    verdict: Verdict = "undecided"
    reason = f"{found}; a policy is a black box, so no upper bound can be proven"
    guarded = by_the_guard(policy)
    if guarded is not None and policy.cap is not None:
        if tried.ratio > Rational(policy.cap):
            raise SoundnessError(f"the adversary beat a guard's cap of {policy.cap}: {found}")
        if claim is None or claim >= policy.cap:
            buyers = replace(as_instance(values), origin=adversary_origin(seed))
            return replace(guarded, claim=claim, lower=lower, stop=float(max(values)), buyers=buyers)
        reason = f"the claim {claim} is below the guard's cap of {policy.cap}, which is all that is proven; {found}"
    if is_infinite or (claim is not None and tried.ratio > Rational(claim)):
        verdict = "refuted"
        reason = found if claim is None else f"the claim {claim} is false: {found}"
    if tried.excess is not None:  # then it is no algorithm for this problem, whatever its ratio
        reason = f"{tried.excess}; {reason if verdict == 'refuted' else found}"
        verdict = "refuted"
    reason += f" ({policy.problem})"
    return WorstCase(
        verdict=verdict,
        reason=reason,
        claim=claim,
        lower=lower,
        upper=policy.cap,
        theorem=None if guarded is None else guarded.theorem,
        stop=float(max(values)),
        irregularity=None,
        proof=None,
        buyers=replace(as_instance(values), origin=adversary_origin(seed)),
        not_applicable=_BLACK_BOX,
    )
