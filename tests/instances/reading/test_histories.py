import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailcert import InputError, Reading, as_history, read_buyers, read_history, synthetic_history

TEXT = """route,day,ahead,seats,fare
B,10.01.2024,3,1,300
A,02.02.2024,9,2,100
A,15.01.2024,1,1,250
A,02.02.2024,30,1,120
B,10.01.2024,7,0,90
A,15.01.2024,5,1,n/a
C,01.01.2024,5,1,9000
"""


@pytest.fixture
def read(tmp_path):
    def run(text, group_by, **options):
        (tmp_path / "h.csv").write_text(text)
        return read_history(tmp_path / "h.csv", group_by, Reading(**{"column": "fare", **options}), low=1, high=1000)

    return run


def groups(history):
    return {name: history.group(at).values.tolist() for at, name in enumerate(history.names)}


@pytest.mark.parametrize("group_by", [["route", "day"], "route,day", [1, "Day"]])
def test_options_apply_within_groups_and_losses_are_counted(read, group_by):
    history = read(TEXT, group_by, drop=True, count="seats", order_by="ahead", order="descending")
    assert list(groups(history).items()) == [
        ("A, 15.01.2024", [250]),
        ("A, 02.02.2024", [120, 100, 100]),
        ("B, 10.01.2024", [300]),
    ]
    assert "skipped 1 groups with no buyer left, dropped 2" in history.summary() and "3 groups" in history.summary()


ROWS = st.lists(
    st.tuples(st.integers(8, 11), st.integers(0, 3), st.integers(1, 3), st.integers(1, 1200)), min_size=1, max_size=12
)
OPTIONS = st.fixed_dictionaries(
    {"clip": st.just(True)},
    optional={
        "count": st.just("seats"),
        "order_by": st.just("ahead"),
        "order": st.sampled_from(["ascending", "descending"]),
    },
)


@given(ROWS, OPTIONS)
def test_a_group_reads_as_its_own_file_would(tmp_path_factory, rows, options):
    path = tmp_path_factory.getbasetemp() / "history.csv"
    path.write_text("flight,ahead,seats,fare\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    reading = Reading(column="fare", **options)
    history = read_history(path, "flight", reading, low=1, high=1000)
    assert history.names == tuple(map(str, sorted({row[0] for row in rows})))
    for name, values in groups(history).items():
        own = Reading(column="fare", where=f"flight={name}", **options)
        assert values == read_buyers(path, own, low=1, high=1000).values.tolist()
    assert groups(as_history(pd.read_csv(path), "flight", reading, low=1, high=1000)) == groups(history)


def test_a_sample_is_of_each_group_and_ignores_later_ones(read):
    text = "g,fare\n" + "".join(
        f"{group},{fare}\n" for group, size in ((1, 30), (2, 2), (3, 30)) for fare in range(1, size + 1)
    )
    history = read(text, "g", sample=5, order="random")
    assert np.diff(history.starts).tolist() == [5, 2, 5] and "1 groups are smaller" in history.summary()
    assert groups(history)["1"] != groups(history)["3"]
    assert groups(read(text + "4,7\n" * 9, "g", sample=5, order="random"))["3"] == groups(history)["3"]


def test_groups_sort_as_people_expect(read):
    def names(*cells):
        return read("g,fare\n" + "".join(f"{cell},5\n" for cell in cells), "g").names

    assert names("10", "9", "9.5") == ("9", "9.5", "10")
    assert names("AA10", "AA9", "9W1") == ("9W1", "AA9", "AA10")
    assert names("2024-01-02", "2023-12-31") == ("2023-12-31", "2024-01-02")
    assert names("April 2024", "March 2024") == ("March 2024", "April 2024")


@pytest.mark.parametrize("cells", [("01/02/2024", "02/01/2024"), ("May", "June"), ("2 Feb", "9 Jan")])
def test_no_holdout_where_the_last_groups_are_in_doubt(read, cells):
    history = read("g,fare\n" + "".join(f"{cell},5\n" for cell in cells), "g")
    with pytest.raises(InputError, match="not clear which groups are the last"):
        history.split(0.5)


def test_holdout_rounds_up_exactly():
    history = synthetic_history(1, 9, 30, 2)
    assert [len(history.split(share)[1]) for share in (0.1, 0.11, 0.001)] == [3, 4, 1]
    assert history.split(0.1)[1].names[0] == "period 28"
    for share in (0, 0.99, -1):
        with pytest.raises(InputError, match="holdout"):
            history.split(share)


def test_a_row_with_no_group(read):
    with pytest.raises(InputError, match=r"row 3, column 'g': .* names no group"):
        read("g,fare\na,5\n,6\n", "g")
    assert read("g,fare\na,5\n,6\n", "g", drop=True).buyers.origin.dropped == 1
    with pytest.raises(InputError, match=r"--group-by: no column 'dya'; did you mean 'day'"):
        read(TEXT, "route,dya")


def test_frames_with_their_own_types():
    frame = pd.read_csv(io.StringIO("day,fare\n2024-02-01,0.1\n2024-01-05,2\n,3\n"), parse_dates=["day"])
    frame = frame.astype({"fare": "float32"}).set_index("day")
    with pytest.raises(InputError, match=r"row 3, column 'day': .* names no group"):
        as_history(frame, "day")
    history = as_history(frame, "day", Reading(drop=True))
    assert history.buyers.values.tolist() == [2, 0.1] and history.names[0].startswith("2024-01-05")
