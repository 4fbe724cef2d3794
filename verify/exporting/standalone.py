"""Check tailcert's proofs exactly: python tailcert-check.pyz PROOF.json ...

It needs Python 3.11 and NumPy, and is faster with gmpy2. It is a zip archive, so its source can be unpacked and read.
Exit codes: 0 holds, 1 refuted, 2 bad input, 3 undecided, 4 internal error.
"""

import glob
import os
import sys
import traceback
from collections.abc import Sequence

_BAD_INPUT = "bad input"
_FAULT = "internal error"
_EXIT_CODES = {_FAULT: 4, "refuted": 1, _BAD_INPUT: 2, "undecided": 3, "holds": 0}  # the gravest first


def _decided(path: str) -> tuple[str, str]:
    """The verdict, and the line for it."""
    from instances import limits
    from instances.documents import located, read_json, typed
    from instances.errors import InputError
    from verify.checker import check_document
    from verify.checker.fields import in_words

    try:
        document = typed(read_json(path, limits.PROOF_BYTES), dict, path)
        with located(path):
            finding = check_document(document)
    except InputError as error:
        return _BAD_INPUT, f"{_BAD_INPUT}: {error}"
    return finding.verdict, in_words(finding)


def _answer(path: str) -> tuple[str, str]:
    """No failure may reach Python itself. It would exit with 1, which means "refuted"."""
    try:
        return _decided(path)
    except ImportError as error:
        return _BAD_INPUT, f"not checked: this needs Python 3.11 and NumPy (pip install numpy), but {error}"
    except (KeyboardInterrupt, MemoryError):
        return "undecided", "undecided: it was interrupted, or ran out of memory"
    except Exception as error:
        return _FAULT, f"{_FAULT}: {traceback.format_exception_only(type(error), error)[-1].strip()}"


def main(words: Sequence[str]) -> int:
    """Decide each proof, and return the exit code of the gravest verdict."""
    if not words or {"-h", "--help"} & set(words):
        print(__doc__, file=sys.stdout if words else sys.stderr)
        return 0 if words else _EXIT_CODES[_BAD_INPUT]
    for word in words:
        if word.startswith("--") and not os.path.lexists(word):
            print(f"{word}: this checker takes no flags, only proofs; `tailcert check` has the flags", file=sys.stderr)
            return _EXIT_CODES[_BAD_INPUT]
    verdicts = set()
    for word in words:  # Windows leaves patterns to the program
        for path in ([] if os.path.lexists(word) else sorted(glob.glob(word))) or [word]:
            verdict, line = _answer(path)
            verdicts.add(verdict)
            print(f"{path}: {line}".encode("unicode_escape").decode(), flush=True)
    return next(code for verdict, code in _EXIT_CODES.items() if verdict in verdicts)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
