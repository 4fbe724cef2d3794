"""Reading whole files within a limit, and writing files atomically."""

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from instances.arguments import require_path
from instances.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_PART_BYTES = 2**22
STANDARD_OUTPUT = 1
_STANDARD_ERROR = 2
_STREAMS = {"-": STANDARD_OUTPUT, "/dev/stdout": STANDARD_OUTPUT, "/dev/stderr": _STANDARD_ERROR}
_STANDARD_INPUT = ("-", "/dev/stdin")
_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/([0-9]{1,6})")


@contextmanager
def accessing(path: PathLike, verb: str) -> Iterator[None]:
    """Turn the operating system's refusal into an input error."""
    require_path(path)
    if "\0" in str(path):
        raise InputError(f"{str(path)!r}: is not a file name")
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot {verb}: {error.strerror or error}") from None


def read_bytes(path: PathLike, most_bytes: int) -> bytes:
    """A whole file of at most `most_bytes`."""
    with accessing(path, "read"), open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe, so what is seen is counted too
        parts = []
        seen = 0
        while max(size, seen) <= most_bytes and (part := file.read(_PART_BYTES)):
            parts.append(part)
            seen += len(part)
    if max(size, seen) > most_bytes:
        raise InputError(f"{path}: is past the limit of {most_bytes // 2**20} MiB for this kind of file")
    return b"".join(parts)


def descriptor_of(path: PathLike) -> int | None:
    """The open stream that an output's name stands for. Opening it anew would erase the file that it leads to."""
    if match := _DESCRIPTOR.fullmatch(str(path)):
        return int(match[1])
    if str(path) in _STREAMS:
        return _STREAMS[str(path)]
    for descriptor in (STANDARD_OUTPUT, _STANDARD_ERROR):
        with suppress(OSError, ValueError):
            if os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: PathLike) -> bool:
    """Whether an output can only be added to: a standard stream, a device or a pipe."""
    return descriptor_of(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def make_folder(path: PathLike) -> None:
    """Create a folder for outputs, with its parents."""
    with accessing(path, "create the folder"):
        if descriptor_of(path) is not None:
            raise InputError(f"{path}: stands for a stream, but a folder is needed here")
        Path(path).mkdir(parents=True, exist_ok=True)


def _same(first: PathLike, second: PathLike) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def protect(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Before any work: refuse an output that is an input, another output, a folder, or in no folder."""
    taken = [path for path in inputs if path is not None and str(path) not in _STANDARD_INPUT]
    for output in (path for path in outputs if path is not None):
        with accessing(output, "write"):
            if any(_same(output, path) for path in taken):
                raise InputError(f"{output}: is also an input or another output, and would be overwritten")
            if Path(output).is_dir() or not Path(output).parent.is_dir():
                raise InputError(f"{output}: cannot write: it is a folder, or its folder does not exist")
        taken.append(output)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that a kill or a full disk leaves the earlier file whole."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    with accessing(path, "write"):
        if is_stream(path):
            descriptor = descriptor_of(path)
            with open(path if descriptor is None else descriptor, "wb", closefd=descriptor is None) as stream:
                stream.write(data)
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
