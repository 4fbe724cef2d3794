"""The checker agrees with its twin on random proofs of every kind, right up to the edge of what they prove.

The cases are drawn once from a fixed seed, with the twin's answers. A mutation run then pays only for the checker.
"""

import random
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate, pairwise, product

import numpy as np
import pytest
import twin
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from random_proofs import HAIR, PRICES, RISKS, VALUES, proof_of, some_costs, some_levels, spelled

from verify.checker import FORMAT_3, check_document, cuts, fields, floor, game, paths
from verify.checker.design import read_design

PARTS = range(10)  # each kind's cases are cut into this many tests
WITH_COSTS = range(4, 9)
FALLING = range(8, 10)


def scaled(value, unit):
    return Decimal(value) * unit


def linear(lots, gains):
    return np.outer(gains, range(lots + 1))


def some_tree(draw, stages, depth):
    if depth and draw.random() < 0.6:
        split = {"split": [draw.randrange(stages), draw.randint(0, 9)]}
        return [split, *some_tree(draw, stages, depth - 1), *some_tree(draw, stages, depth - 1)]
    pivots = [None, None, -3, -1, 0, 0, 0, 1, 1, 2, 4]
    some = [[draw.randrange(stages), draw.choice(pivots), draw.choice([0, 1, 7, 999, 10**9 + 7])] for _ in range(4)]
    return [{"ratio": draw.choice([1, Decimal("1.25"), Decimal("1.7"), 2, 3]), "cuts": some[: draw.randint(0, 4)]}]


def some_game(draw, has_costs=False):
    units = draw.randint(1, 5)
    values = sorted(draw.sample([1, 2, 3, 5, Decimal("6.5"), 8, 13], draw.randint(1, 4)))
    counted = draw.random() < 0.7
    tail = draw.choice([100_000, 333_333, 500_000, 900_001, 10**6])
    return proof_of(
        "game",
        Fraction(1),
        problem={"units": units, "low": 1, "high": 13, "risk": Decimal(tail) / 10**6, "changes": draw.randint(0, 3)}
        | (some_costs(draw, units, 1) if has_costs else {}),
        values=values,
        tail=tail,
        step=draw.choice([1, "1/2", "2/3", 2]),
        shifts=sorted(draw.choice([0, 0, 1, 2, 3]) for _ in values),
        lot=draw.choice([1, 1, draw.randint(1, units)]) if counted else 1,
        counted=counted,
        tree=some_tree(draw, len(values), 2),
    )


def rewards_found(proof, monkeypatch):
    """As `twin.game_rewards`, by listening in on the checker."""
    heard = []
    real = game.greatest_reward
    board, optima = game.read_game(proof, fields.problem(proof))
    with monkeypatch.context() as patch:
        patch.setattr(game, "greatest_reward", lambda *given: heard.append(real(*given)) or heard[-1])
        for leaf, box in game.leaves(proof["tree"], board):
            heard.clear()
            try:
                is_closed = game.leaf_closes(leaf, box, board, optima, proof["tail"])
            except fields.Invalid:
                yield "invalid"
                continue
            assert is_closed == (not heard or heard[0] < 0)
            yield heard[0] if heard else None


def game_verdict(rewards):
    return "holds" if all(reward is None or (reward != "invalid" and reward < 0) for reward in rewards) else "refuted"


@cache
def games(part):
    draw = random.Random(part)
    return [
        (proof, list(twin.game_rewards(proof))) for proof in (some_game(draw, part in WITH_COSTS) for _ in range(90))
    ]


@pytest.mark.parametrize("part", PARTS)
def test_games(part, monkeypatch):
    for proof, rewards in games(part):
        assert list(rewards_found(proof, monkeypatch)) == rewards, proof
        assert check_document(proof).verdict == game_verdict(rewards), proof


def test_the_games_end_both_ways():
    assert {game_verdict(rewards) for part in PARTS for _, rewards in games(part)} == {"holds", "refuted"}


