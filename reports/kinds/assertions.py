"""What a check on a history may assert, and the exact decision on it."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from instances.costs import not_negative
from instances.errors import InputError
from instances.history import History
from instances.numbers import decimal, round_down, round_up
from reports.suite.results import Result
from reports.suite.task import Task
from verify.designs.design import Design
from verify.one_instance.gates import exact_share
from verify.one_instance.runners import run_periods, runner_for

_CLEARLY_APART = 1e-9
_SHARE_DIGITS = 20

Runs: TypeAlias = Sequence[tuple[Design, History]]
"""Designs, each with the groups that it sells to."""


def least_share(task: Task) -> Decimal | None:
    """The share that the check asks for, validated."""
    if "least_share" not in task.options:
        return None
    share = decimal(task.options["least_share"], "least_share")
    if not 0 <= share <= 1:
        raise InputError(f"least_share: got {share}; allowed: [0, 1]")
    return share


def least_revenue(task: Task) -> Decimal | None:
    """The mean revenue of a period that the check asks for, validated."""
    return not_negative(task.options["least_revenue"], "least_revenue") if "least_revenue" in task.options else None


def require_revenue(result: Result, what: str, runs: Runs, least: Decimal) -> None:
    """Floating point decides it where the two are clearly apart, and exact arithmetic where a mixture's are not."""
    assert result.pay is not None
    groups = sum(len(history) for _, history in runs)
    revenue: float | Fraction = sum(run_periods(*run, result.pay).revenue.sum() for run in runs) / groups
    if any(runner_for(design).is_sampled_on_histories for design, _ in runs):
        result.fail("undecided", f"{what} is only an estimate with independent seeds, so least_revenue stays open")
        return
    if math.isclose(revenue, least, rel_tol=_CLEARLY_APART):
        exact = [runner_for(design).exact_revenue(history, result.pay) for design, history in runs]
        if None in exact:
            result.fail("undecided", f"{what} is about {revenue:.12g}, too near least_revenue = {least} to tell")
            return
        revenue = sum(filter(None, exact), Fraction(0)) / groups
    if revenue < least:
        result.fail("refuted", f"{what} is {round_down(revenue, 7)} a period, below least_revenue = {least}")


def require_share(result: Result, what: str, runs: Runs, least: Decimal) -> None:
    """Decide the assertion by the checker's exact figures for every group, and not by floating point."""
    groups = sum(len(history) for _, history in runs)
    sides = [
        [Fraction(side) * len(history) / groups for side in exact_share(design, history)] for design, history in runs
    ]
    low = round_down(sum(side for side, _ in sides), _SHARE_DIGITS)
    high = round_up(sum(side for _, side in sides), _SHARE_DIGITS)
    if high < least:
        shown = round_up(high, 4)
        result.fail("refuted", f"{what} is at most {shown if shown < least else high}, below least_share = {least}")
    elif low < least:
        result.fail(
            "undecided", f"{what} is {round_down(low, 15)} or a hair more, too near least_share = {least} to tell"
        )
