"""A mixture's ratio on staged instances, in floating point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.cvar import Distribution, ratio_to
from verify.designs.design import Design
from verify.designs.kinds import kind_of
from verify.designs.mixture import Mixture
from verify.designs.tables import float_ladders
from verify.optimum import payoff_of, staged_optimum


@dataclass(frozen=True, eq=False)
class StagedLadders:
    """Each rung's ladder, units, and the value of the staged buyers who take them."""

    design: Mixture
    ladders: Integers
    units: Integers
    paid: Floats

    def stops(self) -> Floats:
        """The stopping values at which the ratio can be highest."""
        if self.design.classes is not None:
            return np.array(self.design.classes, float)
        low = float(self.design.low)
        high = float(self.design.high)
        return np.unique(np.concatenate([[low, high], self.paid[self.paid <= high]]))

    def reaches(self, value: float) -> bool:
        """Whether buyers who stop at `value` have that value. Otherwise they stay just below it."""
        return self.design.classes is not None or value <= float(self.design.low)

    def _is_sold(self, value: float) -> NDArray[np.bool_]:
        return self.paid <= value if self.reaches(value) else self.paid < value

    def sold(self, value: float) -> Integers:
        """The units that each ladder sells when buyers stop at `value`."""
        return np.bincount(self.ladders, self.units * self._is_sold(value)).astype(np.int64)

    def welfare(self, value: float) -> Distribution:
        """Each ladder's welfare there."""
        welfare = np.bincount(self.ladders, self.units * self.paid * self._is_sold(value)).astype(float)
        welfare += payoff_of(self.design.problem).idle[self.sold(value)]
        return Distribution(float_ladders(self.design).edges, welfare)

    def ratio(self, value: float) -> float:
        """The ratio when buyers stop at `value`."""
        cvar = self.welfare(value).cvar(float(self.design.risk))
        return ratio_to(staged_optimum(self.design.problem, value), cvar)


def staged_ladders(given: Design) -> StagedLadders:
    """Prepare a mixture for staged instances; or a sample of a table's ladders."""
    design = kind_of(given).sample()
    flat = float_ladders(design)
    ladders = np.repeat(np.arange(len(design.ladders)), np.diff(flat.starts))
    return StagedLadders(design=design, ladders=ladders, units=flat.units, paid=flat.paid())
