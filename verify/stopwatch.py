"""The time that counts against a limit. It stands still while any thread compiles a kernel."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Pauses may nest, and may overlap between threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = 0.0
        self._skipped = 0.0

    def now(self) -> float:
        """Seconds since an arbitrary start."""
        with self._lock:
            return (self._paused_at if self._pauses else time.monotonic()) - self._skipped

    def pause(self) -> None:
        """Stand still until the matching `resume`."""
        with self._lock:
            if not self._pauses:
                self._paused_at = time.monotonic()
            self._pauses += 1

    def resume(self) -> None:
        """End one pause."""
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._skipped += time.monotonic() - self._paused_at

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stand still inside the block."""
        self.pause()
        try:
            yield
        finally:
            self.resume()


STOPWATCH = Stopwatch()
