"""The steps of a fit: a safe design first, then the best share under the cap, or else a verdict on the cap."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.display import Rows
from instances.errors import InputError
from instances.history import History
from instances.numbers import Number, round_up
from instances.problem import Problem
from verify.bounds.lower import proof_without_search
from verify.bounds.resuming import design_for
from verify.building.claims import CLAIM_DIGITS, claim_of, nearest_to, within_caps
from verify.building.families import family_design
from verify.building.mixtures.drafts import as_design
from verify.building.mixtures.family import certified_draft, described_like, draft_of, mixed_design, single_draft
from verify.building.mixtures.fitting import FitSearch
from verify.building.mixtures.islands import Islands
from verify.building.mixtures.objectives import Target
from verify.building.price_lists import price_list, rounding
from verify.building.single_ladders.best import single_ladder
from verify.checker.fields import Verdict
from verify.clock import Effort, warn_out_of_time
from verify.comparing.backtesting import PRACTICES, practice_design
from verify.designs.caps import Cap, Criterion
from verify.designs.design import Design
from verify.designs.kinds import ladder_count
from verify.designs.steps import as_mixture
from verify.every_instance.guarantee import worst_case
from verify.every_instance.profile import every_draw, warn_of_worst_draw
from verify.fitting.fits import Fit, Shares, shares_on, warn_if_overfitted, warn_if_poorer
from verify.fitting.refuting import Ruling, plainly_impossible, refute, ruling_from
from verify.fitting.scores import FITTED, Score, scores
from verify.one_instance.periods import POSTED
from verify.one_instance.runners import run_periods
from verify.optimum import optima
from verify.proofs import Proof

_SAFE_SHARE = 0.15  # of the budget, for the first search for the best guarantee
_SECOND_TRY_SHARE = 0.5  # of what is then left, if that has missed the cap
_FINAL_SHARE = 0.93  # the rest is for scoring and checking
_JUDGED_DRAFTS = 3  # the search's last ones are scored on all the fitted groups
_HIGHEST_CAP = 1e3  # times θ. Posting the first price meets θ, so a higher cap binds no more, and scales worse.


class Request(NamedTuple):
    """What was asked for, validated."""

    problem: Problem
    fitted: History
    folds: list[tuple[History, History]]  # groups to fit to, each with the later ones to score on
    is_walk: bool  # each fold then has a design of its own. Otherwise there is at most one, and it is of `fitted`
    embargo: int
    objective: str
    pay: str
    tick: Number | None
    menu: list[Number] | None
    max_ladders: int | None
    criterion: Criterion  # with no claim, since one request serves several caps
    against: dict[str, Design]

    @property
    def target(self) -> Target:
        """What the search raises."""
        risk = float(self.problem.risk) if self.objective == "cvar" else 1.0
        return Target(risk, self.pay if self.objective == "revenue" else None)

    def practices(self, history: History) -> dict[str, Design]:
        """What sellers do today, fitted to these groups."""
        best = optima(self.problem, history)
        return {name: practice_design(name, self.problem, history, best, self.target.pay) for name in PRACTICES}


class Fitter:
    """It never looks at the held-out groups until a design is final."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.prices = price_list(request.problem, request.tick, request.menu)
        self.also = request.criterion.also
        self.tight = family_design(request.problem, tick=request.tick, menu=request.menu)
        self.deterministic = single_ladder(self.prices)
        self._baselines: list[Design] | None = None  # fitted to the groups when they are first needed

    def _for(self, history: History) -> "Fitter":
        """The same request on other groups. What does not depend on those is kept."""
        other = copy(self)
        other.request = self.request._replace(fitted=history)
        other._baselines = None
        return other

    def safest(self, effort: Effort) -> Design:
        """The design with the best guarantee that this effort finds."""
        told = effort._replace(progress=lambda ratio, status: effort.progress(0.0, f"a guarantee near {ratio:.5g}"))
        return mixed_design(self.prices, self.request.criterion, self.tight, self.request.max_ladders, told)

    def _usable_practices(self) -> list[Design]:
        """What sellers do today, on the allowed prices, as far as it has few enough changes and a finite worst case."""
        problem = self.request.problem
        found: list[Design] = []
        for design in self.request.practices(self.request.fitted).values():
            if self.request.tick is not None or self.request.menu is not None:
                design = as_design(self.prices, draft_of(self.prices, design))
            if design.changes > problem.changes:
                continue
            upper = worst_case(design).upper
            if upper is not None:
                found.append(design.restated(claim=upper, extra=described_like(self.tight, "fitted")))
        return found

    def baselines_under(self, cap: Decimal) -> list[Design]:
        """The baselines that meet the cap. A fit never returns less than any of them."""
        if self._baselines is None:
            self._baselines = self._usable_practices()
        meeting = [design for design in self._baselines if claim_of(design) <= cap]
        rounded = [design.restated(claim=min(round_up(claim_of(design), CLAIM_DIGITS), cap)) for design in meeting]
        return within_caps(rounded, self.also)

    def meets(self, cap: Decimal, design: Design) -> bool:
        """Whether a certified design is within all the caps."""
        return claim_of(design) <= cap and design.also == self.also

    def _all_caps(self, cap: Decimal) -> tuple[Cap, ...]:
        return self.request.criterion._replace(claim=cap).caps

    def _score(self, design: Design) -> float:
        shares = shares_on(design, self.request.fitted, self.request.pay)
        return float(getattr(shares, self.request.objective).mean())

    def best_of(self, designs: Iterable[Design]) -> Design:
        """The design that does best on the fitted groups."""
        return max(designs, key=self._score)

    def best_under(self, cap: Decimal, known: list[Design], effort: Effort) -> Design:
        """The best design found on the fitted groups, and at worst one of those `known`, which all meet the cap."""
        request = self.request
        ceiling = min(float(cap), _HIGHEST_CAP * self.prices.first_price_ratio)
        search = FitSearch(
            prices=self.prices,
            criterion=request.criterion,
            history=request.fitted,
            cap=ceiling,
            target=request.target,
            max_ladders=request.max_ladders,
        )
        effort = effort.part(_FINAL_SHARE)
        islands = Islands(effort.clock, effort.nodes, lambda: effort.progress(search.share, f"under the cap {cap}"))
        search.run(draft_of(self.prices, known[-1]), single_draft(self.prices, rough=False), islands)

        drafts = search.drafts[-_JUDGED_DRAFTS:]
        found = [certified_draft(self.prices, draft, self.tight, "fitted", cap) for draft in drafts]
        candidates = [*within_caps(found, self.also), *known, *self.baselines_under(cap)]
        return self.best_of(design for design in candidates if claim_of(design) <= cap)

    @cached_property
    def _rivals(self) -> dict[str, list[Design]]:
        """For each fold: the designs that the fit is set against, and the baselines as fitted to its earlier groups."""
        practices = [self.request.practices(earlier) for earlier, _ in self.request.folds]
        rivals = {name: [design] * len(practices) for name, design in self.request.against.items()}
        return rivals | {name: [fold[name] for fold in practices] for name in PRACTICES}

    def _warn(self, cap: Decimal, fitted: Shares, later: Shares | None, table: Rows[Score]) -> None:
        request = self.request
        if later is not None and not request.is_walk:
            warn_if_overfitted(
                cap, *((fitted.cvar, later.cvar) if request.objective == "cvar" else (fitted.mean, later.mean))
            )
        if request.pay != POSTED or request.objective != "revenue":
            return
        revenues = {score.name: score.revenue for score in table if score.name in PRACTICES} or {
            name: float(run_periods(design, request.fitted, POSTED).revenue.mean())
            for name, design in request.practices(request.fitted).items()
        }
        warn_if_poorer(cap, float((later or fitted).revenue.mean()), revenues)

    def result(self, cap: Decimal, design: Design, ruling: Ruling | None = None, refits: Sequence[Design] = ()) -> Fit:
        """Score a final design. If it misses a cap, the `ruling` is that of the best lower bound found.

        A walk forward is scored only with its `refits`.
        """
        claim = claim_of(design)
        others = "".join(f", and {other}" for other in self.also)
        verdict: Verdict = "holds"
        reason = f"OPT / CVaR <= {claim} on every instance, within the cap {cap}{others} ({design.problem})"
        if ruling is not None:
            verdict = ruling.verdict
            best = f"the best guarantee found is {claim}"
            if design.also != self.also:
                best = nearest_to(design, self._all_caps(cap))
            reason = f"{ruling.reason}; {best}"
            if verdict != "refuted":
                reason = f"the search did not reach the cap {cap}{others}: {best}, and {ruling.reason}"

        request = self.request
        fitted = shares_on(design, request.fitted, request.pay)
        used = list(refits) if request.is_walk else [design] * len(request.folds)
        unseen = [history.in_time() for _, history in request.folds] if used else []
        parts = [shares_on(one, history, request.pay) for one, history in zip(used, unseen, strict=True)]
        later = Shares(*map(np.concatenate, zip(*parts, strict=True))) if parts else None
        table = scores({FITTED: used} | self._rivals, unseen, request.pay) if used else Rows()
        worst_draw, _ = every_draw(design)
        if verdict == "holds":
            self._warn(cap, fitted, later, table)
            warn_of_worst_draw(worst_draw)
        return Fit(
            verdict=verdict,
            reason=reason,
            cap=cap,
            claim=claim,
            fitted=float(fitted.cvar.mean()),
            held_out=None if later is None else float(later.cvar.mean()),
            fitted_mean=float(fitted.mean.mean()),
            held_out_mean=None if later is None else float(later.mean.mean()),
            fitted_groups=len(request.fitted),
            held_out_groups=sum(map(len, unseen)),
            held_out_names=tuple(name for history in unseen for name in history.names),
            design=design,
            lower=ruling.proof.bound if ruling is not None and ruling.risk == request.problem.risk else None,
            lower_proof=None if ruling is None else ruling.proof,
            deterministic=claim_of(self.deterministic),
            every_draw=worst_draw,
            pay=request.pay,
            fitted_revenue=float(fitted.revenue.mean()),
            held_out_revenue=None if later is None else float(later.revenue.mean()),
            out_of_sample=table,
            refits=tuple(refits),
            embargo=request.embargo,
        )

    def fit(self, cap: Decimal, effort: Effort) -> Fit:
        """The whole fit for one cap."""
        problem = self.request.problem
        safe = [self.safest(effort.part(_SAFE_SHARE))]
        if not self.meets(cap, safe[0]) and plainly_impossible(problem, self._all_caps(cap)) is None:
            safe += [self.safest(effort.part(_SECOND_TRY_SHARE)), *self.baselines_under(cap)]
        best = min(safe, key=lambda design: (design.also != self.also, claim_of(design)))
        if not self.meets(cap, best):
            told = effort._replace(progress=lambda ratio, _: effort.progress(0.0, f"a lower bound near {ratio:.5g}"))
            # A cap that some design has met cannot be refuted.
            missed = self._all_caps(cap)[:1] if best.also == self.also else self._all_caps(cap)
            return self.result(cap, best, refute(problem, missed, told))
        few_enough = (ladder_count(self.tight) or math.inf) <= (self.request.max_ladders or math.inf)
        known = within_caps([self.tight], self.also) if few_enough and claim_of(self.tight) <= cap else []
        known.append(best)
        if not self.request.is_walk:
            return self.result(cap, self.best_under(cap, known, effort))
        refits = self._walk(cap, known, effort)
        last = effort if effort.nodes is None else effort.part(1 / (len(refits) + 1))
        return self.result(cap, self.best_under(cap, known, last), refits=refits)

    def _walk(self, cap: Decimal, known: list[Design], effort: Effort) -> list[Design]:
        """A design for each step. Whenever the walk falls behind its time, a step keeps the design before it."""
        windows = [earlier for earlier, _ in self.request.folds]
        seconds = effort.clock.left()
        refits: list[Design] = []
        fitted = 0
        for done, window in enumerate(windows):
            fits_left = len(windows) + 1 - done  # with the last one, on the latest window
            is_behind = effort.clock.left() < seconds * (fits_left - 1) / (len(windows) + 1)
            if refits and (is_behind or effort.clock.left() <= 0):
                refits.append(refits[-1])
                continue
            share = 1 / (fits_left if effort.nodes is None else len(windows) + 1)
            refits.append(self._for(window).best_under(cap, known, effort.part(share)))
            fitted += 1
        if fitted < len(windows):
            warn_out_of_time(
                f"only {fitted} of {len(windows)} steps were fitted anew; the others kept the design before"
            )
        return refits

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

    def _checked(self, design: Design) -> Design:
        design = design_for(self.request.problem, design)
        self._require_postable(design)
        return next(iter(within_caps([design], self.also)), design)

    def judged(self, cap: Decimal, design: Design, lower: Proof | None, refits: Sequence[Design] = ()) -> Fit:
        """The fit that a search's designs and lower bound amount to. None is believed until it is checked here."""
        design = self._checked(design)
        if self.meets(cap, design):
            checked = list(map(self._checked, refits))
            steps = len(self.request.folds) if self.request.is_walk else 0
            if len(checked) != steps or not all(self.meets(cap, one) for one in checked):
                raise InputError("the walk forward does not have a design within the caps for each of its steps")
            return self.result(cap, design, refits=checked)
        proof = lower or proof_without_search(self.request.problem, None)
        return self.result(cap, design, ruling_from(self.request.problem, self._all_caps(cap), proof))
