"""What a mixture on a grid is judged by: its guarantee, or its share of a history's optima under a cap.

Both have the same form. A path has an *outcome* in each of some rows, a mixture has a CVaR in each, and with each row's
quantile fixed that CVaR is linear in the mixture. The first rows are the grid's cells at the problem's risk. Then come
the cells again for each cap at another risk, and then any groups. A cap on every draw only restricts the paths.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from instances.history import History
from instances.instance import Floats, Integers
from lp_models.mixture import PENALTY, MixtureLP
from verify.building.mixtures.grid import PriceGrid
from verify.building.mixtures.perturbations import kicked
from verify.building.mixtures.pricing import Bookings, Rewards, floors_of, no_bookings, shares_of, with_quantiles
from verify.cvar import WORST_DRAW, Tails, tails_of
from verify.designs.caps import Criterion
from verify.one_instance.periods import POSTED
from verify.optimum import payoff_of

CAP_MARGIN = 1 - 3e-6  # the LP aims this far below the cap, for its tolerance and the rounding of weights

_LEAST_RISK = 1e-6  # the LP divides by the risk, and would be badly scaled below this
_SPREAD_MARGIN = 0.998  # of a cap at another risk, where spreading the prices will lose a little
_UNSAFE = 1e4  # what a path loses for each share by which it misses the cap on every draw, in each cell,
_MOST_UNSAFE = 10.0  # and at most in all, which keeps the LP well scaled
_FLOAT_ERROR = 1 + 1e-12
_GROUP_KICKS = 0.5  # the share of the kicks that move the groups' quantiles


class Requirement(NamedTuple):
    """The CVaR of the floors that a cap needs in each cell, at its risk."""

    risk: float
    need: Floats

    def miss(self, cvar: Floats) -> float:
        """The greatest share by which these fall short."""
        return max(float(np.max(1 - cvar / self.need)), 0)


def _joined(parts: list[Tails]) -> Tails:
    return Tails(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A mixture of paths. Those of weight 0 came near to being used, and are kept for the next node."""

    goal: "Guarantee"
    paths: Integers
    weights: Floats
    ratio: float  # its guarantee on the grid
    miss: float  # of the caps at other risks
    loss: float  # positive, and the less the better
    tails: Tails

    def used(self) -> tuple[Integers, Floats]:
        """The paths in use, and their weights."""
        return self.paths[self.weights > 0], self.weights[self.weights > 0]

    @property
    def quantiles(self) -> Floats:
        """One for each row."""
        return (self.tails.lower + self.tails.upper) / 2


