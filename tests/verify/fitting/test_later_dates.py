"""What is scored comes later than what is fitted, and the intervals mean what they say."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import tailcert
from verify.fitting.scores import lead_interval

PROBLEM = tailcert.Problem(2, 50, 400, 0.5, 1)
FLAGS = "--units 2 --low 50 --high 400 --risk 0.5 --changes 1 --cap 8 --pay own --nodes 2"
NIGHTS = {f"2025-01-{day:02}": [60 + day, 200] for day in range(1, 13)}


def days(history):
    return [int(name[-2:]) for name in history.names]


def test_an_embargo_leaves_periods_out_between_the_fitted_and_the_scored():
    history = tailcert.as_history(NIGHTS)
    pairs, latest = history.walk(3, 4, embargo=2)
    assert [tuple(map(days, pair)) for pair in pairs] == [([1, 2, 3], [6, 7, 8, 9]), ([5, 6, 7], [10, 11, 12])]
    assert days(latest) == [10, 11, 12]
    assert tuple(map(days, history.split(0.25, embargo=4))) == ([1, 2, 3, 4, 5], [10, 11, 12])


@pytest.mark.parametrize("options", [{}, {"holdout": 0.5}, {"window": 6}])
def test_an_embargo_that_leaves_nothing_is_refused(options):
    with pytest.raises(tailcert.InputError, match="embargo"):
        tailcert.fit(NIGHTS, PROBLEM, 8, embargo=6, nodes=2, **options)


def test_the_command_says_what_was_held_out_and_what_told_the_time(cli):
    Path("n.csv").write_text(
        "night,rate\n" + "".join(f"{night},{rate}\n" for night in NIGHTS for rate in NIGHTS[night])
    )
    words = f"fit n.csv --column rate --group-by night {FLAGS} --holdout 0.25 --embargo 2"
    assert "3 later periods, from 2025-01-10 to 2025-01-12, by 'night', after an embargo of 2" in cli(words).out
    keys = cli(f"{words} --json").json
    assert (keys["embargo"], keys["fitted_groups"]) == (2, 7)


@pytest.mark.parametrize(("count", "step"), [(5, 1), (12, 1), (40, 20), (120, 30), (396, 30)])
def test_the_intervals_cover_on_plain_noise(count, step):
    generator = np.random.default_rng(count)
    intervals = [lead_interval(generator.normal(3, 10, count), step) for _ in range(2000)]
    assert 0.935 < np.mean([low <= 3 <= high for low, high in intervals]) < 0.965


def test_the_intervals_nearly_cover_where_neighbours_are_alike():
    generator = np.random.default_rng(0)
    weeks = (np.convolve(generator.normal(size=402), np.ones(7), "valid") for _ in range(2000))
    assert np.mean([low <= 0 <= high for low, high in (lead_interval(leads, 30) for leads in weeks)]) > 0.93


def history(columns, group_by, **options):
    rates = [100] * len(next(iter(columns.values())))
    return tailcert.as_history(columns | {"rate": rates}, group_by, tailcert.Reading(column="rate"), **options)


@pytest.mark.parametrize("column", ["week", "night", "flight_date"])
def test_plain_numbers_tell_the_time_only_by_a_guess_unless_they_are_named(column, recwarn):
    columns = {column: [51, 52, 1, 2]}
    history(columns, column, time_by=column).split(0.5)
    assert not recwarn
    with pytest.warns(UserWarning, match="it is a guess.*--time-by"):
        history(columns, column).split(0.5)


def test_a_time_that_varies_within_a_period_warns():
    columns = {"flight": ["A", "A", "B", "B"], "booked": ["2025-01-01", "2025-01-09", "2025-01-03", "2025-01-03"]}
    with pytest.warns(UserWarning, match="'booked' varies within 1 of the periods, such as 'A'"):
        history(columns, "flight", time_by="booked")


def test_a_trailing_zero_never_joins_two_periods():
    assert len(history({"week": ["2024.1", "2024.10", "2024.47"] * 2}, "week")) == 3
    with pytest.raises(tailcert.InputError, match=r"'24\.1' and '24\.10'"):
        history({"month": ["24.1", "24.10", "24.11"]}, "month")


@pytest.mark.parametrize("has_pandas", [True, False])
@pytest.mark.parametrize("frequency", ["Y", "Q", "M", "W", "W-WED", "D", "h", "min"])
def test_a_pandas_period_in_parquet_is_a_date(tmp_path, frequency, has_pandas):
    periods = pd.period_range("2024-12-30", periods=4, freq=frequency).repeat(2)
    table = pa.Table.from_pandas(pd.DataFrame({"when": periods, "rate": range(100, 108)}))
    if not has_pandas:  # as Arrow reads it when it does not know the type
        from instances.reading.formats.parquet import arrow_texts

        keys = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": f'{{"freq": "{frequency}"}}'}
        names = arrow_texts(pa.array(periods.asi8), pa.field("when", pa.int64(), metadata=keys))[::2]
    else:
        parquet.write_table(table, tmp_path / "f.parquet")
        names = tailcert.read_history(tmp_path / "f.parquet", "when").names
    assert [pd.Period(name, frequency) for name in names] == list(periods[::2])


@pytest.mark.parametrize("mark", ["|", ";", "\t"])
def test_another_delimiter_in_every_row_of_a_csv_is_only_text(tmp_path, mark):
    rows = [f"JFK{mark}LAX,{100 + at}" for at in range(40)]
    (tmp_path / "f.csv").write_text("\n".join(["route,rate", *rows]))
    assert tailcert.read_buyers(tmp_path / "f.csv").values.tolist() == list(range(100, 140))


@pytest.mark.parametrize(("menu", "warns"), [("500,800,1,200", True), ("1,050,1,500", True), ("1,500,800", False)])
def test_a_thousands_separator_in_a_list_of_prices_warns(cli, menu, warns):
    run = cli(f"design --units 2 --low 500 --high 2000 --risk 1 --changes 1 --family deterministic --menu {menu}")
    assert ("thousands" in run.err) == warns
