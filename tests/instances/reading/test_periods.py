"""Columns that group, order, time and filter: the files in cases/periods, and others of their kinds."""

import json
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instances import InputError, Reading, as_history, read_buyers
from instances.reading.cells.durations import duration

FOLDER = Path(__file__).parents[2] / "cases" / "periods"
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["args"][1])
def test_a_case(case, cli):
    command, *words = [FOLDER / word if (FOLDER / word).is_file() else word for word in case["args"]]
    output = ["-o", "out.json"] if command == "instance" else []
    result = cli(command, *words, *output, "--json")
    says = case.get("or_says", "\0") in result.err.replace(str(words[0]), "")
    if "expect" not in case or result.code or ("it is a guess" in result.err and says):
        assert says
        return
    found = result.json
    if command == "instance":
        found["values"] = json.loads(Path("out.json").read_text())
    if command == "backtest":
        found["welfare"] = found["designs"][0]["welfare"]
    assert {key: found[key] for key in case["expect"]} == case["expect"]


def history(columns, group_by=None, time_by=None, **options):
    """The fares count the rows from 1."""
    fares = list(range(1, 1 + len(next(iter(columns.values())))))
    return as_history(
        columns | {"fare": fares}, group_by or list(columns), Reading(column="fare", **options), time_by=time_by
    )


@pytest.mark.parametrize(
    "spellings",
    [
        ("2025-06-13", "2025-06-13T00:00", "13/06/2025", "13 June 2025", "20250613"),
        ("2025-06-01T02:00:00+02:00", "2025-06-01T00:00:00Z"),
        ("7", "7.0", "07"),
        ("Zürich  West", "ZÜRICH West", " zürich west"),
        ("1 day", "24:00:00", "P1D", "24h"),
        ("01/06/2025", "1/6/2025"),
    ],
    ids=lambda spellings: spellings[0],
)
def test_one_period_in_several_spellings_is_one(spellings):
    assert len(history({"period": spellings})) == 1


@pytest.mark.parametrize(
    "spellings", [("2025-06-01", "01/06/2025"), ("2025-06-01", "2025-06-01 14:00"), ("2025-06", "2025-06-01")]
)
def test_periods_that_may_be_one_are_refused(spellings):
    with pytest.raises(InputError, match="may be written in two ways"):
        history({"period": spellings})


@pytest.mark.parametrize("blank", ["NA", "n/a", "NaT", "-", "", None])
@pytest.mark.parametrize("cells", [("2025-06-01", "2025-06-02"), ("3", "4"), ("3 days", "4 days")])
def test_a_missing_value_names_no_group_and_has_no_order(cells, blank):
    columns = {"key": [*cells, blank], "all": [1, 1, 1]}
    for options in ({"group_by": "key"}, {"group_by": "all", "order_by": "key"}):
        with pytest.raises(InputError, match=r"row 3, column 'key'.*--drop"):
            history(columns, **options)
        assert history(columns, drop=True, **options).buyers.origin.dropped == 1


def test_na_among_words_is_a_word():
    assert history({"region": ["NA", "EU", "NA"]}).names == ("EU", "NA")


@pytest.mark.parametrize(
    ("columns", "time_by", "later"),
    [
        ({"route": "AABB", "date": ["2025-01-02", "2025-01-01"] * 2}, None, [1, 3]),
        ({"day": [1, 31, 2, 30], "month": [1, 12, 1, 12], "year": [2025, 2024, 2025, 2024]}, None, [1, 3]),
        ({"arrival_month": ["May", "April", "May", "June"], "arrivalYear": [2025, 2025, 2024, 2024]}, None, [1, 2]),
        ({"hotel": "ABAB", "night": [10, 10, 9, 9]}, None, [1, 2]),
        ({"clock": ["9:00", "8:00", "7:00", "10:00"], "on": ["2025-01-02"] * 3 + ["2025-01-01"]}, None, [1, 2]),
        ({"out": ["2025-01-02", "2025-01-01"] * 2, "back": ["2025-02-01"] * 2 + ["2025-02-02"] * 2}, "back", [3, 4]),
    ],
)
def test_a_holdout_is_later_in_time(columns, time_by, later):
    found = history({name: list(cells) for name, cells in columns.items()}, time_by=time_by)
    assert sorted(found.split(0.5)[1].buyers.values) == later


def test_groups_of_one_date_stay_on_one_side():
    found = history({"route": list("ABAB"), "date": ["2025-01-01"] * 2 + ["2025-01-02"] * 2})
    assert found.split(0.1)[1].names == ("A, 2025-01-02", "B, 2025-01-02")


@pytest.mark.parametrize(
    "columns",
    [
        {"route": ["A", "B"], "cabin": ["Y", "J"]},
        {"out": ["2025-01-01", "2025-01-02"], "back": ["2025-02-02", "2025-02-01"]},
        {"month": [12, 1], "day": [30, 2]},
        {"year": [2024, 2025], "Monat": ["März", "Mai"]},
        {"night": ["31012025", "01022025"]},
    ],
)
def test_an_unclear_holdout_is_refused(columns):
    with pytest.raises(InputError, match="--time-by"):
        history(columns).split(0.5)


