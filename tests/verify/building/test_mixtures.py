"""The searches for designs: mixtures, and designs on menus, ticks and classes."""

from decimal import Decimal
from fractions import Fraction
from itertools import combinations, pairwise

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailcert import InputError, Ladder, Mixture, Problem, bound, build_design, worst_case

FARES = [89, 129, 189, 279, 419]
MENU = Problem(24, 89, 600, 0.5, 1)
CLASSES = Problem(24, None, None, 0.5, 1, FARES)


def posted(design):
    if isinstance(design, Mixture):
        return {price for ladder in design.ladders for _, price in ladder.rungs}
    return {price for level in design.levels for _, price in level.prices}


def test_a_mixture_beats_one_seed_and_is_repeatable():
    first, second = (build_design(Problem(40, 1, 100, 0.4, 1), "mixed", nodes=30) for _ in range(2))
    assert first == second and first.claim < 16 and first.changes == 1
    assert first.claim / worst_case(first).lower < 1.000001


@pytest.mark.ci_only
def test_a_thousand_units():
    problem = Problem(1000, 1, 20, 0.3, 2)
    assert build_design(problem, "mixed", nodes=60).claim < build_design(problem).claim * Decimal("0.99")


@pytest.mark.parametrize("problem", [Problem(9, 1, 50, 1, 2), Problem(9, 1, 50, 0.7, 0), Problem(3, 2, 2, 0.5, 1)])
def test_tight_is_returned_without_a_search_where_it_is_optimal(problem):
    told = []
    assert build_design(problem, "mixed", progress=lambda *status: told.append(status)) == build_design(problem)
    assert told == []


def test_an_interrupt_or_no_time_returns_a_certified_design():
    def interrupt(ratio, status):
        if ratio < 17 and "checking" not in status:
            raise KeyboardInterrupt

    problem = Problem(40, 1, 100, 0.4, 1)
    assert build_design(problem, "mixed", nodes=300, progress=interrupt).claim < 17
    assert build_design(problem, "mixed", time_limit=1e-6).claim <= build_design(problem).claim


@pytest.mark.ci_only
def test_few_ladders():
    problem = Problem(40, 1, 100, 0.4, 1)
    designs = [build_design(problem, "mixed", max_ladders=count, nodes=20) for count in (1, 3, 10)]
    assert [len(design.ladders) for design in designs] == [1, 3, 10]
    assert float(designs[0].claim) == pytest.approx(float(build_design(problem, "deterministic").claim), rel=1e-4)
    assert designs[2].claim < 16.3 < designs[1].claim < build_design(problem).claim


@pytest.mark.parametrize(
    ("problem", "menu", "one_ladder", "mixed"), [(MENU, FARES, 4.31655, 4.13969), (CLASSES, None, 2.99802, 2.84458)]
)
def test_reference_menus(problem, menu, one_ladder, mixed):
    assert float(build_design(problem, "deterministic", menu=menu).claim) == pytest.approx(one_ladder, abs=1e-5)
    assert build_design(problem, menu=menu).claim <= one_ladder
    design = build_design(problem, "mixed", menu=menu, nodes=400)
    assert design.claim <= mixed and posted(design) <= set(FARES) and design.problem == problem


def staged_ratio(rungs, stops):
    """`stops` pairs each value at which buyers stop with the highest price that they pay."""
    units = sum(count for count, _ in rungs)
    return max(
        Fraction(units * value, sum(count * price for count, price in rungs if price <= paid)) for value, paid in stops
    )


@pytest.mark.ci_only
@settings(max_examples=40)
@given(
    st.integers(1, 9),
    st.integers(0, 3),
    st.lists(st.integers(11, 90), max_size=5, unique=True).map(sorted),
    st.booleans(),
    st.sampled_from([0.2, 0.7, 1]),
)
def test_the_single_ladder_is_the_best_by_enumeration(units, changes, higher, as_classes, risk):
    menu = [10, *higher]
    changes = min(changes, units - 1)
    problem = Problem(units, 10, 90, risk, changes, menu if as_classes else None)
    stops = list(zip(menu if as_classes else [*higher, 90], menu, strict=True))
    best = min(
        staged_ratio(
            [
                (end - start, price)
                for (start, end), price in zip(pairwise([0, *cuts, units]), [10, *prices], strict=True)
            ],
            stops,
        )
        for count in range(changes + 1)
        for cuts in combinations(range(1, units), count)
        for prices in combinations(higher, count)
    )
    single = build_design(problem, "deterministic", menu=None if as_classes else menu)
    assert best <= single.claim < best * Fraction("1.0000011")
    assert build_design(problem, menu=None if as_classes else menu).claim <= single.claim


@settings(max_examples=14)
@given(
    st.integers(2, 7),
    st.integers(0, 3),
    st.sampled_from([1.2, 6, 1e4]),
    st.sampled_from([1e-7, 0.15, 0.5, 0.9, 1]),
    st.sampled_from([{}, {"tick": "0.3"}, {"menu": [0.5, 1, 1.1, 2, 6, 77]}, {"max_ladders": 2}]),
)
def test_mixed_keeps_every_restriction_and_is_never_worse_than_tight(units, changes, theta, risk, options):
    problem = Problem(units, 1, min(theta, 50) if "tick" in options else theta, risk, min(changes, units - 1))
    design = build_design(problem, "mixed", nodes=8, **options)
    assert worst_case(design).verdict == "holds" and design.problem == problem and design.changes <= problem.changes
    if "max_ladders" in options:
        assert len(design.ladders) <= 2 if isinstance(design, Mixture) else len(posted(design)) <= 2 * (changes + 1)
        return
    assert design.claim <= build_design(problem, **options).claim
    if "tick" in options:
        assert all(price % Decimal("0.3") == 0 for price in posted(design))
    if "menu" in options:
        assert set(map(float, posted(design))) <= set(options["menu"])


def test_a_menu_with_classes_posts_the_menu():
    design = build_design(CLASSES, "mixed", menu=[85, 125, 126, 275], nodes=8)
    assert posted(design) <= {85, 126, 275} and design.classes == CLASSES.classes


@pytest.fixture(scope="module")
def lower_bounds():
    return {}


@settings(max_examples=80)
@given(oracle.mixtures() | oracle.mixtures([2, 3, 8]))
def test_no_mixture_is_below_a_proven_lower_bound(lower_bounds, design):
    if design.problem.units > 3 or design.risk not in (Decimal("0.5"), 1):
        design = Mixture(
            2,
            8,
            0.5,
            [Ladder(one.weight, [(1, 2), (1, one.rungs[-1][1])]) for one in design.ladders],
            classes=design.classes,
        )
    if design.problem not in lower_bounds:
        lower_bounds[design.problem] = bound(design.problem, nodes=8, time_limit=None).lower
    assert (worst_case(design).upper or Decimal("Infinity")) >= lower_bounds[design.problem]


def test_both_sides_meet_on_classes():
    found = bound(Problem(4, None, None, 0.5, 1, [1, 2, 5]), nodes=400, time_limit=None)
    assert found.gap < 1.002 and found.upper <= found.tight.claim and worst_case(found.design).upper <= found.upper


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("mixed", {"reserve": [12, 12]}, "reserve: does not apply"),
        ("tight", {"max_ladders": 3}, "only to the family 'mixed'"),
        ("mixed", {"max_ladders": 0}, "max_ladders: got 0"),
        ("mixed", {"menu": [90]}, "lowest price is 90"),
    ],
)
def test_refusals(family, options, message):
    with pytest.raises(InputError, match=message):
        build_design(MENU, family, **options)
