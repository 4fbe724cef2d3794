"""How designs did on periods that they were not fitted to, and how sure the differences between them are."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from instances.display import Displayed, Rows
from instances.history import History
from instances.instance import Floats
from verify.designs.design import Design
from verify.every_instance.guarantee import guarantee_of, proven_ratio
from verify.one_instance.runners import run_periods
from verify.optimum import optima

FITTED = "fitted"

_UPPER_QUANTILE = 0.975  # for an interval of 95%
_FEWEST_BATCHES = 5


@dataclass(frozen=True, eq=False, repr=False)
class Score(Displayed):
    """How one rule did on later periods: a row of `Fit.out_of_sample`. Only its `guarantee` is proven.

    Attributes
    ----------
    name : str
        "fitted", a baseline, or a design that the fit was set against.
    share : float
        The mean over the periods of CVaR / OPT.
    revenue : float
        The mean over the periods and its luck, before any costs.
    worst_share : float
        CVaR / OPT in its worst period.
    worst_group : str
        That period.
    guarantee : Decimal
        The highest proven worst-case ratio among the designs that it used. It can be infinite.
    revenue_interval, share_interval : (float, float) or None
        An estimate of the fit's lead over this rule, at 95%, by the method of batch means.
        The fit's own row has none, nor has a history of fewer than five periods.
    shares, revenues : numpy.ndarray
        Each period's, in order of time.

    Examples
    --------
    >>> import tailcert
    >>> history = tailcert.synthetic_history(50, 400, groups=12, buyers=8)
    >>> found = tailcert.fit(history, tailcert.Problem(2, 50, 400, 0.5, 1), cap=8, holdout=0.5, pay="own", nodes=4)
    >>> [score.name for score in found.out_of_sample]
    ['fitted', 'first-come', 'fixed-price', 'emsr-b']
    """

    _headline = ("name", "share", "revenue", "worst_share", "guarantee")

    name: str
    share: float
    revenue: float
    worst_share: float
    worst_group: str
    guarantee: Decimal
    revenue_interval: tuple[float, float] | None
    share_interval: tuple[float, float] | None
    shares: Floats = field(repr=False)
    revenues: Floats = field(repr=False)


def lead_interval(leads: Floats, usual_batch: int) -> tuple[float, float] | None:
    """Student's interval on the means of batches, since neighbouring periods share a season and a design."""
    from scipy.special import stdtrit

    count = len(leads)
    if count < _FEWEST_BATCHES:
        return None
    size = max(usual_batch, math.isqrt(count))
    batches = np.array_split(leads, max(count // size, _FEWEST_BATCHES))
    mean = float(leads.mean())
    freedom = len(batches) - 1
    # Weighted by their sizes, the batches' means estimate the variance that one period adds to the total.
    variance = sum(len(batch) * (batch.mean() - mean) ** 2 for batch in batches) / freedom
    margin = float(stdtrit(freedom, _UPPER_QUANTILE) * math.sqrt(variance / count))
    return mean - margin, mean + margin


def scores(rules: Mapping[str, Sequence[Design]], later: Sequence[History], pay: str) -> Rows[Score]:
    """Each rule has one design for each of the `later` histories. The first is the fit, whose claims are proven."""
    histories = [history.in_time() for history in later]
    names = [name for history in histories for name in history.names]
    best = np.concatenate([optima(rules[FITTED][0].problem, history) for history in histories])
    block = len(histories[0]) if len(histories) > 1 else 1

    rows: Rows[Score] = Rows()
    for name, designs in rules.items():
        periods = [run_periods(design, history, pay) for design, history in zip(designs, histories, strict=True)]
        shares = np.concatenate([one.cvar for one in periods]) / best
        revenues = np.concatenate([one.revenue for one in periods])
        guarantee = max(
            design.claim if name == FITTED and design.claim else proven_ratio(guarantee_of(design))
            for design in set(designs)
        )
        revenue_interval = lead_interval(rows[0].revenues - revenues, block) if rows else None
        share_interval = lead_interval(rows[0].shares - shares, block) if rows else None
        score = Score(
            name=name,
            share=float(shares.mean()),
            revenue=float(revenues.mean()),
            worst_share=float(shares.min()),
            worst_group=names[int(shares.argmin())],
            guarantee=guarantee,
            revenue_interval=revenue_interval,
            share_interval=share_interval,
            shares=shares,
            revenues=revenues,
        )
        rows.append(score)
    return rows