@dataclass(frozen=True, eq=False)
class Guarantee:
    """The least worst-case ratio, under the caps at other risks."""

    grid: PriceGrid
    criterion: Criterion

    @property
    def risk(self) -> float:
        """The problem's risk."""
        return float(self.criterion.risk)

    @cached_property
    def capped(self) -> list[Requirement]:
        """The caps that have rows."""
        margin = _SPREAD_MARGIN if self.grid.spreads else CAP_MARGIN
        caps = self.criterion.also
        return [Requirement(float(risk), self.grid.need / (float(cap) * margin)) for risk, cap in caps if risk]

    @cached_property
    def of_each(self) -> list[Requirement]:
        """The cap on every draw, if there is one."""
        caps = [float(cap) * _FLOAT_ERROR for risk, cap in self.criterion.also if not risk]
        return [Requirement(WORST_DRAW, self.grid.need_of_each / cap) for cap in caps]

    @property
    def rows(self) -> int:
        """The rows that are cells."""
        return len(self.grid) * (1 + len(self.capped))

    def _tails(self, floors: Floats, weights: Floats, risk: float) -> Tails:
        """The mean needs no quantiles: with the most that a floor can be, every outcome counts."""
        tails = tails_of(floors, weights, risk)
        return tails if risk < 1 else tails._replace(lower=self.grid.optimum, upper=self.grid.optimum)

    def assessed(self, paths: Integers, weights: Floats) -> Candidate:
        """A mixture with its figures."""
        floors = floors_of(self.grid.terms, paths[weights > 0])
        own = self._tails(floors, weights[weights > 0], self.risk)
        others = [self._tails(floors, weights[weights > 0], cap.risk) for cap in self.capped]
        ratio = float(np.max(self.grid.need / own.cvar)) if own.cvar.min() > 0 else np.inf
        misses = [cap.miss(tails.cvar) for cap, tails in zip(self.capped, others, strict=True)]
        miss = max([0, *misses, *(cap.miss(floors.min(axis=0)) for cap in self.of_each)])
        loss = ratio * np.exp(PENALTY * miss)
        return Candidate(self, paths, weights, ratio=ratio, miss=miss, loss=loss, tails=_joined([own, *others]))

    def usable(self, quantiles: Floats) -> Floats:
        """The quantiles, as far as they can serve: a cap's are at least the CVaR that it needs."""
        usable = quantiles.copy()
        by_risk = usable[: self.rows].reshape(-1, len(self.grid))
        for own, (risk, need) in zip(by_risk, [Requirement(self.risk, np.zeros(1)), *self.capped], strict=True):
            own[:] = np.maximum(own, need) if risk < 1 else self.grid.optimum
        return usable

    def for_every_risk(self, quantiles: Floats, ratio: float) -> Floats:
        """Quantiles for the problem's risk at this ratio, and the same shape for each cap."""
        return np.concatenate([quantiles, *(quantiles * ratio * cap.need / self.grid.need for cap in self.capped)])

    def _per_outcome(self, scale: float) -> Floats:
        """Each row counts in shares of what it needs."""
        return np.concatenate([scale / self.grid.need, *(1 / cap.need for cap in self.capped)])

    def scale(self, rival: Candidate) -> float:
        """The ratio at which the LP's β is 1."""
        return rival.ratio

    def model(self, quantiles: Floats, scale: float) -> MixtureLP:
        """The LP, with no ladder yet."""
        return MixtureLP(quantiles * self._per_outcome(scale), capped=self.rows - len(self.grid))

    def _per_shortfall(self, scale: float) -> Floats:
        risks = np.maximum([self.risk, *(cap.risk for cap in self.capped)], _LEAST_RISK)
        return self._per_outcome(scale) / np.repeat(risks, len(self.grid))

    def columns(self, paths: Integers, quantiles: Floats, scale: float) -> tuple[Floats, Floats]:
        """The paths' shortfalls and values in the LP."""
        floors = floors_of(self.grid.terms, paths)
        shortfalls = np.maximum(quantiles[: self.rows] - np.tile(floors, 1 + len(self.capped)), 0)
        misses = sum((np.maximum(1 - floors / cap.need, 0).sum(axis=1) for cap in self.of_each), np.zeros(len(paths)))
        return shortfalls * self._per_shortfall(scale), -np.minimum(_UNSAFE * misses, _MOST_UNSAFE)

    def rewards(self, quantiles: Floats, duals: Floats, scale: float) -> Rewards:
        """What local search goes by on the grid, under the LP's `duals`."""
        levels = np.concatenate([quantiles[: self.rows], *(cap.need for cap in self.of_each)])
        prices = np.concatenate([duals * self._per_shortfall(scale), *(_UNSAFE / cap.need for cap in self.of_each)])
        return Rewards(self.grid.terms, levels, prices)

    def bookings_under(self, quantiles: Floats) -> Bookings:
        """What local search goes by on the history."""
        return no_bookings()

    def kicked(self, best: Candidate, generator: Generator) -> Floats:
        """Other quantiles, near those of `best`."""
        return self._kicked_cells(best.quantiles, best.ratio, generator)

    def _kicked_cells(self, quantiles: Floats, ratio: float, generator: Generator) -> Floats:
        """The cells' quantiles, with those of one risk moved."""
        by_risk = quantiles[: self.rows].reshape(-1, len(self.grid)).copy()
        requirements = [Requirement(self.risk, self.grid.need / ratio), *self.capped]
        movable = [at for at, (risk, _) in enumerate(requirements) if risk < 1] or [0]
        at = movable[0] if len(movable) == 1 else int(generator.choice(movable))
        by_risk[at] = kicked(by_risk[at], requirements[at].need, generator)
        return by_risk.ravel()


