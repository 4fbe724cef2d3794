"""Child processes, for work that holds Python's lock too much to gain from threads.

They are not `multiprocessing`'s: those import the caller's script again, so it would need a `__main__` guard, and they
outlive a parent that is killed. A child here reads pickled tasks from a pipe, and ends when its parent does.
"""

import json
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextlib import suppress
from importlib import import_module
from threading import get_ident
from typing import IO, Any, TypeVar

Answer = TypeVar("Answer")

_KILL_SECONDS = 0.1
_SERVE = """
import json, os, pickle, signal, sys, threading, time
signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
sys.path[:] = json.loads(sys.argv[1])
pipe = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)  # what a library prints must not get among the answers

def end_with(parent):
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)

threading.Thread(target=end_with, args=[os.getppid()], daemon=True).start()
while True:
    task = pickle.load(sys.stdin.buffer)
    try:
        answers = [task()]
    except Exception:
        answers = []
    pickle.dump(answers, pipe)
    pipe.flush()
"""


def can_start_children() -> bool:
    """An embedded or a frozen Python has no interpreter to start."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


def load_checker() -> None:
    """A first task, after which a child answers without delay."""
    import_module("verify.checker")


class Child:
    """One process, for one thread at a time. It starts with its first task."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._has_failed = not can_start_children()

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

    @property
    def is_lost(self) -> bool:
        """Whether it has died, or was killed."""
        return self._has_failed

    def kill(self) -> None:
        """End its task, from any thread."""
        self._has_failed = True
        if self._process is not None:
            self._process.kill()

    def close(self) -> None:
        """End the process, and wait for that."""
        self.kill()
        if self._process is not None:
            with suppress(OSError, ValueError):
                self._process.communicate()


def in_children(tasks: Sequence[Callable[[], Answer]], count: int) -> Iterator[tuple[int, list[Answer]]]:
    """Each task's position and what `Child.receive` gives for it, as they end on `count` processes."""
    children: dict[int, Child] = {}  # by thread

    def run(task: Callable[[], Answer]) -> list[Answer]:
        child = children.setdefault(get_ident(), Child())
        child.send(task)
        answers = child.receive()
        if child.is_lost:
            children.pop(get_ident()).close()
        return answers

    pool = ThreadPoolExecutor(count)
    futures = {pool.submit(run, task): at for at, task in enumerate(tasks)}
    try:
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while running := [future for future in futures if not future.done()]:
            for child in list(children.values()):
                child.kill()
            wait(running, _KILL_SECONDS)  # a thread may just have been starting its child
        for child in children.values():
            child.close()
