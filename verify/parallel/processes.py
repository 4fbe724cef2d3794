"""Child processes for the checker and for quick nodes, which hold Python's lock too much to gain from threads.

They are not `multiprocessing`'s: those import the caller's script again, so it would need a `__main__` guard, and they
outlive a parent that is killed. A child here reads pickled tasks from a pipe, and ends when the pipe does.
"""

import json
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, TypeVar

Answer = TypeVar("Answer")

_SERVE = """
import json, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
sys.path[:] = json.loads(sys.argv[1])
while True:
    task = pickle.load(sys.stdin.buffer)
    try:
        answers = [task()]
    except Exception:
        answers = []
    pickle.dump(answers, sys.stdout.buffer)
    sys.stdout.flush()
"""


def load_checker() -> None:
    """A first task, after which a child answers without delay."""
    import_module("verify.checker")


class Child:
    """One process, for one thread at a time. It starts with its first task."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._has_failed = not sys.executable or getattr(sys, "frozen", False)

    def _pipes(self) -> tuple[IO[bytes], IO[bytes]]:
        if self._process is None:
            # With -P, the working folder cannot shadow the modules that it imports before it has the parent's path.
            command = [sys.executable, "-P", "-c", _SERVE, json.dumps(list(map(str, sys.path)))]
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        assert self._process.stdin is not None and self._process.stdout is not None
        return self._process.stdin, self._process.stdout

    def send(self, task: Callable[[], object]) -> None:
        """Begin a task, and return at once."""
        try:
            if not self._has_failed:
                questions, _ = self._pipes()
                questions.write(pickle.dumps(task))
                questions.flush()
        except (OSError, pickle.PickleError):
            self._has_failed = True

    def receive(self) -> list[Any]:
        """Wait for the task's answer. The list is empty if the task raised, or if the child is lost."""
        try:
            if not self._has_failed:
                _, answers = self._pipes()
                return pickle.load(answers)
        except (OSError, EOFError, pickle.PickleError):
            self._has_failed = True
        return []

    def run(self, task: Callable[[], Answer]) -> Answer:
        """The task's answer. A task that raises, or whose child is lost, is run again here."""
        self.send(task)
        answers = self.receive()
        return answers[0] if answers else task()

    def close(self) -> None:
        """End the process."""
        if self._process is not None:
            self._process.kill()
            with suppress(OSError):
                self._process.communicate()
