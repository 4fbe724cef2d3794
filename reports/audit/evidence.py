"""What the audit's rows share: the form of their evidence, and the paper's formulas as printed."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from instances.families import random_instance
from instances.instance import Instance
from instances.numbers import Number
from instances.problem import Problem
from verify.designs.design import Design
from verify.fitting.designing import build_design
from verify.proofs import Proof


class Evidence(NamedTuple):
    """Whether the row's statement, or its erratum, was found; and the figures that say so."""

    found: bool
    text: str
    proofs: Sequence[Proof | None] = ()


@cache
def built(family: str, units: int, changes: int, risk: Number, high: Number = 100, low: Number = 1) -> Design:
    """A design that several rows may use."""
    return build_design(Problem(units, low, high, risk, changes), family)


def alpha_of(design: Design) -> float:
    """The α of a built design's theorem."""
    return float(design.extra["alpha"])


def sample_instances(design: Design) -> Iterator[Instance]:
    """Thirty synthetic instances, short and long, in every order."""
    for seed in range(30):
        order = ("random", "ascending", "descending")[seed % 3]
        yield random_instance(design.low, design.high, 3 + 2 * seed, seed=seed, order=order, distribution="log-uniform")


def static_price(seed: float, alpha: float, risk: float) -> float:
    """Theorem 2's price in units of L, as printed. At risk 1 it divides by zero."""
    past = seed - 1 + risk * (1 - 1 / alpha)
    terms = math.floor(past / (1 - risk)) + 1
    return 1 + sum((alpha / risk * (past - (j - 1) * (1 - risk))) ** j / math.factorial(j) for j in range(1, terms + 1))


def static_alpha(theta: float, risk: float) -> float:
    """The root of φ(1) = U in Theorem 2."""
    from scipy.optimize import brentq

    return float(brentq(lambda alpha: static_price(1, alpha, risk) - theta, 1, theta + 1, xtol=1e-13))


def neutral_area(position: float, alpha: float) -> float:
    """The integral of Theorem 1's price curve from 0 to a share of the units."""
    return position if position < 1 / alpha else float(np.exp(alpha * position - 1)) / alpha
