"""The groups of flags that several commands share."""

import argparse
import re
import warnings
from collections.abc import Callable
from itertools import pairwise

from instances.problem import KEYS

PROBLEM_USAGE = "--units K --risk DELTA --changes N\n         (--theta T | --low L --high U | --classes V1,V2,...)"
PROBLEM_FLAGS = ("--units", "--theta", "--low", "--high", "--risk", "--changes")

_PLAIN_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]?,[0-9]{3}(\.[0-9]+)?")


def comma_list(text: str) -> list[str]:
    """The parts of a flag's value."""
    return [part.strip() for part in text.split(",")]


def price_list_flag(text: str) -> list[str]:
    """As `comma_list`, with a warning where a comma looks like a thousands separator, as in 500,800,1,200."""
    parts = comma_list(text)
    if not all(_PLAIN_NUMBER.fullmatch(part) for part in parts):
        return parts
    is_rising = all(float(price) < float(following) for price, following in pairwise(parts))
    for thousands, rest in pairwise(parts):
        if _GROUPED.fullmatch(f"{thousands},{rest}") and (rest.startswith("0") or not is_rising):
            warnings.warn(
                f"in {text}, '{thousands},{rest}' is taken as two prices; write a price with no thousands separator",
                stacklevel=2,
            )
            break
    return parts


_LIST_TYPES = {"classes": price_list_flag, "costs": comma_list}  # costs that are split wrongly are refused as falling


def add_output(parser: argparse.ArgumentParser, metavar: str) -> None:
    """The flag for a command's main file."""
    parser.add_argument("-o", "--output", metavar=metavar, help="the file to write")


def add_problem(parser: argparse.ArgumentParser, required: bool = True, changes: bool = True) -> None:
    """One flag for each field of `Problem`. Unless they are `required`, a design stands in for them."""
    group = parser.add_argument_group(
        "the rest of the problem" if required else "the problem, by default the first design's"
    )
    for name, key in KEYS.items():
        if name == "changes" and not changes:
            continue
        is_needed = required and not key.is_optional
        # Some families imply the changes, so a command decides for itself whether those are missing.
        is_enforced = is_needed and key.implied_by is None and name != "changes"
        unless = "" if key.implied_by is None else f", unless --theta or --{key.implied_by} is given"
        group.add_argument(
            f"--{name}",
            type=_LIST_TYPES.get(name, str),
            metavar=key.metavar,
            required=is_enforced,
            help=f"{key.help} (required{unless})" if is_needed and not is_enforced else key.help,
        )
        if name == "high":
            group.add_argument("--theta", metavar="T", help="U / L, in place of --high; L is 1 unless --low is given")


def add_reading(parser: argparse.ArgumentParser) -> None:
    """The flags that say how to read buyers."""
    add = parser.add_argument_group("reading buyers").add_argument
    add("--column", metavar="C", help="the values' column: a name, or a position from 1")
    add(
        "--where",
        metavar="FILTER",
        action="append",
        default=[],
        help="keep rows by Origin=JFK, Dest=LAX|SFO or Year>=2023; may repeat",
    )
    add("--count", metavar="C", help="a column that says how many buyers each row stands for")
    add("--order", default="file", help="file (the default), ascending, descending or random")
    add("--order-by", metavar="C", action="append", help="sort by this column, in place of the value; may repeat")
    add("--sample", metavar="N", help="draw N buyers without replacement")
    add("--seed", default=0, help="the seed of anything random (default 0)")
    add("--drop", action="store_true", help="leave out, and count, cells that are no number or out of range")
    add("--clip", action="store_true", help="move values out of range to the nearer end, and count them")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--delimiter", metavar="CHAR", help="the delimiter: one character, tab or space")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add("--header", metavar="ROW", help="the header's row, or 0 for none")
    add("--member", "--sheet", metavar="NAME", help="the file in a zip, or the sheet in a workbook")
    add(
        "--date-format", metavar="FORMAT", help="dmy, mdy or ymd, where dates leave doubt; or a pattern such as %%b-%%y"
    )
    add("--timezone", metavar="ZONE", help="the zone of dates that name none, such as UTC or Europe/Berlin")
    add("--hidden", metavar="keep|skip", help="what to do with a sheet's hidden rows")
    add("--totals", metavar="keep|skip", help="what to do with rows that look like totals")


def add_solving(parser: argparse.ArgumentParser) -> None:
    """The flags that export the solved models."""
    parser.add_argument("--export-models", metavar="DIR", help="write the solved models there, for another solver")
    parser.add_argument("--model-format", default="lp", metavar="FORMAT", help="lp (the default) or mps")


def add_posting(parser: argparse.ArgumentParser) -> None:
    """The flags that restrict the prices."""
    add = parser.add_argument_group("what may be posted").add_argument
    add("--tick", help="post only multiples of this")
    add("--menu", type=price_list_flag, metavar="P1,P2,...", help="post only these prices")
    add("--max-ladders", metavar="N", help="draw from at most N price ladders")


def add_also(parser: argparse.ArgumentParser) -> None:
    """The flag for caps at other risks."""
    parser.add_argument(
        "--also",
        action="append",
        metavar="RISK:CAP",
        help="the ratio at that risk must be at most CAP too; 0 is every single draw, and 1 the mean; may repeat",
    )


def add_searching(parser: argparse.ArgumentParser, seconds: str) -> Callable[..., object]:
    """The flags that give a search its budget. Returns the way to add more to their group."""
    add = parser.add_argument_group("the search").add_argument
    add("--time-limit", metavar="S", help=f"seconds (default {seconds}, or none with --nodes); Ctrl-C also ends it")
    add("--nodes", metavar="N", help="stop after about N nodes, which is repeatable")
    return add


def add_contenders(parser: argparse.ArgumentParser, baselines: str) -> None:
    """The designs and the baselines to set side by side."""
    add = parser.add_argument
    add("designs", nargs="*", metavar="DESIGN.json", help="design files; the first gives the problem's defaults")
    add("--baselines", type=comma_list, metavar="B1,...", help=f"of {baselines} (all by default), or none")


def add_paper_outputs(parser: argparse.ArgumentParser, table: bool = True, plot: bool = True) -> None:
    """The flags that prepare a table or a plot for a paper."""
    add = parser.add_argument_group("for a paper").add_argument
    if table:
        add("--latex", metavar="TABLE.tex", help="also write the table as LaTeX, with booktabs")
    if plot:
        add("--no-titles", action="store_true", help="leave the titles out of the plot")


def add_explanation_outputs(parser: argparse.ArgumentParser) -> None:
    """The flags that write out a lower bound's hard instances."""
    add = parser.add_argument_group("the hard instances").add_argument
    add("--plot", metavar="FILE", help="plot the weights, the splits and the design's ratios: .svg, .pdf or .png")
    add("--buyers-output", metavar="FILE", help="write the buyers")
    add_paper_outputs(parser, table=False)


def add_history(parser: argparse.ArgumentParser) -> None:
    """The file of bookings, and its selling periods."""
    parser.add_argument("history", metavar="HISTORY", help="the bookings' file, or - for standard input")
    parser.add_argument(
        "--group-by",
        metavar="C",
        action="append",
        required=True,
        help="the column that names a selling period; for several, repeat it or part them by commas",
    )
    parser.add_argument(
        "--time-by", metavar="C", action="append", help="the columns that tell which periods come later, if unclear"
    )
    parser.add_argument(
        "--pay",
        metavar="own|posted",
        help="a served buyer pays their own rate, or the posted price (default: own with classes, else posted)",
    )
