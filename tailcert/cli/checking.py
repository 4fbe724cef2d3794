"""`check`."""

import sys
from argparse import Namespace

from instances.documents import located
from instances.errors import InputError
from reports.text import printable
from reports.verdicts import EXIT_CODES, overall
from tailcert.cli.answer import Answer
from verify.proofs import check_proof, read_proof


def check_command(arguments: Namespace) -> Answer:
    """One unreadable proof does not stop the others."""
    entries = []
    lines = []
    for path in arguments.proofs:
        try:
            proof = read_proof(path)
            with located(path):
                finding = check_proof(proof)
        except InputError as error:
            print(f"tailcert: error: {printable(error)}", file=sys.stderr)
            entries.append({"file": path, "verdict": "bad input", "reason": str(error), "bound": None})
            continue
        bound = proof.bound if finding.verdict == "holds" else None
        entries.append({"file": path, "verdict": finding.verdict, "reason": finding.reason, "bound": bound})
        lines.append(f"{path}: {finding.verdict}: {finding.reason}")
    verdict = overall(str(entry["verdict"]) for entry in entries)
    return Answer({"verdict": verdict, "proofs": entries}, lines, EXIT_CODES[verdict])
