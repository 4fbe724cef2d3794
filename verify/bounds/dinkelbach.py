"""Finding the highest bound that a certificate supports, by asking the checker."""

from instances.errors import InputError
from instances.numbers import round_down, round_up
from verify.proofs import Proof, check_proof

_ROUNDS = 40  # this is Dinkelbach's iteration, which needs only a few


def with_highest_bound(proof: Proof, hope: float) -> Proof | None:
    """The proof with the highest bound, up to `hope`, that the checker accepts; None if it accepts none.

    When the checker refuses a bound it names a ratio that the certificate cannot exceed, and that is tried next.
    """
    bound = round_up(hope)
    for _ in range(_ROUNDS):
        proof = proof.restated(bound=bound)
        try:
            finding = check_proof(proof)
        except InputError:  # a solver's numbers can be past the limits
            return None
        if finding.verdict == "holds":
            return proof
        if "ratio" not in finding.figures:
            return None
        bound = round_down(finding.figures["ratio"])
    return None