class Target(NamedTuple):
    """What a fit raises: the CVaR of welfare at this `risk`; or with `pay`, the mean revenue under that rule."""

    risk: float
    pay: str | None = None


@dataclass(frozen=True, eq=False)
class Share(Guarantee):
    """The highest mean share of the groups' optima, with a worst-case ratio of at most `cap`."""

    cap: float
    history: History
    optima: Floats  # for revenue, one amount for all groups, which none can pass
    target: Target

    @property
    def share_risk(self) -> float:
        """The problem's risk, or 1 to fit a mean."""
        return self.target.risk

    @cached_property
    def bookings(self) -> Bookings:
        """The history on this grid, with no quantiles yet."""
        values = self.history.buyers.values
        prices = [float(self.grid.prices.posted(start)) for start in self.grid.starts.tolist()]
        cells = (np.searchsorted(prices, values, "right") - 1).astype(np.int16)
        gains = values / np.repeat(self.optima, np.diff(self.history.starts))
        is_posted = self.target.pay == POSTED
        highest = np.maximum.reduceat(cells, self.history.starts[:-1])
        on_grid = no_bookings()._replace(starts=self.history.starts, cells=cells, highest=highest)
        on_grid = on_grid._replace(gains=gains * (not is_posted), paid=np.array(prices) * is_posted)
        idle = payoff_of(self.grid.prices.problem).idle * (self.target.pay is None)
        return on_grid._replace(covered=self.grid.terms.covered, idle=idle, scales=1 / self.optima)

    def assessed(self, paths: Integers, weights: Floats) -> Candidate:
        """A mixture with its figures."""
        guarded = super().assessed(paths, weights)
        tails = tails_of(shares_of(self.bookings, paths[weights > 0]), weights[weights > 0], self.share_risk)
        missed = max(1 - self.cap / guarded.ratio, 0) + guarded.miss
        loss = float(np.exp(PENALTY * missed - tails.cvar.mean()))
        return replace(guarded, loss=loss, tails=_joined([guarded.tails, tails]))

    def scale(self, rival: Candidate) -> float:
        """The ratio at which the LP's β is 1."""
        return self.cap * CAP_MARGIN

    def model(self, quantiles: Floats, scale: float) -> MixtureLP:
        """The LP, with no ladder yet."""
        return MixtureLP(quantiles[: self.rows] * self._per_outcome(scale), PENALTY, 1.0, self.rows - len(self.grid))

    def bookings_under(self, quantiles: Floats) -> Bookings:
        """For the mean, every outcome must count, so the quantile is the most that any can be."""
        own = quantiles[self.rows :] if self.share_risk < 1 else np.ones(len(self.history))
        return with_quantiles(self.bookings, own, price=1 / len(own) / max(self.share_risk, _LEAST_RISK))

    def columns(self, paths: Integers, quantiles: Floats, scale: float) -> tuple[Floats, Floats]:
        """The paths' shortfalls and values in the LP. Values leave out the groups' mean quantile, a constant."""
        shortfalls, values = super().columns(paths, quantiles, scale)
        bookings = self.bookings_under(quantiles)
        below = np.maximum(bookings.quantiles - shares_of(bookings, paths), 0)
        return shortfalls, values - bookings.price * below.sum(axis=1)

    def kicked(self, best: Candidate, generator: Generator) -> Floats:
        """Other quantiles for the cells; or for the groups, those of `best` at another risk."""
        cells, groups = np.split(best.quantiles, [self.rows])
        if self.share_risk == 1 or generator.random() > _GROUP_KICKS:
            return np.append(self._kicked_cells(cells, self.cap, generator), groups)
        paths, weights = best.used()
        other_risk = self.share_risk ** generator.uniform(0, 2)
        return np.append(cells, tails_of(shares_of(self.bookings, paths), weights, other_risk).upper)
