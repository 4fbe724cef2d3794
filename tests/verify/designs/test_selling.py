"""Selling by a design: the count, the state, and the booking desk of the gallery."""

import copy
import json
import runpy
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from datetime import date, datetime

import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailcert
from tailcert import InputError, Ladder, Mechanism, Mixture

ROOMS = Mixture(
    50, 400, 0.3, [Ladder(1, [(2, 50), (3, 150)]), Ladder(2, [(1, 50), (2, 90), (2, 100)])], costs="4x10,120"
)
PRICES = {0.1: [50, 50, 150, 150, 150], 0.9: [50, 90, 90, 100]}  # the second closes before the last room
DESK = oracle.ROOT / "examples" / "sell_with_sqlite.py"


@given(
    st.sampled_from(list(PRICES)),
    st.lists(st.tuples(st.sampled_from(["sell", "cancel", "set", "offer", "restore"]), st.integers(0, 6))),
)
def test_any_moves_against_a_list_of_the_served_values(seed, moves):
    seller, prices, served = Mechanism(ROOMS, seed), PRICES[seed], []
    for move, n in moves:
        count = {"sell": len(served) + n, "cancel": len(served) - n, "set": n}.get(move)
        if move == "restore":
            seller = Mechanism.restore(ROOMS, json.loads(json.dumps(copy.deepcopy(seller).state())))
        elif move == "offer":
            buys = len(served) < len(prices) and prices[len(served)] <= 50 + 25 * n
            assert seller.offer(50 + 25 * n) == buys
            served += [50 + 25 * n] * buys
        elif 0 <= count <= len(prices):
            setattr(seller, "sold", n) if move == "set" else getattr(seller, move)(n)
            served = served[:count] + prices[len(served) : count]
        else:
            with pytest.raises(InputError):
                setattr(seller, "sold", n) if move == "set" else getattr(seller, move)(n)
        assert (seller.sold, seller.price) == (len(served), [*prices, None][len(served)])
        assert seller.welfare == sum(served) - sum(ROOMS.costs[: len(served)])


def test_a_state_is_tied_to_what_its_design_does():
    state = Mechanism(ROOMS, 0.1).state()
    assert Mechanism.restore(ROOMS.restated(claim=9, low="50.0", extra={"note": "x"}), state).price == 50
    for design, changed, message in (
        (ROOMS.restated(costs=None), {}, "another design"),
        (ROOMS, {"sold": 6}, "state: sold"),
        (ROOMS, {"seed": None}, "state: seed"),
        (ROOMS, {"surplus": {"0": "1/0"}}, "not a number"),
        (ROOMS, {"format": "tailcert.state/9"}, "format"),
    ):
        with pytest.raises(InputError, match=message):
            Mechanism.restore(design, state | changed)


def test_a_stored_state_still_opens():
    state = json.loads((oracle.SAMPLES / "state-1.json").read_text())
    seller = Mechanism.restore(oracle.SAMPLES / "design-2.json", state)
    assert (seller.sold, seller.price, seller.welfare) == (1, 2, 4)


def test_the_price_after_some_sales(cli):
    tailcert.write_design(ROOMS, "d.json")
    assert [cli(f"ladder d.json --at 0.9 --sold {sold} --json").json["price"] for sold in (0, 1, 3, 4)] == [
        50,
        90,
        100,
        None,
    ]
    assert cli("ladder d.json --at 0.9 --sold 5").code == cli("ladder d.json --sold 1").code == 2


BUYER = """
import os, runpy, sys, tailcert
desk, database, path, name = sys.argv[1:]
book, design = runpy.run_path(desk)["book"], tailcert.read_design(path)
for at in range(15):
    if name == "crashing" and at == 3:  # it dies between the booking and the state
        tailcert.Mechanism.state = lambda _: os._exit(0)
    if book(database, design, "night", f"{name} {at}", 400):
        print(f"{name} {at}", flush=True)
assert not {"numba", "scipy", "highspy", "pyomo", "cvxpy"} & set(sys.modules)
"""


