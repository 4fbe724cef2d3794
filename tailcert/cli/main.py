"""The `tailcert` command: it parses, dispatches, prints, and turns every error into a message and an exit code."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stdout
from importlib import import_module
from typing import Any

from instances.documents import json_text
from instances.errors import InputError, SolverError
from reports.text import printable
from tailcert.cli.answer import Answer
from tailcert.cli.parser import parsed

_MODULES = {
    "check": "checking",
    **dict.fromkeys(("design", "mixture", "ladder", "table"), "designing"),
    **dict.fromkeys(("certify", "worst-case", "compare"), "certifying"),
    **dict.fromkeys(("bound", "explain", "milp"), "bounding"),
    **dict.fromkeys(("backtest", "fit"), "fitting"),
    "instance": "data",
    **dict.fromkeys(("report", "init"), "reporting"),
}


def _tell(kind: str, message: object) -> None:
    print(f"tailcert: {kind}: {printable(message)}", file=sys.stderr)


def _failure(kind: str, message: object, code: int, **keys: Any) -> Answer:
    _tell(kind, message)
    return Answer({"error": str(message), **keys}, [], code)


def _answer(words: Sequence[str]) -> Answer:
    arguments = parsed(words)
    if arguments.version:
        from importlib.metadata import version

        return Answer({"version": version("tailcert")}, [f"tailcert {version('tailcert')}"])
    if arguments.command is None:
        raise InputError(f"no command was given; allowed: {', '.join(_MODULES)} (see 'tailcert --help')")
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))  # whatever a library prints must not spoil the answer
        if getattr(arguments, "export_models", None):
            from lp_models.highs import export_models

            stack.enter_context(export_models(arguments.export_models, arguments.model_format))
        module = import_module(f"tailcert.cli.{_MODULES[arguments.command]}")
        return getattr(module, arguments.command.replace("-", "_") + "_command")(arguments)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = sys.argv[1:] if argv is None else list(argv)
    if argv is None:  # millions of small numbers would otherwise set off the cycle collector again and again
        gc.set_threshold(200_000)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
        try:
            answer = _answer(words)
        except InputError as error:
            answer = _failure("error", error, 2)
        except SolverError as error:
            answer = _failure("undecided", error, 3, verdict="undecided")
        except (KeyboardInterrupt, MemoryError) as error:
            cause = "interrupted" if isinstance(error, KeyboardInterrupt) else "out of memory"
            answer = _failure("undecided", cause, 3, verdict="undecided")
        except Exception as error:
            if os.environ.get("TAILCERT_DEBUG"):
                raise
            answer = _failure(
                "INTERNAL ERROR",
                f"{type(error).__name__}: {error}. Trust nothing from this run, and please report it",
                4,
            )
    text = json_text(answer.keys) if "--json" in words else "\n".join(map(printable, answer.lines))
    try:
        if text:
            encoding = sys.stdout.encoding or "utf-8"
            print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            return _failure("error", f"standard output: cannot write: {error.strerror}", 2).code
    return answer.code
