"""Design files."""

import warnings
from typing import Any

from instances import limits
from instances.arguments import is_path, wrong_type
from instances.documents import choice, closest, json_text, keyed, located, read_json, typed
from instances.errors import InputError
from instances.files import PathLike, write_atomically
from instances.numbers import brief, whole
from verify.designs.design import Design, Level

FORMAT = "tailcert.design/1"

_REQUIRED = ("format", "low", "high", "risk", "levels")
_DESCRIPTIVE = ("family", "alpha", "units", "changes", "reserve", "tick", "menu", "name", "note", "notes", "comment")
_SYNONYMS = {"delta": "risk", "ratio": "claim", "bound": "claim"}
_LIKENESS = 0.7  # a key this like one of ours is taken for a slip


def _own_keys(document: dict[str, Any]) -> list[str]:
    """The writer's own keys. One that looks like a slip for one of ours is refused."""
    ours = (*_REQUIRED, "claim", *_DESCRIPTIVE)
    own = [key for key in document if key not in ours]
    candidates = [name for name in ours if name not in document or name == "claim"]
    for key in own:
        meant = closest(key, candidates, _LIKENESS) or _SYNONYMS.get(key)
        if meant and (meant not in document or key not in _SYNONYMS):
            raise InputError(f"unknown key {brief(key)}; did you mean {meant!r}?")
    return own


def parse_design(document: Any) -> Design:
    """A design from a parsed design file."""
    choice(typed(document, dict, "the file").get("format", FORMAT), [FORMAT], "format")
    own = _own_keys(document)
    keyed(document, _REQUIRED, document)
    levels = []
    for at, entry in enumerate(typed(document["levels"], list, "levels"), 1):
        with located(f"level {at}"):
            keyed(entry, ("units", "prices"))
            levels.append(Level(entry["units"], typed(entry["prices"], list, "prices")))
    extra = {key: value for key, value in document.items() if key not in (*_REQUIRED, "claim")}
    design = Design(document["low"], document["high"], document["risk"], levels, document.get("claim"), extra)

    units = sum(design.reserve)
    typed(extra.get("family") or "", str, "family")
    whole(extra.get("units", units), "units (the levels' total)", units, units)
    whole(extra.get("changes", units - 1), "changes (for these levels)", len(levels) - 1, units - 1)
    if extra.get("reserve", list(design.reserve)) != list(design.reserve):
        raise InputError(f"reserve: got {brief(extra['reserve'])}, but the levels hold {brief(list(design.reserve))}")
    if own:
        warnings.warn(f"design keys that are kept but have no effect: {', '.join(map(brief, own))}", stacklevel=2)
    return design


def read_design(path: PathLike) -> Design:
    """Read a design file. Keys that have no effect are kept, with a warning.

    Parameters
    ----------
    path : path
        A JSON file, as docs/formats.md specifies it.

    Returns
    -------
    Design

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
        return parse_design(document)


def as_design(design: Design | PathLike, place: str = "design") -> Design:
    """A design that was given as itself or as its file."""
    if isinstance(design, Design):
        return design
    if not is_path(design):
        raise wrong_type(design, place, "a design, or its file's path")
    return read_design(design)


def write_design(design: Design | PathLike, path: PathLike) -> None:
    """Write a design file, atomically.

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
    design = as_design(design)
    claim = {} if design.claim is None else {"claim": design.claim}
    write_atomically(path, json_text({"format": FORMAT, **design.extra, **claim, **design.table()}) + "\n")
