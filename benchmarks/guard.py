"""The guard's speed, and a guarded bid price on the public hotel bookings, with no look-ahead."""

import runpy
import time
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

import tailcert
from verify.comparing.practice import emsr_b
from verify.fitting.scores import lead_interval

Nights = dict[int, list[tuple[int, float]]]

_EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "guard_a_bid_price.py"))
_ROOMS = 25
_CLASSES = [19, 50, 80, 120, 180, 260]
_WARM_UP = 30  # nights that are not scored; also the batch of the intervals
_CAPS = (8, 6, 5, 4)
_REQUESTS = 400


def _speed() -> Iterator[str]:
    problem = tailcert.Problem(200, 1, 100, 1, 0)
    values = np.geomspace(1, 100, _REQUESTS).round(4).tolist()
    seconds = {}
    for name, seller in (
        ("guard", partial(tailcert.Guard(problem, 6).offer, wish=True)),
        ("mechanism", tailcert.Mechanism(tailcert.build_design(problem), 0.5).offer),
    ):
        seconds[name] = []
        for value in values:
            start = time.perf_counter()
            seller(value)
            seconds[name].append(time.perf_counter() - start)
    mean, slowest = np.mean(seconds["guard"]), np.quantile(seconds["guard"], 0.99)
    ratio = mean / np.mean(seconds["mechanism"])
    yield f"200 units: {1e3 * mean:.2f} ms a request, {ratio:.0f} times Mechanism; 99% within {1e3 * slowest:.2f} ms"


def _class_of(rate: float) -> int:
    return bisect_right(_CLASSES, rate) - 1


def _emsr_b_revenues(nights: Nights, scored: list[int]) -> list[float]:
    """With standard nesting: a class's limit counts only the sales in it and in lower classes."""
    problem = tailcert.Problem(_ROOMS, None, None, 1, len(_CLASSES) - 1, classes=_CLASSES)

    @cache
    def limits(today: int) -> list[int]:
        recent = _EXAMPLE["recent"](nights, today)
        if not recent:
            return [_ROOMS] * len(_CLASSES)
        history = tailcert.as_history({str(at): [rate for _, rate in night] for at, night in enumerate(recent)})
        return [limit.limit for limit in tailcert.booking_limits(emsr_b(problem, history), 0)]

    def revenue(night: int) -> float:
        sold_up_to = np.zeros(len(_CLASSES), int)
        taken = 0.0
        for days_ahead, rate in nights[night]:
            fare = _class_of(rate)
            if (sold_up_to[fare:] < limits(night - days_ahead)[fare:]).all():
                sold_up_to[fare:] += 1
                taken += rate
        return taken

    return list(map(revenue, scored))


def _table(nights: Nights, problem: tailcert.Problem) -> Iterator[str]:
    scored = list(nights)[_WARM_UP:]
    revenues = {
        "first-come": [sum(rate for _, rate in nights[night][:_ROOMS]) for night in scored],
        "EMSR-b": _emsr_b_revenues(nights, scored),
    }
    for cap in (None, *_CAPS):
        try:
            found = [_EXAMPLE["revenue"](nights, night, problem, cap) for night in scored]
        except tailcert.InputError as error:
            yield str(error)
        else:
            revenues["the bid price" if cap is None else f"under the cap {cap}"] = found
    optima = np.array([sum(sorted(rate for _, rate in nights[night])[-_ROOMS:]) for night in scored])
    for name, found in revenues.items():
        leads = (lead_interval(np.subtract(found, revenues[rival]), _WARM_UP) for rival in ("first-come", "EMSR-b"))
        shown = " | ".join(f"{low:+.0f} to {high:+.0f}" for low, high in leads)
        yield f"| {name} | {np.mean(found):,.0f} | {shown} | {np.min(found / optima):.1%} |"


def guard(hotel: Path | None) -> Iterator[str]:
    """The hotel's rows have the revenue, its lead over first-come and over EMSR-b, and the worst night's share."""
    yield from _speed()
    if hotel is None:
        yield "skipped: give the hotel bookings with --hotel"
        return
    paid: Nights = _EXAMPLE["read_nights"](hotel, "arrival_date", "lead_time", "avg_price_per_room")
    rates = [rate for requests in paid.values() for _, rate in requests]
    yield f"at the rates paid, from {min(rates)} to {max(rates)}"
    yield from _table(paid, tailcert.Problem(_ROOMS, min(rates), max(rates), 1, 0))
    lowered = {day: [(ahead, _CLASSES[_class_of(rate)]) for ahead, rate in paid[day]] for day in paid}
    yield "on the six classes"
    yield from _table(lowered, tailcert.Problem(_ROOMS, None, None, 1, 0, classes=_CLASSES))
