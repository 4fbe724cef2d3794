"""The one error hierarchy."""

from typing import Any, Literal

ABANDONED = "tailcert-solver"
"""The name of a thread that runs a solver. One that outlives its caller was interrupted, and has not stopped yet."""


class TailcertError(Exception):
    """The base of every error that tailcert raises on purpose.

    Examples
    --------
    >>> import tailcert
    >>> try:
    ...     tailcert.read_design("no such file.json")
    ... except tailcert.TailcertError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(TailcertError, ValueError):
    """Bad input. The message names the place, the value and what is allowed. It is a `ValueError` too.

    Examples
    --------
    >>> import tailcert
    >>> try:
    ...     tailcert.Problem(units=2, low=1, high=4, risk=30, changes=1)
    ... except tailcert.InputError as error:
    ...     print(error)
    risk: got 30; allowed: (0, 1], where 1 is risk neutral
    """


class SolverError(TailcertError):
    """A solver failed, or a search did not find what was asked for.

    Attributes
    ----------
    verdict : {"undecided", "refuted"}
        It is "refuted" only where `proof` shows that no algorithm could meet the caps that were asked for.
    proof : Proof or None
        Where a cap was missed, the best lower bound that was found.

    Examples
    --------
    >>> import tailcert
    >>> problem = tailcert.Problem(units=40, low=1, high=100, risk=0.2, changes=2)
    >>> try:
    ...     tailcert.best_found(problem, range(1, 101), seeds=20, time_limit=1e-9)
    ... except tailcert.SolverError:
    ...     print("no plan was found in that time")
    no plan was found in that time
    >>> try:
    ...     tailcert.build_design(problem, "mixed", also={1: 2})
    ... except tailcert.SolverError as error:
    ...     print(error.verdict, tailcert.check_proof(error.proof).verdict)
    refuted holds
    """

    verdict: Literal["holds", "refuted", "undecided"] = "undecided"
    proof: Any = None


class SoundnessError(TailcertError):
    """Two results contradict each other. This is a fault in tailcert, never in the input.

    Examples
    --------
    A forged upper bound shows how the adversary would report a real fault.

    >>> import dataclasses, decimal, tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> forged = dataclasses.replace(tailcert.worst_case(design), upper=decimal.Decimal(2))
    >>> try:
    ...     tailcert.attack(design, forged, trials=200)
    ... except tailcert.SoundnessError as error:
    ...     print(str(error).partition(":")[0])
    the adversary beat a proven upper bound
    """


class Advice(UserWarning):
    """A warning about what a result shows. Nothing went wrong in making it."""
