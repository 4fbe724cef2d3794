"""The one error hierarchy."""


class TailcertError(Exception):
    """The base of every error that tailcert raises on purpose."""


class InputError(TailcertError, ValueError):
    """Bad input. The message names the place, the value and what is allowed."""


class SolverError(TailcertError):
    """A solver failed, or returned something that did not survive checking."""


class SoundnessError(TailcertError):
    """Two results contradict each other. This is a fault in tailcert, never in the input."""
