"""What every seller at a booking desk shares: a lock, the parts of a state, and what to do with odd rates."""

import hashlib
import threading
from bisect import bisect_right
from copy import copy
from decimal import Decimal
from fractions import Fraction
from typing import Any

from instances.arguments import of_type
from instances.display import Displayed
from instances.documents import json_text, typed
from instances.errors import InputError
from instances.numbers import Number, brief, decimal, tidy
from instances.problem import Problem, listed

SELLING = threading.RLock()  # one for all sellers, since a lock of its own would keep a seller from being copied

_SETTLE_IT = "clip=True or drop=True does with it what those options do in a fit"


def _canonical(value: Any) -> Any:
    """Some keys, with each number spelled in one way."""
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_canonical, value))
    return tidy(value) if isinstance(value, Decimal) else value


def digest_of(keys: dict[str, Any]) -> str:
    """The hash that ties a selling state to what it was made with."""
    return hashlib.sha256(json_text(_canonical(keys)).encode()).hexdigest()


def read_fraction(text: object, place: str) -> Fraction:
    """A number of a selling state, which is spelled as a decimal or as p/q."""
    top, slash, bottom = typed(text, str, place).partition("/")
    divisor = decimal(bottom, place) if slash else Decimal(1)
    if not divisor:
        raise InputError(f"{place}: {brief(text)} is not a number")
    return Fraction(decimal(top, place)) / Fraction(divisor)


class Desk(Displayed):
    """The base of a seller that threads may share. A copy has sales of its own."""

    def __init__(self, problem: Problem, clip: bool, drop: bool) -> None:
        self._problem = problem
        self._clip = of_type(clip, bool, "clip")
        self._drop = of_type(drop, bool, "drop")
        self._buyers = 0

    def __getstate__(self) -> dict[str, Any]:
        with SELLING:
            return {name: copy(part) if isinstance(part, dict | list) else part for name, part in vars(self).items()}

    def _admitted(self, value: Number) -> Fraction | None:
        """The next buyer's value, as the reading options of the same names would leave it. None if they drop it."""
        problem = self._problem
        with SELLING:
            place = f"buyer {self._buyers + 1}"
            worth = decimal(value, place)
            classes = problem.classes
            allowed = min(max(worth, problem.low), problem.high)
            if classes is not None:
                allowed = classes[max(bisect_right(classes, worth) - 1, 0)]
            if allowed != worth and not (self._clip or self._drop):
                fault = f"is outside [{problem.low}, {problem.high}]"
                if classes is not None and problem.low <= worth <= problem.high:
                    fault = f"is not one of the classes {listed(classes)}"
                raise InputError(f"{place}: value {worth} {fault}; {_SETTLE_IT}")
            self._buyers += 1
        # To clip would make a buyer of a refund, or of a guest below the lowest class.
        is_no_buyer = worth <= 0 if classes is None else worth < classes[0]
        if allowed != worth and self._drop and (is_no_buyer or not self._clip):
            return None
        return Fraction(allowed)
