"""A booking history: the buyers of many selling periods, such as flights or nights."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from instances import limits
from instances.display import Columns, Displayed
from instances.errors import InputError
from instances.instance import Instance, Integers, Origin
from instances.numbers import Number, decimal, random_seed, whole
from instances.problem import Problem, value_range

# The shape of synthetic bookings, all of it our choice. Values are placed on a logarithmic scale from L (0) to U (1).
_BUSY_SPREAD = 0.4  # of the logarithm of a period's demand
_TYPICAL_PLACE = 0.45
_PLACE_BY_DEMAND = 0.2  # busy periods draw higher values,
_PLACE_BY_LATENESS = 0.3  # and so do late bookings
_PLACE_SPREAD = 0.13

_TIME_BY = "--time-by names the columns that tell the time"


@dataclass(frozen=True, eq=False, repr=False)
class History(Displayed):
    """Groups of buyers, one for each selling period. Make one with `read_history` or `as_history`.

    Attributes
    ----------
    names : tuple of str
        The groups, in sorted order.
    buyers : Instance
        All their buyers, group after group. Its `origin` says what was read and left out.
    starts : numpy.ndarray
        Group i has the buyers from `starts[i]` up to `starts[i + 1]`.
    unordered : str or None
        Why it is not clear which groups come later. `split` then refuses.
    times : numpy.ndarray or None
        Each group's rank in time, which groups may share. Without it, their own order stands for that.
    undated : str or None
        Why that order may not be the one in time. `split` then warns.
    timed_by : tuple of str
        The columns that `times` was read from.

    Examples
    --------
    >>> import tailcert
    >>> history = tailcert.as_history({"monday": [90, 120], "tuesday": [80]})
    >>> history, history.group(1).values.tolist()
    (History(name='history', groups=2, buyers=3, synthetic=False), [80.0])
    """

    names: tuple[str, ...]
    buyers: Instance
    starts: Integers
    unordered: str | None = None
    times: Integers | None = None
    undated: str | None = None
    timed_by: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    def _figures(self) -> dict[str, Any]:
        origin = self.buyers.origin
        return {"name": origin.name, "groups": len(self), "buyers": len(self.buyers), "synthetic": origin.synthetic}

    def _columns(self) -> Columns:
        return {"group": np.repeat(self.names, np.diff(self.starts)).tolist(), "value": self.buyers.decimals()}

    def group(self, index: int) -> Instance:
        """The buyers of the group at this `index`, counted from 0."""
        return self.buyers.take(np.arange(self.starts[index], self.starts[index + 1]))

    def take(self, groups: Sequence[int] | Integers) -> "History":
        """The history of only these `groups`, by their indices."""
        chosen = np.asarray(groups, np.int64)
        sizes = np.diff(self.starts)[chosen]
        starts = np.append(0, np.cumsum(sizes))
        rows = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], sizes)
        names = tuple(self.names[at] for at in chosen.tolist())
        times = None if self.times is None else self.times[chosen]
        return replace(self, names=names, buyers=self.buyers.take(rows), starts=starts, times=times)

    def _known_times(self, place: str) -> Integers:
        """Each group's rank in time, for an option that cannot do without it."""
        if self.unordered is not None:
            raise InputError(f"{place}: it is not clear which groups are the last, since {self.unordered}; {_TIME_BY}")
        if self.undated is not None:
            warnings.warn(f"{place}: {self.undated}; {_TIME_BY}", stacklevel=3)
        return np.arange(len(self)) if self.times is None else self.times

    def in_time(self) -> "History":
        """The same groups, from the earliest to the latest."""
        return self if self.times is None else self.take(np.argsort(self.times, kind="stable"))

    def walk(self, window: int, step: int, embargo: int = 0) -> tuple[list[tuple["History", "History"]], "History"]:
        """Pairs of `window` points in time and `step` later ones, with `embargo` points left out between the two.

        It also returns the latest `window` points. No group is among the later groups of two pairs.
        """
        distinct, ranks = np.unique(self._known_times("window"), return_inverse=True)
        count = len(distinct)
        size = whole(window, f"window (fewer than the history's {count} points in time)", 1, count - 1)
        gap = whole(embargo, "embargo (it must leave a period to score)", 0, count - 1 - size)
        stride = whole(step, "step", 1, limits.BUYERS)

        def between(first: int, end: int) -> "History":
            return self.take(np.flatnonzero((first <= ranks) & (ranks < end)))

        pairs = [
            (between(end - size, end), between(end + gap, end + gap + stride))
            for end in range(size, count - gap, stride)
        ]
        return pairs, between(count - size, count)

    def split(self, holdout: Number, embargo: int = 0) -> tuple["History", "History"]:
        """The earlier groups, and the latest `holdout` share of them, rounded up to a whole point in time.

        The `embargo` points in time just before those are in neither.
        """
        share = decimal(holdout, "holdout")
        earlier = len(self) - math.ceil(Fraction(share) * len(self))
        if not 0 < earlier < len(self):
            raise InputError(
                f"holdout: got {share}; allowed: a share that leaves some of the {len(self)} groups on each side"
            )
        times = self._known_times("holdout")
        is_later = times >= np.sort(times)[earlier]
        if is_later.all():
            raise InputError(f"holdout: got {share}, which leaves no group that is earlier than the held-out ones")
        before = np.unique(times[~is_later])
        gap = whole(embargo, "embargo (it must leave a period to fit to)", 0, len(before) - 1)
        return self.take(np.flatnonzero(times <= before[-1 - gap])), self.take(np.flatnonzero(is_later))

    def require_allowed(self, problem: Problem) -> None:
        """Refuse the first buyer whose value the `problem` does not allow, and name their group."""
        refused = np.logical_or(*self.buyers.outside(problem.low, problem.high))
        if problem.classes is not None:
            refused |= self.buyers.off_classes(problem.classes)
        if refused.any():
            at = int(np.searchsorted(self.starts, refused.argmax(), "right")) - 1
            name = f"{self.buyers.origin.name}, group {self.names[at]!r}"
            replace(self.group(at), origin=Origin(name)).require_allowed(problem)

    def summary(self) -> str:
        """One line that says what was read."""
        sizes = np.diff(self.starts)
        return f"{self.buyers.summary()}; {len(self)} groups of {sizes.min()} to {sizes.max()} buyers"


