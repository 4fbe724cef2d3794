"""Design files."""

import warnings
from decimal import Decimal
from typing import Any

from instances import limits
from instances.arguments import is_path, wrong_type
from instances.documents import choice, closest, json_text, keyed, located, read_json, typed, write_document
from instances.errors import InputError
from instances.files import PathLike
from instances.numbers import brief, whole
from instances.problem import required_keys
from verify.checker import FORMAT as FIRST_PROOF_FORMAT
from verify.checker import FORMAT_3 as THIRD_PROOF_FORMAT
from verify.checker import design as checker_design
from verify.designs.caps import caps_of
from verify.designs.design import SHARED, Design, Level
from verify.designs.mixture import Ladder, Mixture
from verify.proof_kinds import stated_kind
from verify.proofs import has_third_keys

FORMAT = "tailcert.design/1"
FORMAT_2 = "tailcert.design/2"  # adds `ladders` and `classes`
FORMAT_3 = "tailcert.design/3"  # adds the `_THIRD_KEYS`
_FORMATS = (FORMAT, FORMAT_2, FORMAT_3)

_THIRD_KEYS = ("also", "costs", "salvage", "seeds")
_TABLE_KEYS = ("format", *Design._terms, "seeds", "levels")
_MIXTURE_KEYS = ("format", *Mixture._terms, "ladders")
_DESCRIPTIVE = ("family", "alpha", "units", "changes", "reserve", "tick", "menu", "name", "note", "notes", "comment")
_SYNONYMS = {"delta": "risk", "ratio": "claim", "bound": "claim"}
_LIKENESS = 0.7  # a key this like one of ours is taken for a slip


def _own_keys(document: dict[str, Any], deciding: tuple[str, ...]) -> list[str]:
    """The writer's own keys. One that looks like a slip for one of ours is refused."""
    ours = (*deciding, "claim", "also", *_DESCRIPTIVE)
    own = [key for key in document if key not in ours]
    candidates = [name for name in ours if name not in document or name == "claim"]
    if document.get("format") != FORMAT_3:  # an older file may have a key that looks like one of those
        candidates = [name for name in candidates if name not in _THIRD_KEYS]
    for key in own:
        meant = closest(key, candidates, _LIKENESS) or _SYNONYMS.get(key)
        if meant and (meant not in document or key not in _SYNONYMS):
            raise InputError(f"unknown key {brief(key)}; did you mean {meant!r}?")
    return own


def _terms(document: dict[str, Any], keys: tuple[str, ...], prices: str) -> dict[str, Any]:
    """The file's values for the problem's `keys`. It must have those that are required, and its `prices`."""
    terms = {key: document.get(key) for key in keys}
    keyed(document, [*(key for key in required_keys(terms) if key in keys), prices], document)
    return terms


def _table(document: dict[str, Any], extra: dict[str, Any]) -> Design:
    keyed(document, ("format",), document)
    terms = _terms(document, Design._terms, "levels")
    levels = []
    for at, entry in enumerate(typed(document["levels"], list, "levels"), 1):
        with located(f"level {at}"):
            keyed(entry, ("units", "prices"))
            levels.append(Level(entry["units"], typed(entry["prices"], list, "prices")))
    design = Design(
        levels=levels, seeds=document.get("seeds", SHARED), claim=document.get("claim"), extra=extra, **terms
    )
    if extra.get("reserve", list(design.reserve)) != list(design.reserve):
        raise InputError(f"reserve: got {brief(extra['reserve'])}, but the levels hold {brief(list(design.reserve))}")
    return design


def _mixture(document: dict[str, Any], extra: dict[str, Any]) -> Mixture:
    terms = _terms(document, Mixture._terms, "ladders")
    if "seeds" in extra:
        raise InputError("seeds: allowed only with levels, since one seed picks a mixture's ladder")
    if extra.get("reserve") is not None:
        raise InputError("reserve: a mixture has none, since each ladder holds its own units")
    ladders = []
    for at, entry in enumerate(typed(document["ladders"], list, "ladders"), 1):
        with located(f"ladder {at}"):
            keyed(entry, ("weight", "rungs"))
            ladders.append(Ladder(entry["weight"], typed(entry["rungs"], list, "rungs")))
    return Mixture(ladders=ladders, claim=document.get("claim"), extra=extra, **terms)


def _holds_mixture(document: dict[str, Any]) -> bool:
    """Whether the file has ladders in place of levels. Its version must allow what it has."""
    version = choice(document.get("format", FORMAT), _FORMATS, "format")
    if version == FORMAT:
        if "ladders" in document and "levels" not in document:
            raise InputError(f'ladders: these need "format": "{FORMAT_2}"')
        return False
    if "levels" not in document:
        return True
    if "ladders" in document:
        raise InputError("levels and ladders: got both; allowed: one of them")
    if "classes" in document:
        raise InputError("classes: allowed only with ladders. `tailcert mixture` writes step prices as ladders")
    return False


