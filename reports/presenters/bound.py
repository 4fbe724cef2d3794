"""A `Bound`: how well any algorithm could do."""

from typing import Any

from instances.errors import InputError, SolverError, SoundnessError
from reports import charts
from reports.explaining import explanation_charts
from reports.presenters.measures import add_baseline, add_design, add_prices, add_worst_case, unless_flat
from reports.risks import baseline_rows
from reports.suite.results import EVERY, Result, best_design
from reports.terminal import Labelled
from reports.text import brief_figure, counted, design_name, figure, short_figure
from verify.bounds.explanation import explain
from verify.bounds.interval import Bound
from verify.bounds.schedule import termination
from verify.building.families import paper_family
from verify.building.price_lists import price_list
from verify.building.single_ladders.best import single_ladder
from verify.designs.design import Design, Level
from verify.designs.kinds import kind_of, ladder_count
from verify.every_instance.guarantee import worst_case
from verify.fitting.designing import build_design
from verify.proof_kinds import EVERY_ALGORITHM, GAME
from verify.proofs import proof_kind

_KEYS = ("lower", "upper", "gap", "scope", "method", "nodes", "seconds", "stopped", "kept", "any_units", "growth")
_KEYS_OF_THE_BASELINE = ("deterministic", "every_draw")
_QUANTILES = (0, 0.25, 0.5, 0.75, 0.9, 1)


def _one_price(found: Bound) -> Level | None:
    """The distribution of the single price, where a ceiling on it bounds every algorithm."""
    if found.prices and found.scope == EVERY_ALGORITHM:
        return found.prices[0]
    return None


def keys(found: Bound, budget: str) -> dict[str, Any]:
    """For JSON."""
    price = _one_price(found)
    return {key: getattr(found, key) for key in (*_KEYS, *_KEYS_OF_THE_BASELINE)} | {
        "verdict": "holds",
        "problem": found.problem.document(),
        "family": found.design.family,
        "reserve": found.design.reserve or None,
        "ladders": ladder_count(found.design),
        "prices": None if price is None else price.prices,
        "budget": budget,
    }


def _growth(found: Bound) -> str | None:
    if found.growth is None:
        return None
    return "the best ratio grows as theta" + ("" if found.growth == 1 else f"^(1/{found.growth})")


def _for_units(found: Bound) -> tuple[str, str]:
    """The words to follow the lower and the upper bound."""
    if not found.any_units:
        return "", ""
    return ", for any number of units", f" at any multiple of {counted(found.problem.units, 'unit')}"


def answer(found: Bound, budget: str) -> list[Labelled]:
    """The interval, and what it is about."""
    rivals = "no online algorithm has a lower ratio"
    if found.scope != EVERY_ALGORITHM:
        rivals = f"proven for {found.scope}"
    design = kind_of(found.design).summary()
    gap = short_figure(found.gap, "upper")
    search = None if found.stopped == termination.NO_SEARCH else f"{budget}; {found.stopped}"
    if found.stopped in (termination.OUT_OF_TIME, termination.OUT_OF_NODES):
        search = f"{budget}; a longer one may narrow the gap"
    for_lower, for_upper = _for_units(found)
    return [
        ("lower", f"{brief_figure(found.lower, 'lower')}: {rivals}{for_lower}"),
        ("upper", f"{brief_figure(found.upper, 'upper')}: {design} meets this{for_upper}, so the gap is {gap}"),
        ("growth", _growth(found)),
        ("problem", found.problem),
        ("search", search),
    ]


def rows(found: Bound, budget: str) -> list[Labelled]:
    """Every figure."""
    for_lower, for_upper = _for_units(found)
    made: list[Labelled] = [
        ("problem", found.problem),
        ("lower", f"{figure(found.lower, 'lower')}, proven for {found.scope}{for_lower}"),
        ("upper", f"{found.upper}, met by {kind_of(found.design).summary()} on every instance{for_upper}"),
        ("growth", _growth(found)),
        ("gap", figure(found.gap, "upper", 5)),
        *baseline_rows(found.design, found.deterministic, found.every_draw),
        ("method", found.method),
    ]
    if found.stopped != termination.NO_SEARCH:
        made += [("budget", budget), ("stopped", found.stopped)]
    price = _one_price(found)
    if price is not None:
        quantiles = [f"{share:.0%}: {float(price.price(share)):.5g}" for share in _QUANTILES]
        made.append(("price quantiles", ", ".join(quantiles)))
    return made


def _add_designs(result: Result, found: Bound, families: list[str]) -> dict[str, Design]:
    """Set each family's design beside the lower bound. Returns them by subject."""
    problem = found.problem
    designs = {}
    # A table that beats the tight design cannot have come from the search.
    winner = "mixed" if kind_of(found.design).listed_ladders() else "saved"
    built = {"tight": found.tight, "mixed": found.design, winner: found.design}
    best = ["tight"] if found.design is found.tight else [winner, "tight"]
    for listed in dict.fromkeys([*best, *families]):
        family = paper_family(problem) if listed == "paper" else listed
        subject = f"paper ({family})" if listed == "paper" else family
        try:
            designs[subject] = built.get(family) or build_design(problem, family)
        except (SolverError, InputError) as error:
            result.fail("undecided" if isinstance(error, SolverError) else "bad input", f"{subject}: {error}")
            continue
        checked = worst_case(designs[subject])
        add_worst_case(result, subject, checked)
        add_design(result, subject, designs[subject])
        if checked.verdict != "holds" or checked.upper is None or checked.upper < found.lower:
            raise SoundnessError(f"the {subject} design contradicts its claim or the lower bound: {checked.reason}")
    return designs


def _charts(found: Bound, designs: dict[str, Design]) -> list[charts.Chart]:
    named = {design_name(subject): design for subject, design in designs.items()}
    made = unless_flat(charts.stopping_chart(named, float(found.lower)))
    if proof_kind(found.proof) is GAME:
        made += explanation_charts(explain(found))[:1]
    for chart in made:  # all bounds share one table, so each chart names its own problem
        chart["title"] += f", for {found.problem}"
    return made


def interval_text(found: Bound, budget: str | None) -> str:
    """What is proven, and what that rests on."""
    interval = f"[{figure(found.lower, 'lower')}, {figure(found.upper, 'upper')}]"
    every = "; the lower end holds for any number of units" if found.any_units else ""
    return f"the best ratio lies in {interval}, by {found.method} (search: {budget}){every}"


def record(result: Result, found: Bound, families: list[str], has_charts: bool) -> None:
    """For a report, with the designs of these `families` beside it."""
    result.message = interval_text(found, result.budget)
    if found.any_units:
        result.remarks[EVERY] = "any number of units"
    proof = result.attach(found.proof)
    result.add(EVERY, "lower", found.lower, "proven", proof)
    result.add(EVERY, "gap", found.gap, "proven", proof)

    designs = _add_designs(result, found, families)
    best = best_design(result)
    if best is not None:
        single = single_ladder(price_list(found.problem, None, None))
        add_baseline(result, best.subject, designs[best.subject], single)
    if has_charts:
        add_prices(result, found.design, f"the best design, for {found.problem}")
        result.charts += _charts(found, designs)