def test_games_for_any_number_of_units(monkeypatch):
    draw = random.Random(0)
    closed = set()
    for _ in range(240):
        proof = some_game(draw)
        units = proof["problem"]["units"]
        proof["problem"] |= {"any_units": True, "costs": [draw.choice([0, Decimal("0.5"), 2])] * units}
        proof |= {"format": fields.FORMAT_4, "counted": True, "lot": f"{units}/{draw.randint(1, 4)}"}
        proof["problem"]["salvage"] = Decimal("0.1")
        rewards = list(twin.game_rewards(proof))
        assert list(rewards_found(proof, monkeypatch)) == rewards, proof
        closed |= {reward < 0 for reward in rewards if isinstance(reward, int)}
    assert closed == {True, False}


@cache
def games_with_bends():
    draw = random.Random(0)
    proofs = [some_game(draw) for _ in range(90)]
    for proof in proofs:
        for leaf in (node for node in proof["tree"] if "cuts" in node):
            stage = draw.randrange(len(proof["values"]))
            leaf["cuts"].append([stage, draw.choice([0, 0, 0, 1, 2]), draw.choice([999, 10**7]), draw.randint(1, 999)])
    return [(proof, list(twin.game_rewards(proof))) for proof in proofs]


def test_games_with_bends(monkeypatch):
    """The checker may round a bend's reward one further."""
    for proof, rewards in games_with_bends():
        assert list(rewards_found(proof, monkeypatch)) == pytest.approx(rewards, abs=1), proof
    assert {game_verdict(rewards) for _, rewards in games_with_bends()} == {"holds", "refuted"}


@pytest.mark.slow
@given(st.randoms(use_true_random=False))
def test_any_game(draw):
    proof = some_game(draw, draw.random() < 0.5)
    with pytest.MonkeyPatch.context() as monkeypatch:
        assert list(rewards_found(proof, monkeypatch)) == list(twin.game_rewards(proof))