def test_a_column_outside_the_groups_can_tell_the_time():
    columns = {"flight": ["ZX1", "ZX2"], "departs": ["2025-02-01", "2025-01-01"]}
    assert history(columns, "flight", time_by="departs").split(0.5)[1].names == ("ZX1",)
    with pytest.warns(UserWarning, match="sorted order; --time-by"):
        assert history(columns, "flight").split(0.5)[1].names == ("ZX2",)


@given(st.timedeltas(timedelta(days=-400), timedelta(days=400)))
def test_a_duration_is_read_as_each_library_writes_it(length):
    seconds = Decimal(length // timedelta(microseconds=1)) / 10**6
    spellings = [length, pd.Timedelta(length), np.timedelta64(length), pd.Timedelta(abs(length)).isoformat()]
    assert [duration(str(one)) for one in spellings] == [seconds, seconds, seconds, abs(seconds)]


FRAME = pd.DataFrame(
    {
        "night": ["a", "a", "a"],
        "rate": pd.array([19.99, 30, 40], "float32[pyarrow]"),
        "phase": pd.Categorical(["mid", "late", "early"], ["early", "mid", "late"], ordered=True),
        "lead": pd.to_timedelta(["10 days", "2 days", "36 hours"]),
    },
    index=[7, 8, 9],
)


@pytest.mark.parametrize("frame", [FRAME, pa.Table.from_pandas(FRAME)], ids=["pandas", "arrow"])
@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"order_by": "phase"}, [40, 19.99, 30]),
        ({"order_by": ["night", "lead"]}, [40, 30, 19.99]),
        ({"where": "phase>=mid"}, [19.99, 30]),
        ({"where": "lead<=2d"}, [30, 40]),
        ({"where": "lead=48h"}, [30]),
    ],
)
def test_a_frames_types_are_kept(frame, options, values):
    found = as_history(frame, "night", Reading(column="rate", **options), classes=[19.99, 30, 40])
    assert found.buyers.values.tolist() == values


def test_a_dictionary_of_dictionaries_and_a_lazy_frame():
    class LazyFrame:
        def collect(self):
            return FRAME

    for data in (FRAME.astype({"rate": int}).to_dict(), LazyFrame()):
        found = as_history(data, "night", Reading(column="rate"))
        assert found.names == ("a",) and found.buyers.values.tolist()[1:] == [30, 40]


@pytest.mark.parametrize(
    ("text", "options", "says"),
    [
        ("to,fare\nLAX,1\nSFO,2\n", {"where": "to=LAX|SFP"}, "no cell is 'SFP'; did you mean 'SFO'"),
        ("day,fare\n2025-01-01,1\n", {"where": "day!=2025-01-02"}, "no cell is '2025-01-02'"),
        ("state,fare\nok,1\nN/A,2\nvoid,3\n", {"where": "state!=void"}, "empty, and their rows are kept"),
        ("unit,fare\nEUR,1\nGBP,2\n", {}, "'GBP' is another currency than 'EUR'"),
        ("fare\n0\n2\n", {"clip": True}, "as a refund is"),
    ],
)
def test_an_option_that_missed_its_mark_warns(tmp_path, text, options, says):
    (tmp_path / "f.csv").write_text(text)
    with pytest.warns(UserWarning, match=says):
        read_buyers(tmp_path / "f.csv", Reading(column="fare", **options), low=1, high=9)


@pytest.mark.filterwarnings("error")
def test_options_that_do_what_was_meant_are_silent(tmp_path):
    (tmp_path / "f.csv").write_text("currency,state,fare\nusd,ok,1\nUSD,ok,2\neur,void,3\nusd,,4\n")
    assert len(read_buyers(tmp_path / "f.csv", Reading(column="fare", where="state!=void|"))) == 2


@pytest.mark.parametrize("refund", ["-5", "(5)", "$(5.00)", "5.00-"])
def test_clipping_makes_no_buyer_of_a_refund(tmp_path, refund):
    (tmp_path / "f.csv").write_text(f"fare\n3.50\n{refund}\n")
    with pytest.warns(UserWarning, match="negative"):
        read_buyers(tmp_path / "f.csv", Reading(clip=True), low=1, high=9)
    kept = read_buyers(tmp_path / "f.csv", Reading(clip=True, drop=True), low=1, high=9)
    assert (len(kept), kept.origin.dropped) == (1, 1)


def test_sorting_a_history_by_value_and_raising_a_guest_to_a_class_warn():
    table = {"night": [1, 1], "rate": [5, 130]}
    with pytest.warns(UserWarning, match="no --order-by"):
        as_history(table, "night", Reading(column="rate", order="descending"))
    with pytest.warns(UserWarning, match="raised to the lowest class"):
        as_history(table, "night", Reading(column="rate", clip=True), low=1, high=130, classes=[80, 120])
