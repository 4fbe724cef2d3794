"""The valid proofs in tests/samples, and changed copies of them."""

import copy

import oracle

from verify import Proof, read_proof

FILES = {path.stem.removeprefix("proof-").removeprefix("1-"): path for path in sorted(oracle.SAMPLES.glob("proof-*"))}
VALID = {kind: read_proof(path).document for kind, path in FILES.items()}
GONE = object()


def spoiled(kind, path, value):
    """`value` goes in at `path`. It may be a function of what is there, or `GONE`."""
    document = table = copy.deepcopy(VALID[kind])
    *parents, key = path
    for parent in parents:
        table = table[parent]
    if value is GONE:
        del table[key]
    else:
        table[key] = value(table[key]) if callable(value) else value
    return Proof(document)
