"""Lengths of time, as pandas, NumPy, Python, ISO 8601 and people write them."""

import re
from decimal import Decimal

_SECONDS: dict[str, int | Decimal] = {
    "w|weeks?": 7 * 86_400,
    "d|days?": 86_400,
    "h|hrs?|hours?": 3600,
    "m|mins?|minutes?": 60,
    "s|secs?|seconds?": 1,
    "ms|milliseconds?": Decimal("1e-3"),
    "us|microseconds?": Decimal("1e-6"),
    "ns|nanoseconds?": Decimal("1e-9"),
}
_AMOUNT = r"[0-9]{1,20}(?:\.[0-9]{1,9})?"
_PART = re.compile(rf"({_AMOUNT}) ?({'|'.join(_SECONDS)})(?![a-z])")
_DURATION = re.compile(
    rf"""(?x)
    (?P<sign>-?) (?P<parts>(?:{_AMOUNT}\ ?[a-z]+,?\ ?)*)      # 3 days, 2h 30m
    (?: \+? (?P<hours>[0-9]{{1,9}}) : (?P<minutes>[0-5][0-9]) (?: :(?P<seconds>{_AMOUNT}) )? )?
    """
)
_ISO = re.compile(rf"(-?)p((?:{_AMOUNT}[wd])*)(?:t((?:{_AMOUNT}[hms])+))?")  # months and years have no one length
_LONGEST = 80  # characters


def duration(cell: str) -> Decimal | None:
    """The seconds that a clean cell spells, if it spells a length of time. A time of day does too."""
    text = cell.lower()
    if iso := _ISO.fullmatch(text):
        text = "".join(filter(None, iso.groups()))
    match = _DURATION.fullmatch(text) if len(text) <= _LONGEST else None
    if not match or not (match["parts"] or match["hours"]) or _PART.sub("", match["parts"]).strip(", "):
        return None
    in_parts = Decimal(0)
    for amount, name in _PART.findall(match["parts"]):
        in_parts += Decimal(amount) * next(size for names, size in _SECONDS.items() if re.fullmatch(names, name))
    on_the_clock = 3600 * int(match["hours"] or 0) + 60 * int(match["minutes"] or 0) + Decimal(match["seconds"] or 0)
    if not match["sign"]:
        return in_parts + on_the_clock
    # In "-1 days +22:00:00", as Python and pandas write it, the sign belongs to the days alone.
    return on_the_clock - in_parts if match["parts"] else -on_the_clock
