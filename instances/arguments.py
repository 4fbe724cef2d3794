"""Checks on the types of arguments, so that a wrong one gets an `InputError` that names it."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from instances.errors import InputError
from instances.numbers import brief

Kind = TypeVar("Kind")


def wrong_type(value: object, place: str, allowed: str) -> InputError:
    """The error for an argument of the wrong type."""
    return InputError(f"{place}: got {brief(value)}, of type {type(value).__name__}; allowed: {allowed}")


def of_type(value: object, kind: type[Kind], place: str) -> Kind:
    """`value`, if it is a `kind`."""
    if not isinstance(value, kind):
        name = "text" if kind is str else f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"
        raise wrong_type(value, place, name)
    return value


def is_path(value: object) -> bool:
    """Whether the value names a file. A number does not, though `open` would take it for a file descriptor."""
    return isinstance(value, str | os.PathLike)


def require_path(value: object, place: str = "path") -> None:
    """Refuse anything but a file's name."""
    if not is_path(value):
        raise wrong_type(value, place, "a file name or a Path")


def require_callable(value: object, place: str) -> None:
    """Refuse anything but a function or None."""
    if value is not None and not callable(value):
        raise wrong_type(value, place, "a function")


def as_list(value: object, place: str) -> list[Any]:
    """The items of a list, a tuple, an array or any other iterable. Text and dictionaries are refused."""
    is_scalar_array = getattr(value, "ndim", None) == 0
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable) or is_scalar_array:
        raise wrong_type(value, place, "a list")
    return list(value)


def by_name(value: object, place: str) -> dict[str, Any]:
    """The entries of a dictionary, with each key as text."""
    if not isinstance(value, Mapping):
        raise wrong_type(value, place, "a dictionary, by name")
    named = {str(name): item for name, item in value.items()}
    if len(named) < len(value):
        raise InputError(f"{place}: two of its names read the same")
    return named
