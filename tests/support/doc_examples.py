"""Reading the examples in a page of the docs."""

import math
import re
from pathlib import Path

WIDTH = 88  # of the terminal that the docs show
CUT = "..."
NUMBER = r"\d+(?:\.\d+)?"
TOLERANCE = 0.02
SIZES = {"ladders", "leaves", "stages", "stops"}  # what a search ends with varies more than the ratio that it proves
SIZE_TOLERANCE = 0.4


def write_files(text):
    """A block that starts with a file's name as a comment is that file."""
    for content, name in re.findall(r"```(?:python|toml)\n(# (\S+\.(?:py|toml))\n.*?)```", text, re.DOTALL):
        Path(name).write_text(content, "utf-8")


def commands(text):
    """Each command of a console block, with the lines that are shown under it."""
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for part in re.split(r"(?m)^\$ ", block.replace("\\\n", ""))[1:]:
            command, *shown = part.splitlines()
            yield command, shown


def matches(shown, printed):
    """Whether `shown` is all that was printed, line for line, but for the cuts that it marks."""
    pattern = "".join(r"(?:.*\n)+" if line == CUT else re.escape(line) + "\n" for line in shown)
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in printed)))


def _tokens(lines):
    """Words and numbers. Where a line breaks, and how wide a column is, depends on the numbers' lengths."""
    return re.findall(rf"{NUMBER}|[^\W\d]+|[^\w\s]", re.sub(r"([-─])\1+", r"\1", "\n".join(lines)))


def _agree(shown, printed):
    for at, (wanted, found) in enumerate(zip(shown, printed, strict=True)):
        if re.fullmatch(NUMBER, wanted) and re.fullmatch(NUMBER, found):
            is_size = set(shown[max(at - 1, 0) : at + 2]) & SIZES and wanted.isdigit()
            if not math.isclose(float(wanted), float(found), rel_tol=SIZE_TOLERANCE if is_size else TOLERANCE):
                return False
        elif wanted != found:
            return False
    return True


def matches_closely(shown, printed):
    """Whether the words are the same and the numbers are close, but for the cuts that `shown` marks."""
    parts = [_tokens([part]) for part in re.split(rf"(?m)^{re.escape(CUT)}$", "\n".join(shown))]
    tokens = _tokens(printed)
    at = 0
    for number, part in enumerate(parts):
        starts = set(range(at, len(tokens) - len(part) + 1))
        if number == 0:
            starts &= {0}
        if number == len(parts) - 1:
            starts &= {len(tokens) - len(part)}
        at = next(
            (start + len(part) for start in sorted(starts) if _agree(part, tokens[start : start + len(part)])), None
        )
        if at is None:
            return False
    return True