@cache
def ramps():
    """Small enough to try them all. A high pivot in a raised box is where the best quantile is not the welfare."""
    cases = []
    for tail, pivot, least, most in product((200_000, 700_000), range(-1, 6), (2, 7), (7, 11)):
        with suppress(ValueError):
            rewards = [twin.cut_reward(pivot, 1000, w, tail, Fraction(3, 2), least, most) for w in range(most + 1)]
            cases.append(((1000, pivot, tail * 3 // 2, 10**6 - tail, least, most), rewards))
    return cases


def test_ramps():
    for given_cut, rewards in ramps():
        assert cuts.ramp_reward(*given_cut).tolist() == rewards, given_cut


@cache
def rewarded_paths():
    """Rewards that jump at a few welfares, so that the best path needs many sales, each of the right size."""
    draw = random.Random(0)
    cases = []
    for _ in range(60):
        gains = sorted(draw.sample(range(1, 9), 4))
        board = paths.Game(draw.choice([None, 2, 3, 4]), linear(4, gains), [0] * 4, [0] * 4)
        needs = list(accumulate(gains))  # met by one sale at every stage
        rewards = {s: draw.randint(1, 9) * (np.arange(board.top(s) + 1) >= needs[s]) for s in range(4)}
        totals = []
        for path in twin.paths(4, 4, board.sales or 4):
            held = accumulate((sold or 0) * gain for sold, gain in zip(path, gains, strict=True))
            totals.append(sum(rewards[s][welfare] for s, welfare in enumerate(held)))
        cases.append((board, rewards, max(totals)))
    return cases


def test_paths_with_many_sales():
    for board, rewards, best in rewarded_paths():
        assert paths.greatest_reward(board, rewards) == best, board


@pytest.mark.parametrize("sales", [2, 3])
def test_paths_with_more_stages_than_welfares(sales):
    """The states after a first sale are then kept in a table."""
    draw = random.Random(0)
    stages = 7
    board = paths.Game(sales, linear(1, [1] * stages), [1] * stages, [0] * stages)
    every_path = list(twin.paths(1, stages, sales))
    for _ in range(10):
        rewards = {s: np.cumsum(draw.choices([0, 0, 1, 9], k=board.top(s) + 1)) for s in range(stages)}
        held = [accumulate(0 if sold is None else sold + 1 for sold in path) for path in every_path]
        best = max(sum(rewards[s][welfare] for s, welfare in enumerate(line)) for line in held)
        assert paths.greatest_reward(board, rewards) == best


def some_ladders(draw, in_order):
    units = draw.randint(1, 4)
    ladders = []
    ends = None
    for _ in range(draw.randint(1, 3)):
        if ends is None or not in_order:
            ends = [0, *sorted(draw.sample(range(1, units), draw.randint(0, min(2, units - 1)))), units]
        prices = [2 if draw.random() < 0.8 else draw.choice(PRICES), *(draw.choice(PRICES) for _ in ends[2:])]
        rungs = zip((b - a for a, b in pairwise(ends)), sorted(prices) if in_order else prices, strict=True)
        ladders.append({"weight": draw.randint(1, 5), "rungs": list(map(list, rungs))})
    return ladders


def in_other_units(document, unit):
    """The same with all values and prices times `unit`, so that 1 is nothing special."""
    if isinstance(document, list):
        return [in_other_units(entry, unit) for entry in document]
    if not isinstance(document, dict):
        return document
    changed = {key: in_other_units(entry, unit) for key, entry in document.items()}
    changed |= {key: scaled(document[key], unit) for key in ("low", "high", "value", "salvage") if key in document}
    changed |= {
        key: [scaled(v, unit) for v in document[key]] for key in ("classes", "buyers", "costs") if key in document
    }
    return changed | {
        key: [[a, scaled(b, unit)] for a, b in document[key]] for key in ("prices", "rungs") if key in document
    }


def some_setting(draw, in_order=False, has_costs=False, falls=False):
    """A design, buyers for it, and a witness."""
    design = {"low": 2, "high": draw.choice([8, 8, 8, 5, 2]), "risk": draw.choice(RISKS)}
    allowed = [value for value in VALUES if value <= design["high"]]
    if draw.random() < 0.55:
        design["levels"] = some_levels(draw, in_order)
        for level in design["levels"] * falls:
            prices = draw.sample([price for _, price in level["prices"]], len(level["prices"]))
            level["prices"] = [[seed, price] for (seed, _), price in zip(level["prices"], prices, strict=True)]
    else:
        design["ladders"] = some_ladders(draw, in_order)
        if draw.random() < 0.3:
            allowed = design["classes"] = sorted(draw.sample(allowed, draw.randint(1, min(3, len(allowed)))))
    if has_costs:
        design |= some_costs(draw, twin.Design(design).units, allowed[0])
    buyers = [draw.choice(allowed) for _ in range(draw.choice([1, 3, 6, 12, 20]))]
    buyers = [buyer for buyer in buyers for _ in range(draw.choice([1, 1, 2, 4]))]
    witness = {"value": draw.choice(allowed)}
    if "levels" in design:
        risk = design["risk"]
        start, gap = (draw.choice([0, (1 - risk) / 2]) for _ in range(2))
        witness["tail"] = [[start, start + risk / 2], [start + risk / 2 + gap, start + risk + gap]]
    setting = {"design": design, "buyers": buyers, "witness": draw.choice([witness, witness, {"buyers": buyers}, None])}
    return in_other_units(setting, draw.choice([1, Decimal("0.01")]))


def threshold(is_enough):
    """Two numbers close together, the higher of which is enough."""
    low, high = Fraction(0), Fraction(4096)
    for _ in range(26):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return [low, high, high.limit_denominator(200)]  # the last is often the threshold itself


@cache
def instances(part):
    draw = random.Random(part)
    cases = []
    for _ in range(40):
        setting = some_setting(draw, has_costs=part in WITH_COSTS, falls=part in FALLING)
        figures = twin.Design(setting["design"]).figures(setting["buyers"])
        ratio = figures.get("ratio", Fraction(10**6))
        bound, claim = (draw.choice([ratio, ratio, ratio + 1, ratio - HAIR, None]) for _ in range(2))
        holds = "ratio" in figures and bound is not None and ratio <= min(bound, claim or bound)
        cases.append((proof_of("instance", bound, claim=spelled(claim), **setting), holds, figures))
    return cases


@pytest.mark.parametrize("part", PARTS)
def test_instances(part):
    for proof, holds, figures in instances(part):
        finding = check_document(proof)
        assert (finding.verdict, finding.figures) == ("holds" if holds else "refuted", figures), proof


def theorem_for(draw, design):
    """The keys that choose a theorem, the twin's test of a ratio under it, and ratios at the edge of what it proves."""
    if draw.random() < 0.5:
        edges = [0, *sorted({Decimal(draw.randint(1, 9)) / 10 for _ in range(draw.randint(0, 3))}), 1]
        ratio = design.floor_ratio(edges)
        near = [Fraction(4096)] if ratio is None else [ratio, ratio - HAIR]
        return {"floor": {"cells": edges}}, lambda stated: ratio is not None and ratio <= stated, near
    table = design.regular_table()
    if table is None:
        return {}, lambda stated: False, [Fraction(4096)]
    meets = partial(twin.regular_meets, list(table.stretches(design.risk, [design.high])), design.low, design.high)
    return {}, meets, threshold(meets)


@cache
def worst_cases(part):
    draw = random.Random(part)
    cases = []
    for _ in range(50):
        setting = some_setting(draw, in_order=draw.random() < 0.75, has_costs=part in WITH_COSTS, falls=part in FALLING)
        design = twin.Design(setting["design"])
        keys, meets, near = theorem_for(draw, design)
        reached = 0 if setting["witness"] is None else design.witness_ratio(setting["witness"])
        ratios = [None, *near, near[0] + 1, Fraction(1), 1 - HAIR, *([reached, reached - HAIR] if reached else [])]
        pairs = [(draw.choice(ratios), draw.choice(ratios), reached) for _ in range(3)]
        for bound, claim, witness in [*((bound, None, 0) for bound in near), (None, None, reached), *pairs]:
            stated = setting | ({"witness": None} if witness == 0 else {})
            verdict = twin.worst_case_verdict(bound, claim, witness, (bool(keys), meets))
            cases.append((proof_of("worst-case", bound, claim=spelled(claim), **keys, **stated), verdict, witness))
    return cases


@pytest.mark.parametrize("part", PARTS)
def test_worst_cases(part):
    for proof, verdict, witness in worst_cases(part):
        finding = check_document(proof)
        assert finding.verdict == verdict, (finding.reason, proof)
        if proof["bound"] is None:
            assert finding.figures.get("lower") == (witness or None), proof
    assert {verdict for _, verdict, _ in worst_cases(part)} == {"holds", "refuted", "undecided"}


@cache
def floors():
    """One cell at one value. Its prices often fall and repeat, which is where the offset and the merging matter."""
    draw = random.Random(0)
    cases = []
    for _ in range(300):
        prices = [(2, 2), *(sorted(draw.choices([2, 5, 5, 8], k=2)) for _ in range(draw.randint(1, 4)))]
        rungs = [(draw.randint(1, 3), *map(Fraction, span)) for span in prices]
        ladder = {"weight": 1, "rungs": [[units, 2] for units, _, _ in rungs]}
        design = twin.Design({"low": 2, "high": 9, "risk": 1, "ladders": [ladder]})
        value = draw.choice([2, 5, 6, 8, 9])
        cases.append((design.units, rungs, value, design.units * value / design.floor_at(rungs, value, reaches=True)))
    return cases


def test_floors():
    for units, rungs, value, ratio in floors():
        market = fields.Market(units, mpq(2), mpq(9), mpq(1), len(rungs), classes=(mpq(value),))
        cell = floor.Cell(mpq(1), [floor.Span(count, mpq(lowest), mpq(highest)) for count, lowest, highest in rungs])
        assert floor.floor_ratio(market, [cell], mpq(0)) == ratio, (rungs, value)


@cache
def floors_with_costs():
    """Mixtures at risk 1, where every term of every ladder counts."""
    draw = random.Random(0)
    cases = []
    for _ in range(200):
        sizes = [draw.randint(1, 3) for _ in range(draw.randint(2, 4))]
        prices = sorted(draw.choices([2, 3, 4, Decimal("4.5"), 5, 6, 8], k=len(sizes)))
        ladder = {"weight": 1, "rungs": list(zip(sizes, [2, *prices[1:]], strict=True))}
        design = {"low": 2, "high": 8, "risk": 1, "ladders": [ladder, {"weight": 2, "rungs": [[sum(sizes), 2]]}]}
        design |= some_costs(draw, sum(sizes), 2) | draw.choice([{}, {"classes": [2, 5, 8]}, {"classes": [2, 4, 6]}])
        cases.append((design, twin.Design(design).floor_ratio([])))
    return cases


def test_floors_with_costs():
    for design, ratio in floors_with_costs():
        read = read_design({"format": FORMAT_3, "design": design})
        assert floor.floor_ratio(read.market, floor.ladder_cells(read.ladders), mpq(0)) == ratio, design


@cache
def lower_bounds(part):
    draw = random.Random(part)
    cases = []
    for _ in range(12):
        unit = draw.choice([1, Decimal("0.01")])
        levels = in_other_units(some_levels(draw, in_order=True), unit)
        problem = {"low": 2, "high": draw.choice([5, 9, 90]), "risk": draw.choice(RISKS), "changes": 0}
        problem = in_other_units(problem | {"units": sum(level["units"] for level in levels)}, unit)
        low, high, risk = twin.numbers(problem, "low", "high", "risk")
        supports = partial(twin.ceiling_supports, list(twin.Table(levels, low).stretches(risk, [])), high)
        keys = {"problem": problem, "levels": levels, "values": None}
        keys["scope"] = "algorithms" if len(levels) == 1 else "reserve"
        for bound in threshold(lambda ratio, supports=supports: not supports(ratio)):
            cases.append((proof_of("ceiling", bound, **keys), bound > 0 and supports(bound)))

        values = sorted(draw.sample(range(2, 6), draw.randint(1, 4)))
        weights = [draw.randint(0, 4) for _ in values[1:]]
        weights.insert(draw.randrange(len(values)), 1)
        ratio = twin.neutral_ratio(values, weights, {"units": 1, "changes": 0})
        small = draw.choice([1, Decimal("0.001")])
        keys = {
            "problem": problem,
            "values": [scaled(v, unit) for v in values],
            "weights": [w * small for w in weights],
        }
        cases += [(proof_of("neutral", ratio, **keys), True), (proof_of("neutral", ratio + HAIR, **keys), False)]
    return cases


@cache
def lower_bounds_with_costs(part):
    draw = random.Random(part)
    cases = []
    for _ in range(25):
        units = draw.randint(1, 5)
        problem = {"units": units, "low": 2, "high": 9, "risk": draw.choice(RISKS)} | some_costs(draw, units, 2)
        values = sorted(draw.sample(range(2, 10), draw.randint(1, 4)))
        costs = twin.Costs(problem, units)
        steps = [knot for at, value in enumerate(values) for knot in ([at, value], [at + 1, value])]
        level = {"units": units, "prices": [[f"{seed}/{len(values)}", value] for seed, value in steps]}
        margins = level | {"prices": [[seed, costs.h(value) / units] for seed, value in level["prices"]]}
        stretches = list(twin.Table([margins], 0).stretches(Fraction(problem["risk"]), []))
        supports = partial(twin.ceiling_supports, stretches, costs.h(values[-1]) / units, salvage=costs.base / units)
        keys = {"problem": problem | {"changes": 0}, "levels": [level], "values": values, "scope": "algorithms"}
        for bound in threshold(lambda ratio, supports=supports: not supports(ratio)):
            cases.append((proof_of("ceiling", bound, **keys), bound > 0 and supports(bound)))

        keys = {"problem": problem | {"changes": draw.randint(0, 3)}, "values": values}
        keys["weights"] = [draw.randint(1, 4) ** (len(values) - at) for at in range(len(values))]
        ratio = twin.neutral_ratio(values, keys["weights"], keys["problem"])
        cases += [(proof_of("neutral", ratio, **keys), True), (proof_of("neutral", ratio + HAIR, **keys), False)]
    return cases


@pytest.mark.parametrize("part", PARTS)
def test_ceilings_and_neutral_bounds(part):
    for proof, holds in (lower_bounds_with_costs if part in WITH_COSTS else lower_bounds)(part):
        assert check_document(proof).verdict == ("holds" if holds else "refuted"), proof
