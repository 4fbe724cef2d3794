"""JSON and TOML documents with exact numbers, and errors that name the key."""

import codecs
import difflib
import json
import math
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain
from types import NoneType
from typing import Any

from instances import limits
from instances.arguments import require_path
from instances.errors import InputError
from instances.files import PathLike, read_bytes, write_atomically
from instances.numbers import brief
from instances.packing import packed_for, unpacked

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 400
_COMPARED_CHARACTERS = 200  # of a misspelt word
_LISTED_WORDS = 50


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away: a byte-order mark, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero.
    head = head[:_SNIFFED_BYTES]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    mostly_latin = max(even, odd) > len(head) / 4
    on_one_side = min(even, odd) <= max(even, odd) / 10
    if mostly_latin and on_one_side:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def read_text(path: PathLike, most_bytes: int) -> str:
    """A whole text file, however an editor saved it, and perhaps compressed."""
    data = read_bytes(path, most_bytes)
    with located(path):
        data = unpacked(data, most_bytes)
    marked = marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeError:
            continue
    raise InputError(f"{path}: is not text in UTF-8, UTF-16 or Windows-1252")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {brief(repeated)} appears twice")
    return found


def _require_shallow(document: Any) -> None:
    layer = [document]
    for _ in range(limits.NESTING + 1):
        boxes = [item for item in layer if type(item) in (list, dict)]
        layer = [child for box in boxes for child in (box.values() if isinstance(box, dict) else box)]
        if not {list, dict} & set(map(type, layer)):
            return
    raise RecursionError


@contextmanager
def _parsing(language: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"the {language} is nested past the limit of {limits.NESTING} levels") from None
    except (ValueError, ArithmeticError):
        raise InputError(f"a number is past the limit of {limits.DIGITS} digits, or the limit on exponents") from None


def parse_json(text: str) -> Any:
    """JSON whose fractions are decimals. A repeated key is refused."""
    with _parsing("JSON"):
        document = json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_object)
        _require_shallow(document)
    return document


def read_json(path: PathLike, most_bytes: int) -> Any:
    """A JSON file, parsed by `parse_json`."""
    text = read_text(path, most_bytes)
    with located(path):
        return parse_json(text)


def read_toml(path: PathLike, most_bytes: int) -> dict[str, Any]:
    """A TOML file whose fractions are decimals."""
    text = read_text(path, most_bytes)
    with located(path), _parsing("TOML"):
        document = tomllib.loads(text, parse_float=Decimal)
        _require_shallow(document)
    return document


def json_text(value: object, indent: str = "") -> str:
    """JSON that spells decimals exactly, with one line for each list of numbers. Infinity becomes null."""
    if isinstance(value, Decimal):
        return str(value) if value.is_finite() else "null"
    if isinstance(value, float) and not math.isfinite(value):
        return "null"
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        rows = (f"{inner}{json.dumps(key)}: {json_text(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if isinstance(value, list | tuple) and value:
        kinds = set(map(type, value))
        if kinds <= {Decimal, int}:  # the quick way, for millions of buyers
            text = ", ".join(map(str, value))
            if "Infinity" not in text and "NaN" not in text:
                return f"[{text}]"
        if kinds == {list} and set(map(type, chain.from_iterable(value))) <= {int, NoneType}:  # and for a proof's cuts
            return json.dumps(value)
        if dict in kinds:
            return "[\n" + ",\n".join(inner + json_text(item, inner) for item in value) + f"\n{indent}]"
        return "[" + ", ".join(json_text(item, inner) for item in value) + "]"
    return json.dumps(value)


def write_document(path: PathLike, text: str) -> None:
    """Write atomically, and compressed if the name ends in .gz or .xz."""
    require_path(path)
    write_atomically(path, packed_for(path, text))


def closest(word: str, known: Collection[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word[:_COMPARED_CHARACTERS].casefold().strip(), folded, 1, cutoff)
    return folded[matches[0]] if matches else None


def suggestion(word: object, known: Collection[str]) -> str:
    """The end of a message about an unknown word: the likely one, and the allowed ones."""
    match = closest(str(word), known)
    listed = ", ".join(list(known)[:_LISTED_WORDS])
    if len(known) > _LISTED_WORDS:
        listed += ", ..."
    return (f"did you mean {match!r}? " if match else "") + f"allowed: {listed or 'none'}"


def choice(word: object, known: Collection[str], place: str) -> str:
    """One of the `known` words."""
    if not isinstance(word, str) or word not in known:
        raise InputError(f"{place}: got {brief(word)}; {suggestion(word, known)}")
    return word


def typed(value: Any, kind: type, place: str) -> Any:
    """`value`, if it is of the JSON or TOML type `kind`."""
    if not isinstance(value, kind):
        wanted = {dict: "a table of keys", list: "a list", str: "text", bool: "true or false"}[kind]
        raise InputError(f"{place}: got {brief(value)}; allowed: {wanted}")
    return value


def keyed(table: Any, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """`table`, if it has every required key and no unknown one."""
    if not isinstance(table, dict):
        raise InputError(f"got {brief(table)}; allowed: a table with the keys {', '.join([*required, *optional])}")
    for key in table:
        if key not in required and key not in optional:
            raise InputError(f"unknown key {brief(key)}; {suggestion(key, [*required, *optional])}")
    for key in required:
        if key not in table:
            raise InputError(f"the key {key!r} is missing")
    return table
