"""A bid price from recent nights, with and without a guard. The bookings are synthetic.

The rule sees only nights that had ended when the request came.
"""

import csv
from collections import defaultdict
from datetime import date
from pathlib import Path
from statistics import fmean

import tailcert

RECENT_NIGHTS = 14


def read_nights(path, night="night", lead="days_ahead", rate="rate"):
    """Each night's requests as (days ahead, rate), in the order in which they came. A night is a day's number."""
    nights = defaultdict(list)
    with open(path, newline="") as file:
        for row in csv.DictReader(file):
            nights[date.fromisoformat(row[night]).toordinal()].append((int(row[lead]), float(row[rate])))
    return {day: sorted(requests, key=lambda request: -request[0]) for day, requests in sorted(nights.items())}


def recent(nights, today):
    """The requests of the last nights that had ended by today."""
    return [nights[day] for day in range(today - RECENT_NIGHTS, today) if day in nights]


def bid_price(nights, night, days_ahead, rooms_left):
    """What the last of the rooms that are left would still have fetched from this lead time on, in recent nights."""
    fetched = []
    for requests in recent(nights, night - days_ahead):
        to_come = sorted((rate for ahead, rate in requests if ahead < days_ahead), reverse=True)
        fetched.append(to_come[rooms_left - 1] if len(to_come) >= rooms_left else 0)
    return fmean(fetched or [0])


def revenue(nights, night, problem, cap=None):
    """One night under the bid price, and under a guard if there is a cap."""
    guard = cap and tailcert.Guard(problem, cap)
    taken = []
    for days_ahead, rate in nights[night]:
        rooms_left = problem.units - len(taken)
        wish = rooms_left > 0 and rate >= bid_price(nights, night, days_ahead, rooms_left)
        if guard.offer(rate, wish) if guard else wish:
            taken.append(rate)
    return sum(taken)


if __name__ == "__main__":
    nights = read_nights(Path(__file__).with_name("bookings.csv"))
    problem = tailcert.Problem(units=10, low=50, high=400, risk=1, changes=0)
    later = list(nights)[30:]
    first_come = fmean(sum(rate for _, rate in nights[night][: problem.units]) for night in later)
    print(f"first-come takes {first_come:.0f} a night")
    print(f"the bid price takes {fmean(revenue(nights, night, problem) for night in later):.0f}, with no guarantee")
    for cap in (6, 4, 3.5):
        revenues = {night: revenue(nights, night, problem, cap) for night in later}
        print(f"under the cap {cap} it takes {fmean(revenues.values()):.0f}")
        for night, taken in revenues.items():
            assert sum(sorted(rate for _, rate in nights[night])[-problem.units :]) <= cap * taken
