"""Progress on standard error: a live bar on a terminal, and an occasional line elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from reports.text import printable

Show = Callable[[float | None, float | None, str], None]
"""Told how much is done, out of how much, and a status. With `done` None, the bar counts seconds."""

_QUIET_SECONDS = 0.7
_LINE_SECONDS = 10


def _bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (BarColumn(24), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)


@contextmanager
def progress(title: str, quiet_seconds: float = _QUIET_SECONDS) -> Iterator[Show]:
    """Work that ends within `quiet_seconds` shows nothing."""
    start = time.monotonic()
    next_line = start + 3
    bar = None

    def show(done: float | None, total: float | None, status: str) -> None:
        nonlocal next_line, bar
        now = time.monotonic()
        text = printable(f"{title}: {status}" if status else title)
        done = now - start if done is None else done
        if not sys.stderr.isatty():
            if now >= next_line:
                with suppress(OSError):  # a log that cannot be written must not end the work
                    print(text + (f" ({min(done / total, 1):.0%})" if total else ""), file=sys.stderr, flush=True)
                next_line = now + _LINE_SECONDS
        elif now >= start + quiet_seconds:
            if bar is None:
                bar = stack.enter_context(_bar())
                bar.add_task("")
            bar.update(bar.task_ids[0], completed=done, total=total, description=text)

    with ExitStack() as stack:
        yield show