@pytest.mark.slow
def test_concurrent_buyers_and_a_restart_lose_and_oversell_nothing(tmp_path):
    design = Mixture(50, 400, 0.3, [Ladder(1, [(10, 50), (15, 150)]), Ladder(1, [(25, 50)])])
    tailcert.write_design(design, tmp_path / "d.json")
    database = tmp_path / "desk.db"

    def accepted(*names):
        command = [sys.executable, "-c", BUYER, DESK, database, tmp_path / "d.json"]
        started = [subprocess.Popen([*command, name], stdout=subprocess.PIPE, text=True) for name in names]
        lines = [line for process in started for line in process.communicate()[0].splitlines()]
        assert not any(process.returncode for process in started)
        return lines

    before = accepted("crashing")
    after = accepted("a", "b", "c", "d")
    with closing(sqlite3.connect(database)) as desk:
        booked = [request for (request,) in desk.execute("SELECT request FROM bookings")]
        [(state,)] = desk.execute("SELECT state FROM nights")
    assert len(before) == 3 and sorted(before + after) == sorted(booked) and len(booked) == 25
    assert Mechanism.restore(design, json.loads(state)).sold == 25
    book = runpy.run_path(str(DESK))["book"]
    assert book(database, design, "night", before[0], 400) and not book(database, design, "night", "late", 400)


HOTEL = tailcert.Mixture(50, 400, 0.3, [tailcert.Ladder(1, [(2, 50), (1, 150)])])


def test_a_copy_has_sales_of_its_own():
    seller = tailcert.Mechanism(HOTEL)
    twin = copy.copy(seller)
    assert twin.offer(90) and (seller.sold, seller.welfare, twin.welfare) == (0, 0, 90)


def test_welfare_can_be_read_while_another_thread_sells():
    seller = tailcert.Mechanism(tailcert.Mixture(1, 2, 1, [tailcert.Ladder(1, [(200, 1)])]))
    selling = threading.Thread(target=lambda: [seller.offer(2) for _ in range(200)])
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        selling.start()
        while selling.is_alive():
            assert seller.welfare % 2 == 0
    finally:
        sys.setswitchinterval(interval)
        selling.join()


def test_a_state_may_have_a_negative_correction_but_no_buyer_below_the_price():
    seller = tailcert.Mechanism(HOTEL)
    seller.offer(60)
    assert tailcert.Mechanism.restore(HOTEL, seller.state() | {"surplus": {"0": "-5"}}).welfare == 45
    with pytest.raises(tailcert.InputError, match="surplus of sale 1"):
        tailcert.Mechanism.restore(HOTEL, seller.state() | {"surplus": {"1": "-5"}})


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("classes", [None, [80, 120, 400]])
@pytest.mark.parametrize("options", [{"clip": True}, {"drop": True}, {"clip": True, "drop": True}])
def test_a_seller_can_take_odd_rates_as_the_fit_did(classes, options):
    rates = [450, 137.5, -20, 30, 60, 120]
    design = tailcert.Mixture(50, 400, 1, [tailcert.Ladder(1, [(9, 50)])], classes=classes)
    reading = tailcert.Reading(column="rate", **options)
    read = tailcert.as_history({"night": [1] * 6, "rate": rates}, "night", reading, low=50, high=400, classes=classes)
    seller = tailcert.Mechanism.restore(design, tailcert.Mechanism(design).state(), **options)
    assert sum(map(seller.offer, rates)) == len(read.buyers) and seller.welfare == read.buyers.values.sum()


def test_the_sqlite_desk_knows_one_night_by_any_name_and_one_request_by_one(tmp_path):
    book = runpy.run_path(str(oracle.ROOT / "examples" / "sell_with_sqlite.py"))["book"]
    desk = tmp_path / "desk.db"
    names = [date(2027, 6, 1), datetime(2027, 6, 1), "2027-06-01", "2027-06-01T15:00", datetime(2027, 6, 1, 9)]
    assert sum(book(desk, HOTEL, night, f"r{at}", 400) for at, night in enumerate(names)) == 3
    assert book(desk, HOTEL, names[1], "r0", 400.0)
    with pytest.raises(ValueError, match="already booked"):
        book(desk, HOTEL, "2027-06-02", "r0", 400)
