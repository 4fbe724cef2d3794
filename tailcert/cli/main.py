"""The `tailcert` command: it parses, dispatches, prints, and turns every error into a message and an exit code."""

import gc
import os
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stdout
from typing import Any

from instances.documents import json_text
from instances.errors import ABANDONED, InputError, SolverError
from instances.files import STANDARD_OUTPUT, descriptor_of
from reports.terminal import wrapped
from reports.text import printable
from reports.verdicts import EXIT_CODES
from tailcert.cli.answer import Answer
from tailcert.cli.commands import PURPOSES, module_of
from tailcert.cli.parser import parsed
from tailcert.cli.streams import fill_closed_streams, show, tell

_OUTPUTS = ("output", "witness", "design_output", "buyers_output", "lower_output", "table", "latex", "plot")


def _failure(kind: str, message: object, code: int, **keys: Any) -> Answer:
    tell(kind, message)
    return Answer({"error": str(message), **keys}, [], code)


def _writes_to_standard_output(arguments: Namespace) -> bool:
    paths = [getattr(arguments, flag) for flag in _OUTPUTS if getattr(arguments, flag, None)]
    if "-" in paths and (arguments.json or sys.stdout is None):
        raise InputError("-: cannot write: standard output is closed, or is taken by --json")
    return not arguments.json and any(descriptor_of(path) == STANDARD_OUTPUT for path in paths)


def _answer(words: Sequence[str]) -> Answer:
    arguments = parsed(words)
    if arguments.version:
        from importlib.metadata import version

        return Answer({"version": version("tailcert")}, [f"tailcert {version('tailcert')}"])
    if arguments.command is None:
        raise InputError(f"no command was given; allowed: {', '.join(PURPOSES)} (see 'tailcert --help')")
    is_taken = _writes_to_standard_output(arguments)
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))  # whatever a library prints must not spoil the answer
        if getattr(arguments, "export_models", None):
            from lp_models.highs import export_models

            stack.enter_context(export_models(arguments.export_models, arguments.model_format))
        answer: Answer = module_of(arguments.command).run(arguments)
    if arguments.verbose and answer.verbose is not None:
        answer = answer._replace(lines=answer.verbose)
    if is_taken:  # the file must stand alone there
        show(_text(answer), sys.stderr)
        return answer._replace(lines=[])
    return answer


def _text(answer: Answer) -> str:
    return "\n".join(wrapped(map(printable, answer.lines)))


def _printed(text: str, code: int) -> int:
    """The exit code, once the text is printed. A reader that has left, as `head` does, changes nothing."""
    if sys.stdout is None:
        return _failure("error", "standard output: cannot write: it is closed", 2).code
    error = show(text, sys.stdout)
    if error is None or isinstance(error, BrokenPipeError):
        return code
    return _failure("error", f"standard output: cannot write: {error.strerror}", 2).code


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = sys.argv[1:] if argv is None else list(argv)
    if argv is None:  # millions of small numbers would otherwise set off the cycle collector again and again
        gc.set_threshold(200_000)
    fill_closed_streams()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell("warning", message)
        try:
            answer = _answer(words)
        except SystemExit as ending:  # after --help
            ending.code = _printed("", 0)
            raise
        except InputError as error:
            answer = _failure("error", error, 2)
        except SolverError as error:
            answer = _failure(error.verdict, error, EXIT_CODES[error.verdict], verdict=error.verdict)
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
    code = _printed(json_text(answer.keys) if "--json" in words else _text(answer), answer.code)
    if argv is None and any(thread.name == ABANDONED and thread.is_alive() for thread in threading.enumerate()):
        os._exit(code)  # an interrupted solver is still running, and would crash as Python shuts down around it
    return code
