"""The published figures are those of the proofs in evidence/."""

import re
from decimal import Decimal

import oracle
import pytest

from verify import check_proof, read_proof
from verify.checker.design import read_design

README = (oracle.ROOT / "README.md").read_text("utf-8")
TABLE = re.findall(
    r"^\| (\d+(?: \| [\d.]+){7}) \|", (oracle.ROOT / "docs" / "bounds.md").read_text("utf-8"), re.MULTILINE
)


def test_every_proof_has_its_row():
    assert len(list((oracle.ROOT / "evidence").glob("*.xz"))) == 2 * len(TABLE) > 0


@pytest.mark.parametrize("line", TABLE, ids=lambda line: line.split()[0])
def test_the_table_quotes_its_proofs(line):
    row, units, changes, theta, risk, lower, upper, gap = map(Decimal, line.split(" | "))
    below, above = (
        read_proof(oracle.ROOT / "evidence" / f"row-{row:02}-{side}.json.xz") for side in ("lower", "upper")
    )
    assert below.document["problem"] == {"units": units, "low": 1, "high": theta, "risk": risk, "changes": changes}
    assert [above.document["design"][key] for key in ("low", "high", "risk")] == [1, theta, risk]
    market = read_design(above.document).market
    assert market.units == units and market.changes <= changes and market.classes is None
    assert lower <= below.bound <= above.bound <= upper and gap * below.bound >= above.bound


@pytest.mark.parametrize(("figure", "path"), re.findall(r"\[([\d.]+)\]\((evidence/[^)]+)\)", README))
def test_the_readmes_proofs_hold(figure, path):
    proof = read_proof(oracle.ROOT / path)
    assert Decimal(figure) <= proof.bound if "lower" in path else Decimal(figure) >= proof.bound
    assert check_proof(proof).verdict == "holds"
