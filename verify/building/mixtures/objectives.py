"""What a mixture on a grid is judged by: its guarantee, or its share of a history's optima under a cap.

Both have the same form. A path has an *outcome* in each of some rows, a mixture has a CVaR in each, and with each row's
quantile fixed that CVaR is linear in the mixture. The first rows are the grid's cells, and any others are groups.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from instances.history import History
from instances.instance import Floats, Integers
from lp_models.mixture import MixtureLP
from verify.building.mixtures.grid import Grid
from verify.building.mixtures.perturbations import kicked
from verify.building.mixtures.pricing import Bookings, Rewards, floors_of, no_bookings, shares_of, with_quantiles
from verify.cvar import Tails, tails_of

PENALTY = 40.0  # the share of the optima that is given up for each share by which the cap is missed
CAP_MARGIN = 1 - 3e-6  # the LP aims this far below the cap, for its tolerance and the rounding of weights

_LEAST_RISK = 1e-6  # the LP divides by the risk, and would be badly scaled below this
_GROUP_KICKS = 0.5  # the share of the kicks that move the groups' quantiles


@dataclass(frozen=True, eq=False)
class Candidate:
    """A mixture of paths. Those of weight 0 came near to being used, and are kept for the next node."""

    goal: "Guarantee"
    paths: Integers
    weights: Floats
    ratio: float  # its guarantee on the grid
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
    """The least worst-case ratio."""

    grid: Grid

    @property
    def units(self) -> int:
        """The units for sale."""
        return self.grid.prices.problem.units

    @property
    def risk(self) -> float:
        """The problem's risk."""
        return float(self.grid.prices.problem.risk)

    def assessed(self, paths: Integers, weights: Floats) -> Candidate:
        """A mixture with its figures."""
        tails = tails_of(floors_of(self.grid.worth, self.units, paths[weights > 0]), weights[weights > 0], self.risk)
        ratio = float(np.max(self.grid.need / tails.cvar)) if tails.cvar.min() > 0 else np.inf
        return Candidate(self, paths, weights, ratio, ratio, tails)

    def scale(self, rival: Candidate) -> float:
        """The ratio at which the LP's β is 1."""
        return rival.ratio

    def model(self, quantiles: Floats, scale: float) -> MixtureLP:
        """The LP, with no ladder yet."""
        return MixtureLP(quantiles * scale / self.grid.need)

    def _per_shortfall(self, scale: float) -> Floats:
        return scale / self.grid.need / max(self.risk, _LEAST_RISK)

    def columns(self, paths: Integers, quantiles: Floats, scale: float) -> tuple[Floats, Floats]:
        """The paths' shortfalls and values in the LP."""
        floors = floors_of(self.grid.worth, self.units, paths)
        return np.maximum(quantiles[: len(self.grid)] - floors, 0) * self._per_shortfall(scale), np.zeros(len(paths))

    def rewards(self, quantiles: Floats, duals: Floats, scale: float) -> Rewards:
        """What local search goes by on the grid, under the LP's `duals`."""
        return Rewards(self.grid.worth, quantiles[: len(self.grid)], duals * self._per_shortfall(scale), self.units)

    def bookings_under(self, quantiles: Floats) -> Bookings:
        """What local search goes by on the history."""
        return no_bookings()

    def kicked(self, best: Candidate, generator: Generator) -> Floats:
        """Other quantiles, near those of `best`."""
        return kicked(best.quantiles, self.grid.need / best.ratio, generator)


@dataclass(frozen=True, eq=False)
class Share(Guarantee):
    """The highest mean share of the groups' optima, with a worst-case ratio of at most `cap`."""

    cap: float
    history: History
    optima: Floats
    share_risk: float  # the problem's risk, or 1 to fit the mean

    @cached_property
    def bookings(self) -> Bookings:
        """The history on this grid, with no quantiles yet."""
        values = self.history.buyers.values
        prices = [float(self.grid.prices.posted(start)) for start in self.grid.starts.tolist()]
        cells = (np.searchsorted(prices, values, "right") - 1).astype(np.int16)
        gains = values / np.repeat(self.optima, np.diff(self.history.starts))
        highest = np.maximum.reduceat(cells, self.history.starts[:-1])
        return no_bookings()._replace(starts=self.history.starts, cells=cells, highest=highest, gains=gains)

    def assessed(self, paths: Integers, weights: Floats) -> Candidate:
        """A mixture with its figures."""
        guarded = super().assessed(paths, weights)
        tails = tails_of(shares_of(self.bookings, paths[weights > 0]), weights[weights > 0], self.share_risk)
        missed = max(1 - self.cap / guarded.ratio, 0)
        loss = float(np.exp(PENALTY * missed - tails.cvar.mean()))
        both = Tails(*map(np.concatenate, zip(guarded.tails, tails, strict=True)))
        return Candidate(self, paths, weights, guarded.ratio, loss, both)

    def scale(self, rival: Candidate) -> float:
        """The ratio at which the LP's β is 1."""
        return self.cap * CAP_MARGIN

    def model(self, quantiles: Floats, scale: float) -> MixtureLP:
        """The LP, with no ladder yet."""
        return MixtureLP(quantiles[: len(self.grid)] * scale / self.grid.need, reward=PENALTY, ceiling=1.0)

    def bookings_under(self, quantiles: Floats) -> Bookings:
        """For the mean, every outcome must count, so the quantile is the most that any can be."""
        own = quantiles[len(self.grid) :] if self.share_risk < 1 else np.ones(len(self.history))
        return with_quantiles(self.bookings, own, price=1 / len(own) / max(self.share_risk, _LEAST_RISK))

    def columns(self, paths: Integers, quantiles: Floats, scale: float) -> tuple[Floats, Floats]:
        """The paths' shortfalls and values in the LP. Values leave out the groups' mean quantile, a constant."""
        shortfalls, _ = super().columns(paths, quantiles, scale)
        bookings = self.bookings_under(quantiles)
        return shortfalls, -bookings.price * np.maximum(bookings.quantiles - shares_of(bookings, paths), 0).sum(axis=1)

    def kicked(self, best: Candidate, generator: Generator) -> Floats:
        """Other quantiles for the cells; or for the groups, those of `best` at another risk."""
        cells, groups = np.split(best.quantiles, [len(self.grid)])
        if self.share_risk == 1 or generator.random() > _GROUP_KICKS:
            return np.append(kicked(cells, self.grid.need / self.cap, generator), groups)
        paths, weights = best.used()
        other_risk = self.share_risk ** generator.uniform(0, 2)
        return np.append(cells, tails_of(shares_of(self.bookings, paths), weights, other_risk).upper)
