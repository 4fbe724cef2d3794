"""Designs' exact figures on a history, for the assertions that decide a gate."""

from decimal import Decimal
from fractions import Fraction

from instances.history import History
from instances.numbers import round_down, round_up
from verify.designs.design import Design
from verify.one_instance.runners import runner_for

_SHARE_DIGITS = 20  # each group's exact share is rounded outward to this, so that their sum stays short


def exact_share(design: Design, history: History) -> tuple[Decimal, Decimal]:
    """Two close numbers between which the mean of CVaR / OPT lies, from the checker's figures for every group."""
    least = most = Fraction(0)
    for figures in runner_for(design).exact_figures(history):
        lowest_share = highest_share = figures["cvar"] / figures["optimum"]
        if "least_ratio" in figures:  # on a grid, the CVaR is only a bound from below
            highest_share = 1 / figures["least_ratio"]
        least += Fraction(round_down(lowest_share, _SHARE_DIGITS))
        most += Fraction(round_up(highest_share, _SHARE_DIGITS))
    return round_down(least / len(history), _SHARE_DIGITS), round_up(most / len(history), _SHARE_DIGITS)
