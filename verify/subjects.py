"""What a proof speaks of, and whether that is the user's own design and buyers."""

from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from instances.errors import InputError
from instances.files import PathLike
from verify.checker import FORMAT_3, Finding
from verify.checker import design as checker_design
from verify.checker.fields import FORMATS, Invalid, Market, Rational, problem
from verify.checker.iid.model import read_model
from verify.proof_kinds import PROPHET, stated_kind
from verify.proofs import Proof, as_proof, check_proof, proof_kind, spelled

if TYPE_CHECKING:  # `tailcert check` must not load these unless it needs them
    from instances.instance import Buyers
    from verify.designs.design import Design


class Subject(NamedTuple):
    """What kind of statement a proof makes. Whatever cannot be read from it is None."""

    kind: str | None = None
    side: str | None = None  # "upper" bounds one design's ratio; "lower" bounds that of all in `scope`
    problem: dict[str, Any] | None = None
    scope: str | None = None


def _spelled(value: Any) -> Any:
    """One of the checker's parameters, as JSON holds it."""
    if isinstance(value, int):
        return value
    if isinstance(value, tuple):
        return list(map(_spelled, value))
    return spelled(value)


def _market(proof: Proof) -> Market:
    if proof_kind(proof).side == "lower":
        return problem(proof.document)
    return checker_design.read_design(proof.document).market


def subject_of(proof: Proof) -> Subject:
    """It is read as the checker reads it, so a key that the checker ignores does not show."""
    kind = stated_kind(proof.document)
    if kind is None or proof.document.get("format") not in FORMATS:
        return Subject()
    try:
        if kind is PROPHET:
            return Subject(
                kind=kind.name, side=kind.side, problem=read_model(proof.document)._asdict(), scope=kind.scope
            )
        market = _market(proof)
        reserve = kind.reserve(proof.document)
    except (InputError, Invalid):
        return Subject(kind=kind.name, side=kind.side)
    keys = {key: _spelled(value) for key, value in market._asdict().items() if value or key == "changes"}
    scope = kind.scope
    if reserve is not None:
        scope = f"one-seed designs with the reserve {reserve} and no overlap in price"
    return Subject(kind=kind.name, side=kind.side, problem=keys, scope=scope)


def _other_design(proof: Proof, design: "Design") -> str | None:
    """How the proof's design, or a lower bound's problem, differs."""
    theirs = checker_design.read_design({"format": FORMAT_3, "design": design.table()})
    market = _market(proof)
    kind = proof_kind(proof)
    if kind.side == "lower":
        wanted = theirs.market._replace(changes=design.problem.changes)
        if market.any_units:
            costs = market.costs and market.costs[:1] * wanted.units
            market = market._replace(units=wanted.units, costs=costs, any_units=False)
        if market != wanted:
            return f"the proof is about another problem: {market}; the design is for {wanted}"
        reserve = kind.reserve(proof.document)
        if reserve not in (None, list(design.reserve)):
            return f"the proof is about another reserve, {reserve}, than the design's"
    elif market != theirs.market:
        return f"the proof is about another design, for {market}; the given one is for {theirs.market}"
    elif checker_design.read_design(proof.document) != theirs:
        return "the proof is about another design: it is for the same problem, but its prices, units or weights differ"
    return None


def _other_buyers(proof: Proof, buyers: list[Decimal]) -> str | None:
    """A proof for every instance covers any buyers that its problem allows."""
    kind = proof_kind(proof)
    if kind.side == "lower":
        return "the proof is about no given buyers: it is a lower bound"
    if kind.points is not None:
        market = _market(proof)
        is_covered = market.allows(list(map(Rational, set(buyers))))
        return None if is_covered else f"the proof is about other buyers: not all of these fit its problem ({market})"
    proven = proof.document["buyers"]
    if len(proven) != len(buyers):
        return f"the proof is about other buyers: it has {len(proven)}, and {len(buyers)} were given"
    for at, (theirs, given) in enumerate(zip(proven, buyers, strict=True), 1):
        if theirs != given:
            return f"the proof is about other buyers: its buyer {at} has the value {theirs}, and the given one {given}"
    return None


def check_about(
    proof: Proof | PathLike, design: "Design | PathLike | None" = None, buyers: "Buyers | None" = None
) -> Finding:
    """Decide a proof as `check_proof` does, and also require it to be about this design and these buyers.

    Parameters
    ----------
    proof : Proof or path
        The proof, or its file.
    design : Design or path, optional
        The proof must hold the same prices, range and risk. A lower bound must be for this design's problem.
    buyers : Instance, or sequence of numbers, optional
        The proof must hold the same values in the same order, or be a worst case that covers them.

    Returns
    -------
    Finding
        A valid proof about something else is "refuted", and the reason names the difference. If the design has a
        claim, a proof of a higher ratio is "refuted" where it shows that claim false, and else "undecided".

    Raises
    ------
    InputError
        If the proof, the design or the buyers cannot be read.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> proof = tailcert.certify(design, [1, 3]).proof
    >>> tailcert.check_about(proof, design, [1, 3]).verdict, tailcert.check_about(proof, design, [3, 1]).verdict
    ('holds', 'refuted')
    """
    read = as_proof(proof)
    finding = check_proof(read)
    if proof_kind(read) is PROPHET and (design is not None or buyers is not None):
        return Finding(
            "refuted", "the proof is about i.i.d. buyers, and no given design or buyers", valid=finding.valid
        )
    is_readable = subject_of(read).problem is not None
    flaws = []
    given = None
    if design is not None:
        from verify.designs.files import as_design

        given = as_design(design)
        flaws.append(_other_design(read, given) if is_readable else None)
    if buyers is not None:
        from instances.instance import as_instance

        values = as_instance(buyers).decimals()
        flaws.append(_other_buyers(read, values) if is_readable else None)
    if any(flaws):
        broken = [] if finding.valid else [finding.reason]
        return Finding("refuted", "; ".join([*filter(None, flaws), *broken]), valid=finding.valid)
    if given is None or finding.verdict != "holds":
        return finding
    from verify.designs.own_claims import on_own_claims

    return on_own_claims(read, finding, given)
