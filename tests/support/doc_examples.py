"""Reading the examples in a page of the docs."""

import re
from pathlib import Path

WIDTH = 100  # of the terminal that the docs show
CUT = "..."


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


def labels(lines):
    """What stays the same when a search goes another way: the word that begins each line, with no repeats."""
    words = [line.split()[0] for line in lines if line[:1].isalpha() or line == CUT]
    return [word for at, word in enumerate(words) if words[at - 1 : at] != [word]]


def matches(shown, printed):
    """Whether `shown` is all that was printed, line for line, but for the cuts that it marks."""
    pattern = "".join(r"(?:.*\n)+" if line == CUT else re.escape(line) + "\n" for line in shown)
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in printed)))