def parse_design(document: Any) -> Design:
    """A design from a parsed design file."""
    is_mixture = _holds_mixture(typed(document, dict, "the file"))
    deciding = _MIXTURE_KEYS if is_mixture else _TABLE_KEYS
    own = _own_keys(document, deciding)
    document = dict(document)
    for key in _THIRD_KEYS:
        if key in document and document.get("format") != FORMAT_3:  # there it is the writer's own key
            document[f"{key}, with no effect"] = document.pop(key)
            warnings.warn(f'{key}: it is kept, but has no effect without "format": "{FORMAT_3}"', stacklevel=2)
    extra = {key: value for key, value in document.items() if key not in (*deciding, "claim")}
    design = _mixture(document, extra) if is_mixture else _table(document, extra)

    parts = "ladders" if is_mixture else "levels"
    units = design.problem.units
    typed(extra.get("family") or "", str, "family")
    whole(extra.get("units", units), f"units (the {parts}' total)", units, units)
    if own:
        warnings.warn(f"design keys that are kept but have no effect: {', '.join(map(brief, own))}", stacklevel=2)
    return design


def is_design_file(document: dict[str, Any]) -> bool:
    """Whether a parsed file says that it is a design."""
    return document.get("format") in _FORMATS


def _stated_ratio(statement: Any) -> Any:
    """The lower of a proof's claim and its bound, where it has one as a decimal."""
    numbers = (typed(statement, dict, "a point").get(key) for key in ("claim", "bound"))
    return min((number for number in numbers if isinstance(number, Decimal | int)), default=None)


def design_in(proof: dict[str, Any]) -> Design:
    """The design that a parsed proof is about, read as the checker reads it, with what the proof claims for it."""
    kind = stated_kind(proof)
    if kind is None or kind.side != "upper":
        raise InputError(f"it is a proof of the kind {brief(proof.get('kind'))}, which holds no design")
    with located("design"):
        table = typed(proof.get("design"), dict, "it")
        is_mixture = "ladders" in table and proof.get("format") != FIRST_PROOF_FORMAT
        keys = {key: table[key] for key in (_MIXTURE_KEYS if is_mixture else _TABLE_KEYS) if key in table}
        if has_third_keys(keys) and str(proof.get("format")) < THIRD_PROOF_FORMAT:
            raise InputError(f"its keys need the format {THIRD_PROOF_FORMAT!r}")
        design = parse_design(keys | {"format": FORMAT_3})
    if kind.points is None:  # what holds on some buyers is no claim about all
        return design

    stated = []
    for point in kind.points(proof):
        ratio = _stated_ratio(point)
        if ratio is not None:
            stated.append((point.get("risk"), ratio))
    claims = dict(caps_of(stated))
    return design.restated(claim=claims.pop(design.risk, None)).with_caps(claims)


def exact_design(design: Design) -> checker_design.ExactDesign:
    """The design as the checker reads it."""
    return checker_design.read_design({"format": THIRD_PROOF_FORMAT, "design": design.table()})


def read_design(path: PathLike) -> Design:
    """Read a design file. Keys that have no effect are kept, with a warning.

    Parameters
    ----------
    path : path
        A JSON file, as docs/formats.md specifies it; or a proof that holds a design. What that proof states about
        every instance becomes the design's claims, and is not checked here.

    Returns
    -------
    Design
        A file with `ladders` gives a `Mixture`.

    Raises
    ------
    InputError
        If the file cannot be read, or is malformed. The message names the place.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> tailcert.write_design(design, "design.json")
    >>> tailcert.read_design("design.json") == design
    True
    """
    document = read_json(path, limits.DESIGN_BYTES)
    with located(path):
        is_proof = isinstance(document, dict) and str(document.get("format")).startswith("tailcert.proof/")
        return design_in(document) if is_proof else parse_design(document)


def as_design(design: Design | PathLike, place: str = "design") -> Design:
    """A design that was given as itself or as its file."""
    if isinstance(design, Design):
        return design
    if not is_path(design):
        raise wrong_type(design, place, "a design, or its file's path")
    return read_design(design)


def design_text(design: Design) -> str:
    """A design file's content."""
    table = design.table()
    version = FORMAT
    if "ladders" in table:
        version = FORMAT_2
    if design.also or has_third_keys(table):
        version = FORMAT_3
    claim = {} if design.claim is None else {"claim": design.claim}
    return json_text({"format": version, **design.extra, **claim, **table}) + "\n"


def write_design(design: Design | PathLike, path: PathLike) -> None:
    """Write a design file, atomically: in the earliest version of the format that can hold it.

    Parameters
    ----------
    design : Design or path
        The design.
    path : path
        The file to write.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> tailcert.write_design(design, "design.json")
    >>> tailcert.worst_case("design.json").upper
    Decimal('4')
    """
    write_document(path, design_text(as_design(design)))
