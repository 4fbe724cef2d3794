"""Imports that resolve on first use: a package's exports, and the former names of modules that have moved."""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import lazy_loader


class _Forwarder:
    """An import finder and loader that answers a former name with the module itself, so there is only one copy."""

    def __init__(self, homes: Mapping[str, str]) -> None:
        self._homes = homes

    def _home(self, name: str) -> str | None:
        """The present name of a moved module, or of a module inside a moved package."""
        package, _, inner = name.rpartition(".")
        if package in self._homes:
            return f"{self._homes[package]}.{inner}"
        return self._homes.get(name)

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if self._home(name) is None:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` then replaces."""

    def exec_module(self, module: ModuleType) -> None:
        home = self._home(module.__name__)
        assert home is not None
        sys.modules[module.__name__] = import_module(home)  # an import returns whatever stands here afterwards


def keep_importable(homes: Mapping[str, str]) -> None:
    """Make each former module name, a key of `homes`, import the module that its value names."""
    sys.meta_path.insert(0, _Forwarder(homes))


def exports(package: str, modules: Mapping[str, str]) -> Callable[[str], Any]:
    """A module `__getattr__`. `modules` maps each submodule to the names that it provides, space-separated."""
    provided = {module: names.split() for module, names in modules.items()}
    load, _, _ = lazy_loader.attach(package, submod_attrs=provided)
    return load
