"""The four packages behind the front door. Their names are common, so a user's own file can hide one."""

import sys
from importlib.util import find_spec
from pathlib import Path

import lazy_loader

PACKAGES = ("instances", "lp_models", "verify", "reports")
"""From the bottom up: each may import those before it."""

_INSTALLED_IN = Path(__file__).resolve().parents[1]


def _entry_file(package: str) -> Path:
    return _INSTALLED_IN / package / "__init__.py"


def public_names() -> dict[str, str]:
    """Each public name's package, read from the packages' stubs without importing any of them."""
    homes = {}
    for package in PACKAGES:
        _, _, names = lazy_loader.attach_stub(package, str(_entry_file(package)))
        homes.update(dict.fromkeys(names, package))
    return homes


def _found_at(package: str) -> str | None:
    """The file or folder that `import package` gives, or would give."""
    if package in sys.modules:
        module = sys.modules[package]
        file = getattr(module, "__file__", None)
        folders = getattr(module, "__path__", ())
    elif spec := find_spec(package):
        file = spec.origin
        folders = spec.submodule_search_locations or ()
    else:
        return None
    return file or next(iter(folders), None)  # a folder without __init__.py has no file


def require_ours(up_to: str = PACKAGES[-1]) -> None:
    """Raise `ImportError`, naming the file, if something hides the package `up_to` or one that it imports."""
    for package in PACKAGES[: PACKAGES.index(up_to) + 1]:
        found = _found_at(package)
        if found is not None and Path(found).resolve() != _entry_file(package).resolve():
            raise ImportError(
                f"{found} hides tailcert's own package {package!r}; rename it, or run from another folder",
                name=package,
                path=found,
            )
