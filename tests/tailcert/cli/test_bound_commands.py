import gzip
import json
import lzma
from decimal import Decimal
from itertools import accumulate
from pathlib import Path

import oracle
import pytest

from instances import limits, packing
from instances.documents import json_text

PROBLEM = "--units 2 --low 1 --high 4 --risk 0.5 --changes 1"


def test_a_bound_is_saved_explained_and_resumed(cli, plots):
    first = cli(f"bound {PROBLEM} --nodes 8 -o l.json.gz --design-output d.json.xz --buyers-output b.txt --json").json
    assert Path("l.json.gz").read_bytes()[:2] == b"\x1f\x8b" and cli("check l.json.gz").code == 0
    assert cli("instance b.txt --json").code == 0
    explained = cli("explain l.json.gz --design d.json.xz --plot p.svg --json").json
    assert explained["weights"] == first["hard_instances"]["weights"]
    climbs = [height for _, height in plots["p.svg"].lines[0]]
    assert climbs == pytest.approx([0, *accumulate(explained["weights"])])
    assert cli(f"bound {PROBLEM} --nodes 20 --resume l.json.gz -o l.json.gz --json").json["lower"] > first["lower"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--plot p.gif", "its ending"),
        ("--resume missing.json", "missing.json: cannot read"),
        ("--resume a.json --design-output a.json", "would be overwritten"),
        ("--reserve 1,1 --gap 1.1", "cannot be combined with --gap"),
        ("--scheduler nonsense://x", "cannot connect"),
    ],
)
def test_bad_flags_are_refused_before_the_search(cli, words, message):
    result = cli(f"bound {PROBLEM} {words}")
    assert result.code == 2 and message in result.err


def test_a_damaged_or_huge_compressed_proof(cli, monkeypatch):
    packed = gzip.compress((oracle.SAMPLES / "proof-1-game.json").read_bytes())
    Path("cut.gz").write_bytes(packed[:-20])
    assert "cut.gz: is compressed, but damaged" in cli("check cut.gz").err
    monkeypatch.setattr(limits, "PROOF_BYTES", 2**20)
    Path("huge.gz").write_bytes(gzip.compress(b" " * 2**21))
    assert "unpacks past the limit" in cli("check huge.gz").err


@pytest.mark.parametrize("length", [0, 1, 2**19, 2**19 + 1, 2**20 + 7])
def test_a_text_of_any_length_unpacks_whole(length):
    text = ("0123456789é" * (length // 11 + 1))[:length]
    packed = packing.packed_for("proof.json.xz", text)
    assert lzma.decompress(packed) == packing.unpacked(packed, 2**22) == text.encode()


def test_cuts_are_spelled_alike_as_integers_and_as_decimals():
    cuts = [[0, None, 2**40], [3, -7, 10, 500], []]
    decimals = [[entry if entry is None else Decimal(entry) for entry in cut] for cut in cuts]
    assert json_text(cuts) == json_text(decimals) and json.loads(json_text(cuts)) == cuts


def test_a_sweep_over_changes_and_risk_draws_a_map(cli):
    Path("map.toml").write_text(
        'format = "tailcert.suite/1"\n[[checks]]\nkind = "bound"\nunits = 2\ntheta = 4\n'
        "changes = [0, 1]\nrisk = [0.5, 1]\nvalues = [1, 4]\nnodes = 1\nfamilies = []\n"
    )
    assert cli("report map.toml --jobs 1").code == 0
    assert "Map of the best ratio: 2 units" in Path("tailcert-report/index.html").read_text("utf-8")
