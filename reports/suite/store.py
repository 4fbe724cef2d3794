"""Finished checks on disk: their proofs, and the records from which a killed run resumes."""

import hashlib
import json
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import Any

from instances import limits
from instances.documents import parse_json
from instances.errors import InputError
from instances.files import make_folder, read_bytes, write_atomically
from reports.kinds import KINDS
from reports.suite.results import Measure, Result
from verify.proofs import Proof, check_proof


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def proofs_stand(result: Result) -> bool:
    """Whether the checker, run here and now, finds each of the result's proofs as the result says."""
    try:
        for entry in result.proofs.values():
            proof = Proof(parse_json(entry["text"]))
            if check_proof(proof).verdict != entry["verdict"] or proof.bound != entry["bound"]:
                return False
    except InputError:
        return False
    return True


def _tagged(value: Decimal) -> dict[str, str]:
    """JSON would read a bare decimal back as a float."""
    return {"$decimal": str(value)}


def _untagged(table: dict[str, Any]) -> Any:
    return Decimal(table["$decimal"]) if set(table) == {"$decimal"} else table


class Store:
    """The `proofs` and `resume` folders of a report."""

    def __init__(self, folder: Path) -> None:
        self._proofs = folder / "proofs"
        self._records = folder / "resume"
        for made in (folder, self._proofs, self._records):
            make_folder(made)

    def save(self, result: Result) -> None:
        """Write the proofs, then the record, and let go of the proofs' text. Only a clean decision is recorded."""
        for name, entry in result.proofs.items():
            entry["sha256"] = _digest(entry["text"])
            write_atomically(self._proofs / name, entry.pop("text"))
        if result.verdict in ("holds", "refuted") and KINDS[result.kind].is_resumable and not result.warnings:
            record = json.dumps(asdict(result), default=_tagged)
            write_atomically(self._records / f"{result.key}.txt", f"{_digest(record)}\n{record}")

    def load(self, key: str) -> Result | None:
        """An earlier result, if its record and proofs are unchanged and the proofs pass the checker again."""
        try:
            digest, _, record = read_bytes(self._records / f"{key}.txt", limits.PROOF_BYTES).decode().partition("\n")
            if digest != _digest(record):
                return None
            result = Result(**json.loads(record, object_hook=_untagged))
            result.measures = [Measure(**measure) for measure in vars(result)["measures"]]
            for name, entry in result.proofs.items():
                entry["text"] = read_bytes(self._proofs / Path(name).name, limits.PROOF_BYTES).decode()
                if _digest(entry["text"]) != entry["sha256"]:
                    return None
            if result.key != key or not proofs_stand(result):
                return None
        except (ValueError, TypeError, KeyError, AttributeError):
            return None
        for entry in result.proofs.values():
            del entry["text"]
        return result
