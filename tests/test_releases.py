"""What each release offered still works: its functions' parameters, its classes' members, and its flags."""

import dataclasses
import importlib
import inspect
import json

import oracle
import pytest

import tailcert
from tailcert.cli.parser import build_parser

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(oracle.SAMPLES.glob("released-*.json"))}


def offered(part):
    cases = [(release, *entry) for release, parts in RELEASES.items() for entry in parts.get(part, {}).items()]
    return pytest.mark.parametrize(
        ("name", "words"), [pytest.param(name, text.split(), id=f"{release}-{name}") for release, name, text in cases]
    )


def named(name):
    package, _, attribute = name.partition(".")
    return getattr(importlib.import_module(package), attribute)


@offered("public")
def test_a_released_call_still_binds(name, words):
    """In the samples, * marks a parameter that is only a keyword, and = one with a default."""
    thing = named(name)
    if words:
        signature = inspect.signature(thing)
        positional = [word.strip("=") for word in words if not word.startswith("*")]
        assert list(signature.bind(*positional).arguments) == positional
        signature.bind(**{word.strip("*="): None for word in words})
        signature.bind(**{word.strip("*"): None for word in words if not word.endswith("=")})


@offered("members")
def test_a_released_class_keeps_its_members(name, words):
    thing = named(name)
    annotated = {member for base in thing.__mro__ for member in getattr(base, "__annotations__", {})}
    assert set(words) <= annotated | set(dir(thing))


@offered("flags")
def test_a_released_command_keeps_its_flags(name, words):
    [commands] = [action.choices for action in build_parser()._actions if action.dest == "command"]
    assert set(words) <= {flag for action in commands[name]._actions for flag in action.option_strings}


def test_a_design_is_still_a_dataclass():
    design = tailcert.read_design(oracle.SAMPLES / "design-1.json")
    assert dataclasses.replace(design, risk=0.25).problem == dataclasses.replace(design.problem, risk=0.25)
