import os
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instances import InputError, Problem, as_instance, random_instance, stage_values, staged_instance, synthetic_fares
from instances.files import protect, write_atomically
from instances.numbers import round_down, round_up


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("units", 0, r"units: got 0; allowed: a whole number in \[1, 1000000\]"),
        ("units", 2.5, "units: got 2.5"),
        ("units", True, "units: True is not"),
        ("low", 0, "low: got 0; allowed: above 0"),
        ("high", 0.5, "high: got 0.5; allowed: from low"),
        ("high", 1e13, "high"),
        ("risk", 0, r"risk: got 0; allowed: \(0, 1\]"),
        ("risk", float("nan"), "not a finite"),
        ("risk", 1e-12, "past the limit"),
        ("risk", Fraction(1, 3), "not a decimal"),
        ("changes", 4, r"got 4; allowed: a whole number in \[0, 3\]"),
    ],
)
def test_bad_parameters(key, value, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"units": 4, "low": 1, "high": 9, "risk": 0.5, "changes": 1, key: value})


@given(st.fractions(min_value=Fraction(1, 10**9), max_value=10**20), st.integers(1, 15))
def test_rounding_goes_the_named_way(value, digits):
    assert round_down(value, digits) <= value <= round_up(value, digits) <= value * (1 + Fraction(10) ** (1 - digits))


@pytest.mark.parametrize(
    "buyers",
    [
        [0.1, 2],
        (Decimal("0.1"), Fraction(2)),
        np.array([0.1, 2], np.float32),
        np.array([[0.1], [2]]),
        iter(["0.1", "2"]),
        pd.Series([0.1, 2], index=[7, 3]),
        pd.DataFrame({"fare": [0.1, 2]}),
    ],
)
def test_any_array(buyers):
    assert as_instance(buyers).decimals() == [Decimal("0.1"), 2]


@pytest.mark.parametrize(
    ("buyers", "message"),
    [
        ([], "0 buyers"),
        ([1, None], "buyer 2"),
        (np.array([1, np.nan]), "buyer 2"),
        (np.ones((2, 2)), "shape"),
        ("12", "sequence"),
        ([True], "buyer 1"),
        (np.ma.array([1, 2], mask=[0, 1]), "buyer 2"),
        (pd.Series([1, None], dtype="Int64"), "buyer 2"),
    ],
)
def test_bad_arrays(buyers, message):
    with pytest.raises(InputError, match=message):
        as_instance(buyers)


def test_families():
    assert staged_instance(2, stage_values(1, 4, 4, "even"), stop=3).values.tolist() == [1, 1, 2, 2, 3, 3]
    drawn, rising, falling = (
        random_instance(2, 9, 50, seed=4, order=order).values for order in ("random", "ascending", "descending")
    )
    assert (
        rising.tolist() == sorted(drawn) == falling[::-1].tolist() != drawn.tolist()
        and 2 <= drawn.min() < drawn.max() <= 9
    )
    assert len(synthetic_fares()) == 380 and "synthetic" in synthetic_fares().summary()


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "proof.json", "earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "proof.json", "later")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_input_is_protected_under_any_name(tmp_path):
    (tmp_path / "in").write_text("1")
    os.link(tmp_path / "in", tmp_path / "hard")
    (tmp_path / "soft").symlink_to("in")
    for name in ("in", "hard", "soft"):
        with pytest.raises(InputError, match="also an input"):
            protect([tmp_path / name], [tmp_path / "in"])