def synthetic_history(low: Number, high: Number, groups: int, buyers: int, *, seed: int = 0) -> History:
    """Synthetic bookings: some periods are busier than others, and later buyers tend to have higher values.

    Parameters
    ----------
    low, high : number
        The range of the values.
    groups : int
        How many selling periods.
    buyers : int
        How many buyers a typical period has.
    seed : int, optional
        The same seed gives the same history.

    Returns
    -------
    History

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import tailcert
    >>> len(tailcert.synthetic_history(50, 400, groups=30, buyers=25))
    30
    """
    least, most = value_range(low, high)
    count = whole(groups, "groups", 1, limits.BUYERS)
    typical = whole(buyers, "buyers", 1, limits.BUYERS // count)
    seed = random_seed(seed)
    generator = np.random.default_rng(seed)

    demand = generator.normal(0, _BUSY_SPREAD, count)
    sizes = np.maximum(generator.poisson(typical * np.exp(demand)), 1)
    starts = np.append(0, np.cumsum(sizes))
    lateness = (np.arange(starts[-1]) - np.repeat(starts[:-1], sizes) + 0.5) / np.repeat(sizes, sizes) - 0.5
    places = _TYPICAL_PLACE + _PLACE_BY_DEMAND * np.repeat(demand, sizes) + _PLACE_BY_LATENESS * lateness
    places += generator.normal(0, _PLACE_SPREAD, len(places))

    last_digit = least.adjusted() - 2  # three digits at L, and more above it
    values = np.round(float(least) * float(most / least) ** places, -last_digit)
    origin = Origin(f"bookings, seed {seed}", seed=seed, synthetic=True)
    drawn = Instance(values, origin)
    below, above = drawn.outside(least, most)
    names = tuple(f"period {at}" for at in range(1, count + 1))
    return History(names, drawn.moved(below, [least]).moved(above, [most]), starts)
