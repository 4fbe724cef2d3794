"""The standard streams, which may be closed, full, or taken up by a file that a command writes."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

from reports.terminal import wrapped
from reports.text import printable

_STANDARD_DESCRIPTORS = (0, 1, 2)


def _silence(descriptor: int) -> None:
    nothing = os.open(os.devnull, os.O_RDWR)
    if nothing != descriptor:
        os.dup2(nothing, descriptor)
        os.close(nothing)


def fill_closed_streams() -> None:
    """The next file to be opened would take a closed stream's number, and get what is meant for that stream."""
    for descriptor in _STANDARD_DESCRIPTORS:
        try:
            os.fstat(descriptor)
        except OSError:
            _silence(descriptor)
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115


def show(text: str, stream: TextIO) -> OSError | None:
    """Print some lines, if any, in whatever the stream can encode. Returns the error, if that fails."""
    encoding = stream.encoding or "utf-8"
    try:
        if text:
            print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)
        stream.flush()
    except OSError as error:
        with suppress(OSError):
            _silence(stream.fileno())  # or Python would fail again on its way out, and change the exit code
        return error
    return None


def tell(kind: str, message: object) -> None:
    """One line on standard error. Only a terminal gets it broken between words."""
    lines: Iterable[str] = [f"tailcert: {kind}: {printable(message)}"]
    show("\n".join(wrapped(lines) if sys.stderr.isatty() else lines), sys.stderr)
