"""The exact checker. It decides; everything else in tailcert only searches.

It uses integers and rationals, has no tolerance, and imports no solver and none of the code that makes proofs.
docs/formats.md specifies what it reads, and docs/mathematics.md proves that its conditions suffice.
"""

from collections.abc import Callable

from instances.errors import InputError
from verify.checker import ceiling, game, growth, iid, instance, neutral, profile, worst_case
from verify.checker.fields import FORMAT, FORMAT_2, FORMAT_3, FORMATS, Finding, Invalid, Json, Spread, field, invalid

__all__ = ["FORMAT", "FORMAT_2", "FORMAT_3", "Finding", "check_document"]

_KINDS: dict[str, Callable[[Json], Finding]] = {
    "instance": instance.check,
    "worst-case": worst_case.check,
    "profile": profile.check,
    "ceiling": ceiling.check,
    "neutral": neutral.check,
    "game": game.check,
    "growth": growth.check,
    "prophet": iid.check,
}


def check_document(proof: Json, spread: Spread = map) -> Finding:
    """Decide a parsed proof. One that cannot be read as a proof raises `InputError`."""
    if field(proof, "format", str) not in FORMATS:
        raise InputError(f"format: got {proof['format'][:60]!r}; allowed: {', '.join(FORMATS)}")
    if field(proof, "kind", str) not in _KINDS:
        raise InputError(f"kind: got {proof['kind'][:60]!r}; allowed: {', '.join(_KINDS)}")
    try:
        return game.check(proof, spread) if proof["kind"] == "game" else _KINDS[proof["kind"]](proof)
    except Invalid as flaw:
        return invalid(str(flaw))
