"""pyarrow and the standard library read the same buyers, or refuse with the same words."""

import warnings
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances import InputError, Reading, read_buyers
from instances.reading.formats import delimited
from instances.reading.tables import scan

CLEAN = st.sampled_from(["a", "b", '"a"', '"x, y"', "ü", "12"])
ODD_TEXT = [
    "",
    " ",
    " a",
    ' "a,b"',
    '"a"b',
    'a"b',
    '"a""b"',
    '"a\nb"',
    '"open',
    "# note",
    "//",
    "Total",
    "A\u0308",
    "\0",
    "\x1c",
]
PRICES = st.sampled_from(["5", "7.25", "120", '"9"'])
ODD_PRICES = [
    "",
    " ",
    " 6 ",
    "fare",
    " fare",
    "n/a",
    "$8",
    "1e2",
    "-1",
    "\xa0",
    "\u200b",
    "1.00000000000000000001",
    "\1",
    "\x1c",
]
PLAIN_ROW = st.tuples(CLEAN, PRICES, CLEAN)
ODD_ROW = st.one_of(
    st.tuples(st.sampled_from(ODD_TEXT), PRICES, CLEAN),
    st.tuples(CLEAN, st.sampled_from(ODD_PRICES), CLEAN),
    st.tuples(CLEAN, PRICES, st.sampled_from(ODD_TEXT)),
    st.sampled_from(
        [(), ("a",), ("a", "5"), ("a", "5", "b", "c"), ("k", "fare", "t"), ("", "", ""), ("\ufeffk", "fare", "t")]
    ),
)
OPTIONS = st.sampled_from(
    [{}, {"drop": True}, {"where": "k=a", "drop": True}, {"where": ["t!=b", "fare>6"], "drop": True}]
)


def outcome(path, options, first_part, large_block):
    """After the `first_part`, with blocks of a few rows each."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(delimited, "_FIRST_PART", first_part)
        patch.setattr(delimited, "_PART", 40)
        patch.setattr(scan, "_LARGE_BLOCK", large_block)
        taken = []
        take = scan._Scanner.take_block
        patch.setattr(scan._Scanner, "take_block", lambda *given: taken.append(take(*given)) or taken[-1])
        try:
            buyers = read_buyers(path, Reading(column="fare", **options))
        except InputError as error:
            return str(error), any(taken)
        return (buyers.decimals(), buyers.origin), any(taken)


@pytest.mark.ci_only
@settings(max_examples=300)
@given(st.lists(st.one_of(PLAIN_ROW, PLAIN_ROW, ODD_ROW), max_size=12), st.sampled_from(",;\t"), st.booleans(), OPTIONS)
def test_both_parsers_agree(tmp_path_factory, rows, delimiter, trailing, options):
    start = [("k", "fare", "t"), *[("a", "7.5", "a")] * 560]  # past what the standard library reads first
    lines = [delimiter.join(row) + delimiter * trailing for row in [*start, *rows, *start[-6:]]]
    path = tmp_path_factory.getbasetemp() / "large.csv"
    path.write_text("\r\n".join(lines) + "\r\n", "utf-8", newline="")
    first_part = len("\n".join(lines[:545]))
    (quick, was_used), (slow, _) = (outcome(path, options, first_part, large_block) for large_block in (0, 10**9))
    assert quick == slow
    assert was_used or "\0" in "".join(lines)  # a file with a zero byte is refused before any parser sees it


def test_a_file_of_real_size(tmp_path):
    start = datetime(2024, 1, 1)
    lines = (f"{start + timedelta(minutes=at)},{'ab'[at % 2]},{at % 997 + 1}.25\n" for at in range(90_000))
    (tmp_path / "f").write_text("when,route,fare\n" + "".join(lines))
    buyers = read_buyers(tmp_path / "f", Reading(where=["route=B", "when>=2024-03-01"]))
    assert buyers.values.tolist() == [at % 997 + 1.25 for at in range(60 * 1440 + 1, 90_000, 2)]
