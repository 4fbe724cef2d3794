"""Taking Ctrl-C during a solve. Python handles a signal only between its own instructions, so never inside HiGHS."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from instances.errors import ABANDONED

Answer = TypeVar("Answer")

_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 5  # for a solver that has been told to stop; it does not listen while it presolves


def interruptible(solve: Callable[[], Answer], cancel: Callable[[], None] | None = None) -> tuple[Answer, bool]:
    """Solve on another thread while this one waits. Returns the answer, and whether Ctrl-C cut it short.

    Ctrl-C calls `cancel`. With none, or if the solver does not stop, it is left behind,
    and `KeyboardInterrupt` is raised.
    """
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        return solve(), False
    answer: Future[Answer] = Future()

    def work() -> None:
        try:
            answer.set_result(solve())
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=work, name=ABANDONED, daemon=True)
    thread.start()
    is_cut_short = False
    try:
        while wait([answer], _POLL_SECONDS).not_done:
            pass
    except KeyboardInterrupt:
        if cancel is None:
            raise
        cancel()
        if wait([answer], _PATIENCE_SECONDS).not_done:
            raise
        is_cut_short = True
    thread.join()
    return answer.result(), is_cut_short
