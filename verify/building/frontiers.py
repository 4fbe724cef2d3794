"""The trade-off between a design's ratio in the mean and its ratio in the tail."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from instances import limits
from instances.arguments import as_list, of_type
from instances.display import Displayed, Rows
from instances.errors import InputError
from instances.numbers import Number, round_up, whole
from instances.problem import Problem
from verify.building.claims import CLAIM_DIGITS, claim_of
from verify.building.families import family_design
from verify.building.price_lists import price_list
from verify.clock import Progress, effort_for, warn_out_of_time
from verify.designs.caps import MEAN, Cap, Criterion
from verify.designs.design import Design
from verify.every_instance.profile import prove_profile

FRONTIER_SECONDS = 60

_TAIL_SHARE = 0.25  # of the budget, for the best design in the tail
_CAPS = 6
_LOOSEST = 3  # times the best ratio in the tail, where the best design in the mean has a still higher one there
_CAP_DIGITS = 4


@dataclass(frozen=True, repr=False)
class FrontierPoint(Displayed):
    """One design of a `frontier`. It is proven to reach both ratios, and is not proven to be the best that does.

    Attributes
    ----------
    claim : Decimal
        Its ratio at the problem's risk.
    mean_claim : Decimal
        Its ratio in the mean, which is risk 1.
    design : Design
        The design. Its file keeps both claims.

    Examples
    --------
    >>> import tailcert
    >>> problem = tailcert.Problem(6, None, None, 0.3, 1, classes=[1, 2, 4])
    >>> point = tailcert.frontier(problem, nodes=60)[0]
    >>> point.mean_claim <= point.claim
    True
    """

    claim: Decimal
    mean_claim: Decimal
    design: Design = field(repr=False)


def _point(design: Design, risk: Decimal) -> FrontierPoint | None:
    """The design for the problem's risk, with both its ratios proven; or None if it has no guarantee there."""
    tail, mean = (point.upper for point in prove_profile(design, {risk: None, MEAN: None}).points)
    if tail is None or mean is None:
        return None
    claim = round_up(tail, CLAIM_DIGITS)
    mean_claim = round_up(mean, CLAIM_DIGITS)
    claimed = design.restated(risk=risk, claim=claim).with_caps({MEAN: mean_claim})
    return FrontierPoint(claim=claim, mean_claim=mean_claim, design=claimed)


def _undominated(points: Sequence[FrontierPoint | None]) -> Rows[FrontierPoint]:
    kept: Rows[FrontierPoint] = Rows()
    for point in sorted(filter(None, points), key=lambda point: (point.claim, point.mean_claim)):
        if not kept or point.mean_claim < kept[-1].mean_claim:
            kept.append(point)
    return kept


def _caps(best: Decimal, loosest: Decimal) -> list[Decimal]:
    """Densest near the best ratio, where a little room buys the most."""
    places = (np.arange(1, _CAPS + 1) / (_CAPS + 1)) ** 2
    return sorted({round_up(float(best) * float(loosest / best) ** place, _CAP_DIGITS) for place in places.tolist()})


def frontier(
    problem: Problem,
    *,
    tick: Number | None = None,
    menu: Sequence[Number] | None = None,
    max_ladders: int | None = None,
    time_limit: float | None = None,
    nodes: int | None = None,
    progress: Progress | None = None,
) -> Rows[FrontierPoint]:
    """Search for the best ratio in the mean, under each of several caps on the ratio at the problem's risk.

    Each point is proven to be reached by its design. None is proven to be the best.

    Parameters
    ----------
    problem : Problem
        Its risk, which must be below 1, says what the tail is.
    tick, menu, max_ladders : optional
        As for `build_design`.
    time_limit : float, optional
        Seconds for all the searches together. By default 60, or no limit with `nodes`. Ctrl-C also ends them.
    nodes : int, optional
        Stop after about this many nodes in all, which makes the result repeatable.
    progress : function, optional
        Called now and then with the best ratio of the current search, which is not yet checked, and a status.

    Returns
    -------
    list of FrontierPoint
        By rising `claim` and falling `mean_claim`, with `to_dict()` and `to_frame()`.

    Raises
    ------
    InputError
        If the risk is 1, or an option cannot be used.

    Examples
    --------
    >>> import tailcert
    >>> points = tailcert.frontier(tailcert.Problem(6, None, None, 0.3, 1, classes=[1, 2, 4]), nodes=60)
    >>> points[0].claim < points[-1].claim and points[0].mean_claim > points[-1].mean_claim
    True
    """
    from verify.building.mixtures.family import mixed_design

    risk = of_type(problem, Problem, "problem").risk
    if risk == MEAN:
        raise InputError("risk: got 1, at which the tail is the mean; allowed for a frontier: a risk below 1")
    effort = effort_for(time_limit, nodes, progress, FRONTIER_SECONDS)
    most = None if max_ladders is None else whole(max_ladders, "max_ladders", 1, limits.LADDERS)
    listed = None if menu is None else as_list(menu, "menu")
    neutral = replace(problem, risk=MEAN)
    tight = family_design(problem, tick=tick, menu=listed)
    start = mixed_design(price_list(problem, tick, listed), Criterion(risk), tight, most, effort.part(_TAIL_SHARE))
    best = claim_of(start)
    points = [_point(start, risk)]
    if effort.clock.left() <= 0:
        warn_out_of_time("only the best design in the tail was sought")
        return _undominated(points)

    neutral_tight = family_design(neutral, tick=tick, menu=listed)
    prices = price_list(neutral, tick, listed)
    share = (1 - _TAIL_SHARE) / (_CAPS + 1)
    in_the_mean = _point(mixed_design(prices, Criterion(MEAN), neutral_tight, most, effort.part(share)), risk)
    points.append(in_the_mean)
    loosest = best * _LOOSEST
    if in_the_mean is not None:
        loosest = min(max(in_the_mean.claim, best), loosest)
    caps = _caps(best, loosest)
    for done, cap in enumerate(caps):
        if effort.clock.left() <= 0:
            warn_out_of_time(f"only {done} of {len(caps)} points between the two ends were sought")
            break
        part = effort.part(1 / (len(caps) - done) if effort.nodes is None else share)
        criterion = Criterion(MEAN, also=(Cap(risk, cap),))
        start = mixed_design(prices, criterion, neutral_tight, most, part, start)
        points.append(_point(start, risk))
    return _undominated(points)
