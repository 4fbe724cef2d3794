"""The steps of a fit: a safe design first, then the best share under the cap, or else a verdict on the cap."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from instances.errors import InputError
from instances.history import History
from instances.numbers import Number, round_down, round_up
from instances.problem import Problem
from verify.bounds.lower import Lower, Plan, neutral_proof, prove_lower
from verify.bounds.resuming import design_for, lower_bound_for
from verify.building.claims import CLAIM_DIGITS, claim_of
from verify.building.families import build_design
from verify.building.mixtures.drafts import Draft, as_design
from verify.building.mixtures.family import certified_draft, described_like, draft_of, mixed_design, single_draft
from verify.building.mixtures.fitting import FitSearch
from verify.building.mixtures.islands import Islands
from verify.building.price_lists import price_list, rounding
from verify.checker.fields import Verdict
from verify.clock import Effort
from verify.comparing.backtesting import PRACTICES, practice_design
from verify.designs.design import Design
from verify.designs.steps import as_mixture, ladder_count
from verify.every_instance.guarantee import worst_case
from verify.fitting.fits import Fit, shares_on, warn_if_overfitted
from verify.optimum import optima
from verify.proofs import Proof

_SAFE_SHARE = 0.15  # of the budget, for the first search for the best guarantee
_SECOND_TRY_SHARE = 0.5  # of what is then left, if that has missed the cap
_FINAL_SHARE = 0.93  # the rest is for scoring and checking
_JUDGED_DRAFTS = 3  # the search's last ones are scored on all the fitted groups
_PAST_THE_CAP = 1 + 1e-9  # a lower bound must be above the cap to refute it
_HIGHEST_CAP = 1e3  # times θ. Posting the first price meets θ, so a higher cap binds no more, and scales worse.


class Request(NamedTuple):
    """What was asked for, validated."""

    problem: Problem
    fitted: History
    held_out: History | None
    fits_mean: bool
    tick: Number | None
    menu: list[Number] | None
    max_ladders: int | None


class Fitter:
    """It never looks at the held-out groups until a design is final."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.prices = price_list(request.problem, request.tick, request.menu)
        self.tight = build_design(request.problem, tick=request.tick, menu=request.menu)
        self.floor = Lower(neutral_proof(request.problem, None))

    @cached_property
    def _single(self) -> Draft:
        return single_draft(self.prices, rough=False)

    def safest(self, effort: Effort) -> Design:
        """The design with the best guarantee that this effort finds."""
        told = effort._replace(progress=lambda ratio, status: effort.progress(0.0, f"a guarantee near {ratio:.5g}"))
        return mixed_design(self.prices, self.tight, self.request.max_ladders, told)

    @cached_property
    def _baselines(self) -> list[Design]:
        """What sellers do today, on the allowed prices, as far as it has few enough changes and a finite worst case."""
        problem = self.request.problem
        history = self.request.fitted
        best = optima(problem, history)
        found: list[Design] = []
        for name in PRACTICES:
            design = practice_design(name, problem, history, best)
            if self.request.tick is not None or self.request.menu is not None:
                design = as_design(self.prices, draft_of(self.prices, design))
            if design.changes <= problem.changes and (upper := worst_case(design).upper) is not None:
                found.append(design.restated(claim=upper, extra=described_like(self.tight, "fitted")))
        return found

    def baselines_under(self, cap: Decimal) -> list[Design]:
        """The baselines that meet the cap. A fit never returns less than any of them."""
        meeting = [design for design in self._baselines if claim_of(design) <= cap]
        return [design.restated(claim=min(round_up(claim_of(design), CLAIM_DIGITS), cap)) for design in meeting]

    def _score(self, design: Design) -> float:
        shares = shares_on(design, self.request.fitted)
        return float((shares.mean if self.request.fits_mean else shares.cvar).mean())

    def best_of(self, designs: Iterable[Design]) -> Design:
        """The design that does best on the fitted groups."""
        return max(designs, key=self._score)

    def best_under(self, cap: Decimal, known: list[Design], effort: Effort) -> Design:
        """The best design found on the fitted groups, and at worst one of those `known`, which all meet the cap."""
        request = self.request
        share_risk = 1.0 if request.fits_mean else float(request.problem.risk)
        ceiling = min(float(cap), _HIGHEST_CAP * float(self.prices.top[-1]))
        search = FitSearch(self.prices, request.fitted, ceiling, share_risk, request.max_ladders)
        effort = effort.part(_FINAL_SHARE)
        islands = Islands(effort.clock, effort.nodes, lambda: effort.progress(search.share, f"under the cap {cap}"))
        search.run(draft_of(self.prices, known[-1]), self._single, islands)

        drafts = search.drafts[-_JUDGED_DRAFTS:]
        found = [certified_draft(self.prices, draft, self.tight, "fitted", cap) for draft in drafts]
        candidates = [*found, *known, *self.baselines_under(cap)]
        return self.best_of(design for design in candidates if claim_of(design) <= cap)

    def result(self, cap: Decimal, design: Design, lower: Lower | None = None) -> Fit:
        """Score a final design. `lower` is the best bound found, if the design misses the cap."""
        claim = claim_of(design)
        verdict: Verdict = "holds"
        reason = f"OPT / CVaR <= {claim} on every instance, within the cap {cap} ({design.problem})"
        if lower is not None and lower.bound > cap:
            verdict = "refuted"
            shown = round_down(lower.bound, CLAIM_DIGITS)
            shown = shown if shown > cap else lower.bound
            reason = f"no algorithm meets the cap {cap}: none has a ratio below {shown}. The best found is {claim}"
        elif lower is not None:
            verdict = "undecided"
            reason = (
                f"the search did not reach the cap {cap}: the best guarantee found is {claim}, "
                f"and only ratios below {round_down(lower.bound, CLAIM_DIGITS)} are ruled out"
            )

        request = self.request
        fitted = shares_on(design, request.fitted)
        later = None if request.held_out is None else shares_on(design, request.held_out)
        if later is not None and verdict == "holds":
            warn_if_overfitted(cap, *((fitted.mean, later.mean) if request.fits_mean else (fitted.cvar, later.cvar)))
        return Fit(
            verdict,
            reason,
            cap,
            claim,
            fitted=float(fitted.cvar.mean()),
            held_out=None if later is None else float(later.cvar.mean()),
            fitted_mean=float(fitted.mean.mean()),
            held_out_mean=None if later is None else float(later.mean.mean()),
            fitted_groups=len(request.fitted),
            held_out_groups=0 if request.held_out is None else len(request.held_out),
            held_out_names=() if request.held_out is None else request.held_out.names,
            design=design,
            lower=None if lower is None else lower.bound,
            lower_proof=None if lower is None else lower.proof,
        )

    def _refute(self, cap: Decimal, safe: Design, effort: Effort) -> Lower:
        """The best lower bound found on the way to one above the cap."""
        if self.floor.bound > cap:
            return self.floor
        told = effort._replace(progress=lambda ratio, status: effort.progress(0.0, f"a lower bound near {ratio:.5g}"))
        goal = float(Fraction(cap)) * _PAST_THE_CAP
        return prove_lower(self.request.problem, None, self.floor.proof, claim_of(safe), told, Plan(goal))

    def fit(self, cap: Decimal, effort: Effort) -> Fit:
        """The whole fit for one cap."""
        safe = self.safest(effort.part(_SAFE_SHARE))
        if self.floor.bound <= cap < claim_of(safe):
            safe = min(safe, self.safest(effort.part(_SECOND_TRY_SHARE)), key=claim_of)
        if cap < claim_of(safe):
            safe = min([safe, *self.baselines_under(cap)], key=claim_of)
        if cap < claim_of(safe):
            return self.result(cap, safe, self._refute(cap, safe, effort))
        few_enough = (ladder_count(self.tight) or math.inf) <= (self.request.max_ladders or math.inf)
        known = [self.tight] if few_enough and claim_of(self.tight) <= cap else []
        return self.result(cap, self.best_under(cap, [*known, safe], effort))

    def _require_postable(self, design: Design) -> None:
        """Refuse a design with more ladders, or other prices, than were asked for."""
        request = self.request
        if (ladder_count(design) or math.inf) > (request.max_ladders or math.inf):
            raise InputError(f"the design has more than {request.max_ladders} ladders")
        if request.tick is not None or request.menu is not None:
            allowed = rounding(request.problem, request.tick, request.menu)
            prices = {price for ladder in as_mixture(design).ladders for _, price in ladder.rungs}
            if any(price != allowed(price) for price in prices):
                raise InputError("the design posts a price that is not allowed")

    def judged(self, cap: Decimal, design: Design, lower: Proof | None) -> Fit:
        """The fit that a search's design and lower bound amount to. Neither is believed until it is checked here."""
        design = design_for(self.request.problem, design)
        self._require_postable(design)
        if claim_of(design) <= cap:
            return self.result(cap, design)
        floor = self.floor if lower is None else Lower(lower_bound_for(self.request.problem, lower))
        return self.result(cap, design, floor)
