"""The design families: which applies where, and how each is built and certified."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from instances.arguments import as_list, of_type
from instances.documents import choice
from instances.errors import InputError, SoundnessError
from instances.numbers import Number, decimal, nearest, round_up, whole
from instances.problem import Problem
from verify.building import grids, posting, reserves
from verify.building.curves import Curves, Recursion
from verify.building.deterministic import deterministic_curves
from verify.designs.design import Design
from verify.every_instance.worst_case_proof import prove_worst_case
from verify.proofs import check_proof, new_proof

FAMILIES = ("tight", "neutral", "static", "capped", "dynamic", "lp", "deterministic")
PAPER_FAMILIES = ("neutral", "static", "dynamic", "capped")

_HEADROOM = 1 + 4e-6  # a claim depends on α alone, so that noise from the grid never reorders two designs
_CLAIM_DIGITS = 7
_ALPHA_DIGITS = 9
_SAME_RATIO = 1e-9


def _needs(family: str, problem: Problem) -> str | None:
    """What the family's theorem needs and the problem lacks."""
    if family == "neutral" and problem.risk != 1:
        return f"risk 1, got {problem.risk}"
    if family == "static" and problem.changes != 0:
        return f"changes 0, got {problem.changes}"
    if family == "dynamic" and problem.changes != problem.units - 1:
        return f"changes = units - 1 = {problem.units - 1}, got {problem.changes}"
    if family == "capped" and (problem.risk == 1 or problem.changes == 0):
        return f"risk below 1 and changes of at least 1, got risk {problem.risk} and changes {problem.changes}"
    return None


def paper_family(problem: Problem) -> str:
    """The paper's best family for the problem."""
    return next(family for family in PAPER_FAMILIES if not _needs(family, problem))


def checked_reserve(problem: Problem, reserve: Sequence[int]) -> list[int]:
    """A user's reserve, validated."""
    counts = [
        whole(units, f"reserve, level {at}", 1, problem.units)
        for at, units in enumerate(as_list(reserve, "reserve"), 1)
    ]
    whole(len(counts), "reserve (its number of levels, at most changes + 1)", 1, problem.changes + 1)
    if sum(counts) != problem.units:
        raise InputError(f"reserve: its levels hold {sum(counts)} units; allowed: exactly the {problem.units} for sale")
    reserves.regular_recursion(problem, counts)
    return counts


def _curves(problem: Problem, family: str, reserve: Sequence[int] | None) -> Curves:
    if family == "deterministic":
        return deterministic_curves(problem, reserve)
    if family == "capped":
        recursion, alpha = reserves.theorem_3(problem, reserve)
        return recursion.solve(alpha)
    if family in ("tight", "lp"):
        recursion = reserves.regular_recursion(problem, reserve or reserves.best_reserve(problem))
        if family == "lp":
            from verify.building.solved import lp_curves

            return lp_curves(recursion)
        return recursion.solve()
    if reserve and any(units > following for units, following in pairwise(reserve)):
        raise InputError(
            f"reserve: got {reserve}; allowed for {family!r}: levels that never shrink. 'tight' takes this one"
        )
    if reserve and family == "dynamic" and len(reserve) != problem.units:
        raise InputError(
            f"reserve: got {reserve}; allowed for 'dynamic': one unit in each level. 'tight' takes this one"
        )
    reserve = reserve or grids.even_split(problem.units, problem.changes + 1)
    return Recursion(reserve, float(problem.risk), problem.theta).solve()


def _likely_claims(problem: Problem, alpha: float) -> list[Decimal]:
    """Claims that a table with this α should meet, the best first."""
    claims = [round_up(alpha * _HEADROOM, _CLAIM_DIGITS)]
    if abs(alpha / problem.theta - 1) < _SAME_RATIO:  # posting L achieves exactly theta
        claims.insert(0, round_up(nearest(problem.theta, 14), _CLAIM_DIGITS))
    return claims


def _certified_claim(design: Design, likely: Sequence[Decimal]) -> Decimal:
    """The first of the `likely` claims that the checker accepts, or else the design's worst case, rounded up."""
    for claim in likely:
        proof = new_proof("worst-case", claim, claim=None, witness=None, design=design.table())
        if check_proof(proof).verdict == "holds":
            return claim
    proof, _, _ = prove_worst_case(design, None)
    if proof.bound is None:
        raise SoundnessError(f"the {design.family} design for {design.problem} has no finite proven ratio")
    return round_up(proof.bound, _CLAIM_DIGITS)


def build_design(
    problem: Problem,
    family: str = "tight",
    *,
    reserve: Sequence[int] | None = None,
    tick: Number | None = None,
    menu: Sequence[Number] | None = None,
) -> Design:
    """Build a design. The exact checker has verified its `claim` on every instance.

    Parameters
    ----------
    problem : Problem
        What the design is for.
    family : str, optional
        "tight", "lp" or "deterministic", which apply to every problem; or one of the paper's Theorems 1 to 4:
        "neutral", "static", "capped" or "dynamic".
    reserve : sequence of int, optional
        The units in each level. After the first level they must not shrink. By default they are searched for.
    tick : number, optional
        Prices are rounded down to multiples of this.
    menu : sequence of numbers, optional
        Prices are rounded down to one of these. The lowest must be at most L.

    Returns
    -------
    Design

    Raises
    ------
    InputError
        If the family does not apply to the problem, or the reserve, tick or menu cannot be used.
    SolverError
        If HiGHS fails on the family "lp".

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.build_design(tailcert.Problem(units=40, low=1, high=100, risk=0.2, changes=2))
    >>> design.reserve, design.claim
    ((16, 12, 12), Decimal('11.92746'))
    """
    of_type(problem, Problem, "problem")
    if lack := _needs(choice(family, FAMILIES, "family"), problem):
        raise InputError(
            f"family: {family!r} needs {lack}. The paper's family for these parameters is {paper_family(problem)!r}; "
            "'tight' applies to all"
        )
    menu = None if menu is None else as_list(menu, "menu")
    round_down = None if tick is None and menu is None else posting.rounding(problem, tick, menu)
    curves = _curves(problem, family, None if reserve is None else checked_reserve(problem, reserve))

    by_recursion = family not in ("lp", "deterministic")
    is_theorem_1 = problem.risk == 1 and by_recursion and (reserve is None or family != "tight")
    alpha = 1 + math.log(problem.theta) if is_theorem_1 else curves.alpha
    extra: dict[str, Any] = {"family": family, "changes": problem.changes, "alpha": nearest(alpha, _ALPHA_DIGITS)}
    if round_down is None:
        levels = curves.levels(problem)
    else:
        levels = posting.posted_levels(problem, curves, round_down)
        extra |= {"menu": [decimal(price, "menu") for price in menu]} if menu else {"tick": decimal(tick, "tick")}

    design = Design(problem.low, problem.high, problem.risk, levels, None, extra)
    likely = _likely_claims(problem, alpha) if by_recursion and round_down is None else []
    return Design(problem.low, problem.high, problem.risk, levels, _certified_claim(design, likely), extra)
