"""A `Design` that was just built, beside the best single ladder; or the ruling on caps that it missed."""

import warnings
from decimal import Decimal
from typing import Any, NamedTuple

from instances.errors import SolverError
from instances.problem import Problem
from reports.ladders import design_in_words, short_reserve
from reports.risks import baseline_rows, beside_row, guarantee_text
from reports.terminal import Labelled
from reports.text import figure
from verify.bounds.interval import Bound, reserve_bound
from verify.building.claims import claim_of
from verify.building.price_lists import price_list
from verify.building.single_ladders.best import single_ladder_beside
from verify.designs.design import Design
from verify.designs.kinds import kind_of, ladder_count
from verify.every_instance.profile import every_draw, warn_of_worst_draw
from verify.fitting.refuting import Ruling


class Built(NamedTuple):
    """A design, how it was asked for, and the figures that stand beside it."""

    design: Design
    family: str  # as it was asked for. A search may return a design of another
    budget: str
    is_held_back: bool  # by caps or a limit on ladders, so that a freer mixture may gain much on it
    single: Decimal
    worst_draw: Decimal
    class_bound: Bound | None


def _class_bound(design: Design) -> Bound | None:
    """The LP that built the design also bounds every design with its reserve."""
    if design.family != "lp" or design.problem.classes is not None:
        return None
    try:
        return reserve_bound(design.problem, design.reserve)
    except SolverError as error:
        warnings.warn(f"{error}; the bound for this reserve is unknown", stacklevel=2)
        return None


def built(design: Design, family: str, budget: str, is_held_back: bool) -> Built:
    """Prove the figures that stand beside a design."""
    worst_draw = claim_of(design)
    if ladder_count(design) != 1:
        worst_draw, _ = every_draw(design)
    warn_of_worst_draw(worst_draw)
    return Built(
        design=design,
        family=family,
        budget=budget,
        is_held_back=is_held_back,
        single=claim_of(single_ladder_beside(design)),
        worst_draw=worst_draw,
        class_bound=_class_bound(design),
    )


def keys(found: Built) -> dict[str, Any]:
    """For JSON."""
    design = found.design
    made = {
        "budget": found.budget if found.family == "mixed" else None,
        "family": design.family,
        "claim": design.claim,
        "reserve": design.reserve or None,
        "ladders": ladder_count(design),
        **design.problem.document(),
        "also": [cap._asdict() for cap in design.also],
        "deterministic": found.single,
        "every_draw": found.worst_draw,
    }
    if found.class_bound is not None:
        made |= {"class_lower": found.class_bound.lower, "class": found.class_bound.scope}
    return made


def _family(found: Built) -> str | None:
    """The design's family. A search proves nothing about the mixtures that it did not find."""
    design = found.design
    if found.family != "mixed":
        return design.family
    if design.family == "mixed" and (ladder_count(design) != 1 or found.is_held_back):
        return f"mixed, the best that a search of {found.budget} found"
    from verify.building.mixtures.family import is_worth_searching

    name = "a single ladder" if ladder_count(design) == 1 else "tight, the balanced design"
    if is_worth_searching(price_list(design.problem, design.extra.get("tick"), design.extra.get("menu")), design, None):
        return f"{name}; a search of {found.budget} found no better mixture, though a longer one may"
    return f"{name}; on this problem a mixture has next to nothing to gain"


def answer(found: Built) -> list[Labelled]:
    """The guarantee, and what it is about."""
    design = found.design
    search = f"; the best found in {found.budget}" if found.family == "mixed" else ""
    return [
        ("ratio", guarantee_text(design.claim)),
        ("also", ", and ".join(map(str, design.also)) or None),
        ("design", design_in_words(design) + search),
        beside_row(design, found.single, found.worst_draw),
        ("problem", design.problem),
    ]


def rows(found: Built) -> list[Labelled]:
    """Every figure."""
    design = found.design
    made: list[Labelled] = [
        ("problem", design.problem),
        ("family", _family(found)),
        ("reserve", short_reserve(design.reserve) or None),
        ("ladders", len(kind_of(design).listed_ladders()) or None),
        ("claim", f"{design.claim}, proven on every instance"),
        *(("also", f"{cap}, proven") for cap in design.also),
        *baseline_rows(design, found.single, found.worst_draw),
    ]
    if found.class_bound is not None:
        made.append(("class bound", f"{figure(found.class_bound.lower, 'lower')}, for {found.class_bound.scope}"))
    return made


def missed_keys(ruling: Ruling, problem: Problem, budget: str) -> dict[str, Any]:
    """For JSON, where no design met the caps."""
    return {
        "verdict": ruling.verdict,
        "reason": ruling.reason,
        "budget": budget,
        **problem.document(),
        "lower": ruling.proof.bound,
        "lower_risk": ruling.risk,
    }
