"""Who pays what, fits for revenue, and scores on later periods."""

import warnings
from decimal import Decimal
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pytest

import tailcert
from tailcert import InputError, Ladder, Level, Mixture, Problem
from verify.comparing.practice import best_fixed_price
from verify.fitting.scores import lead_interval
from verify.optimum import optima

CLASSES = [50, 80, 130, 200]
PROBLEM = Problem(3, None, None, 0.5, 2, CLASSES)
GENERATOR = np.random.default_rng(0)
NIGHTS = {f"2025-01-{day:02}": GENERATOR.choice(CLASSES, 1 + day % 7).tolist() for day in range(1, 21)}


def revenue(prices, pay, nights=NIGHTS):
    total = 0
    for values in nights.values():
        left = list(prices)
        for value in values:
            if left and value >= left[0]:
                total += [left.pop(0), value][pay == "own"]
    return total / len(nights)


@pytest.mark.parametrize("pay", ["own", "posted"])
@pytest.mark.parametrize("costs", [None, 10])
def test_every_kind_of_design_follows_the_rule(pay, costs):
    problem = Problem(3, 50, 200, 0.5, 1, costs=costs)
    designs = {
        "mixture": Mixture(50, 200, 0.5, [Ladder(1, [(1, 50), (2, 100)])], costs=costs),
        "table": tailcert.Design(
            50, 200, 0.5, [Level(1, [(0, 50), (1, 50)]), Level(2, [(0, 110), (1, 90)])], costs=costs
        ),
        "policy": tailcert.Policy(problem, lambda _, answers: 100 if any(answers) else 50),
    }
    found = tailcert.backtest(NIGHTS, designs, baselines=["first-come"], pay=pay)
    expected = [revenue([50, 100, 100], pay)] * 3 + [revenue([50] * 3, pay)]
    assert found.pay == pay and [one.revenue for one in found.designs] == pytest.approx(expected)


