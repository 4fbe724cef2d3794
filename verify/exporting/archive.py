"""The checker as one runnable file. It is packed from the installed source, so there is no second copy."""

import ast
import io
import os
import stat
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from instances.arguments import require_path
from instances.files import PathLike, is_stream, write_atomically

CHECKER_FILE = "tailcert-check.pyz"

_ROOT = Path(__file__).resolve().parents[2]
_ENTRY = Path(__file__).with_name("standalone.py")
_PACKAGES = ("instances", "verify")  # their own __init__.py only loads public names, and is left empty
_DATE = (1980, 1, 1, 0, 0, 0)  # so that the same source gives the same file
_READABLE = stat.S_IFREG | 0o644


def _imported(source: bytes) -> Iterator[str]:
    """The files of ours that a module imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module and node.module.startswith(_PACKAGES):
            module = node.module.replace(".", "/")
            stems = [module, *(f"{module}/{alias.name}" for alias in node.names)]
            names = [stem + ending for stem in stems for ending in (".py", "/__init__.py")]
            yield from (name for name in names if (_ROOT / name).is_file())


@cache
def checker_archive() -> bytes:
    """A zip application with the entry point, and all that it imports."""
    sources = {f"{package}/__init__.py": b"" for package in _PACKAGES} | {"__main__.py": _ENTRY.read_bytes()}
    waiting = list(_imported(sources["__main__.py"]))
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = (_ROOT / name).read_bytes()
            waiting += _imported(sources[name])

    packed = io.BytesIO()
    packed.write(b"#!/usr/bin/env python3\n")
    with zipfile.ZipFile(packed, "a") as archive:
        for name in sorted(sources):
            member = zipfile.ZipInfo(name, _DATE)
            member.external_attr = _READABLE << 16  # a zip keeps a member's mode in the high bits
            archive.writestr(member, sources[name], zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def write_checker(path: PathLike = CHECKER_FILE) -> None:
    """Write the exact checker as one file, to be run as `python tailcert-check.pyz proof.json`.

    It needs only Python and NumPy, and uses gmpy2 if that is there.

    Parameters
    ----------
    path : path, optional
        The file to write.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import tailcert, zipfile
    >>> tailcert.write_checker("check.pyz")
    >>> "verify/checker/floor.py" in zipfile.ZipFile("check.pyz").namelist()
    True
    """
    require_path(path)
    write_atomically(path, checker_archive())
    if not is_stream(path):
        with suppress(OSError):  # some file systems have no modes
            mode = os.stat(path).st_mode
            os.chmod(path, mode | (mode & 0o444) >> 2)  # whoever may read it may run it
