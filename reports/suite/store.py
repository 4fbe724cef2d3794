"""Finished checks on disk: their proofs, and the records from which a killed run resumes.

A record holds what a search found, and no verdict or figure. Those are derived anew in every run.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from instances import limits
from instances.files import make_folder, read_bytes, write_atomically
from reports.kinds import KINDS
from reports.suite.running import Finished
from reports.suite.task import Found


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Store:
    """The `proofs` and `resume` folders of a report."""

    def __init__(self, folder: Path) -> None:
        self._proofs = folder / "proofs"
        self._records = folder / "resume"
        for made in (folder, self._proofs, self._records):
            make_folder(made)

    def save(self, finished: Finished) -> None:
        """Write the proofs, then the record, and let go of the proofs' text. Only a clean decision is recorded."""
        result = finished.result
        digests = {}
        for name, text in result.proofs.items():
            digests[name] = _digest(text.encode())
            write_atomically(self._proofs / name, text)
        result.proofs = dict.fromkeys(result.proofs, "")
        if result.verdict in ("holds", "refuted") and KINDS[result.kind].is_resumable and not finished.had_trouble:
            write_atomically(
                self._records / f"{result.key}.txt", json.dumps({"found": finished.found, "proofs": digests})
            )

    def load(self, key: str) -> Found | None:
        """What an earlier run's search found, if that run has finished the check and its files are as it left them."""
        try:
            record = json.loads(read_bytes(self._records / f"{key}.txt", limits.PROOF_BYTES))
            for name, digest in record["proofs"].items():
                if _digest(read_bytes(self._proofs / Path(name).name, limits.PROOF_BYTES)) != digest:
                    return None
            return dict(record["found"])
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            return None

    def load_all(self, keys: Iterable[str]) -> dict[str, Found]:
        """What can be loaded for these keys."""
        loaded = {key: self.load(key) for key in keys}
        return {key: found for key, found in loaded.items() if found is not None}