@pytest.mark.parametrize("pay", ["own", "posted"])
def test_a_fit_for_revenue_against_every_ladder(pay):
    ladders = [[50, *rest] for rest in combinations_with_replacement(CLASSES, 2)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = tailcert.fit(NIGHTS, PROBLEM, 12, objective="revenue", pay=pay, max_ladders=1, nodes=30)
    assert found.fitted_revenue == pytest.approx(max(revenue(ladder, pay) for ladder in ladders))
    history = tailcert.as_history(NIGHTS)
    [(_, price)] = best_fixed_price(PROBLEM, history, optima(PROBLEM, history), pay).ladders[0].rungs
    assert revenue([int(price)] * 3, pay) == max(revenue([one] * 3, pay) for one in CLASSES)


def test_only_a_fit_for_revenue_is_warned_that_it_takes_clearly_less(recwarn):
    tailcert.fit({"a": [200] * 3}, PROBLEM, 4, pay="posted", nodes=4)
    assert not any("clearly less" in str(warning.message) for warning in recwarn)
    with pytest.warns(UserWarning, match="clearly less than the 600 of") as caught:
        tailcert.fit({"a": [200] * 3}, PROBLEM, 4, pay="posted", objective="revenue", nodes=4)
    assert not any("--" in str(warning.message) for warning in caught)


def test_a_walk_forward_sees_only_the_past():
    present = Mixture(None, None, 0.5, [Ladder(1, [(2, 50), (1, 130)])], classes=CLASSES)
    found = tailcert.fit(NIGHTS, PROBLEM, 4, window=8, step=5, against=present, nodes=16)
    assert found.held_out_names == tuple(NIGHTS)[8:] and len(found.refits) == 3 and found.fitted_groups == 8
    table = {score.name: score for score in found.out_of_sample}
    assert list(table) == ["fitted", "present", "first-come", "fixed-price", "emsr-b"]
    later = dict(list(NIGHTS.items())[8:])
    assert table["present"].revenue == pytest.approx(revenue([50, 50, 130], "own", later))
    assert table["fitted"].guarantee == max(design.claim for design in found.refits) <= 4

    names = list(NIGHTS)
    for at, start in enumerate((8, 13, 18)):
        seen, unseen = (
            {name: NIGHTS[name] for name in part} for part in (names[start - 8 : start], names[start : start + 5])
        )
        [emsr] = tailcert.backtest(seen, problem=PROBLEM, baselines=["emsr-b"]).designs
        scored = tailcert.backtest(unseen, {"fitted": found.refits[at], "emsr-b": emsr.design}, baselines=[])
        for one in scored.designs:
            assert table[one.name].shares[start - 8 : start - 3] == pytest.approx(one.shares)

    other = tailcert.fit(NIGHTS | {name: [200] * 5 for name in names[13:]}, PROBLEM, 4, window=8, step=5, nodes=16)
    assert other.refits[:2] == found.refits[:2]


def test_an_interval_is_students_on_five_periods_and_needs_that_many():
    assert lead_interval(np.arange(5.0), 1) == pytest.approx(
        (2 - 1.963243, 2 + 1.963243), abs=1e-6
    )  # t = 2.776445 at 4 degrees
    assert lead_interval(np.ones(4), 1) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 20}, "fewer than the history's 20"),
        ({"window": 5, "holdout": 0.2}, "got both"),
        ({"step": 5}, "needs a window"),
        ({"window": 5, "step": 0}, "step"),
        ({"against": "d.json"}, "needs a holdout or a window"),
        ({"pay": "list"}, "pay: got 'list'"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        tailcert.fit(NIGHTS, PROBLEM, 4, **options)


@pytest.fixture
def nights(cli):
    Path("n.csv").write_text(
        "night,rate\n" + "".join(f"{night},{v}\n" for night, values in NIGHTS.items() for v in values)
    )
    tailcert.write_design(Mixture(None, None, 0.5, [Ladder(1, [(3, 50)])], classes=CLASSES), "d.json")
    return cli


def test_the_command(nights, plots):
    done = nights(
        "fit n.csv --column rate --group-by night --units 3 --classes 50,80,130,200 --risk 0.5 --changes 2 --cap 4 "
        "--window 10 --step 5 --against d.json --nodes 9 --table t.csv --plot p.png --latex t.tex --json"
    )
    assert done.code == 0 and done.json["pay"] == "own" and len(done.json["held_out_groups"]) == 10
    assert [row["name"] for row in done.json["out_of_sample"]][:2] == ["fitted", "d.json"]
    assert "revenue_lead_from" in Path("t.csv").read_text() and "emsr-b &" in Path("t.tex").read_text()
    fitted, *rivals = done.json["out_of_sample"]
    last_points = [line[-1][1] for line in plots["p.png"].lines]
    assert all(pytest.approx(10 * (rival["revenue"] - fitted["revenue"])) in last_points for rival in rivals)


@pytest.mark.parametrize(("more", "verdict"), [(0, "holds"), (Decimal("1e-12"), "refuted")])
def test_the_gates(nights, more, verdict):
    least = Decimal(str(revenue([50] * 3, "posted"))) + more
    Path("s.toml").write_text(f"""
        problem = {{ units = 3, classes = {CLASSES}, risk = 0.5, changes = 2 }}
        designs.d.file = "d.json"
        histories.n = {{ file = "n.csv", column = "rate", group_by = "night" }}
        [[checks]]
        kind = "backtest"
        history = "n"
        designs = ["d"]
        pay = "posted"
        least_revenue = {least}
        [[checks]]
        kind = "fit"
        history = "n"
        cap = 4
        window = 10
        step = 5
        nodes = 9
        against = "d"
        least_share = 0.5
        least_revenue = {500 if more else 200}
    """)
    checks = tailcert.run_suite("s.toml", "out").document()["checks"]
    assert [(check["verdict"], check["pay"]) for check in checks] == [(verdict, "posted"), (verdict, "own")]
    assert len(checks[1]["out_of_sample"]) == 5
