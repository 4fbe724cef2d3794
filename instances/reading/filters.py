"""Row filters such as `Origin=JFK` and `Passengers>=2`."""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

from instances.errors import InputError
from instances.reading.cells import clean, decimal_mark
from instances.reading.columns import plain
from instances.reading.rows import Table, Typed

Test = tuple[int, Callable[[str], bool]]
"""A column, and whether a cell of it passes."""

_RULE = re.compile(r"\s*(?P<column>.+?)\s*(?P<sign>==|!=|<=|>=|=|<|>)\s*(?P<value>.*?)\s*", re.DOTALL)
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}(-[0-9]{2}.*)?")


def row_test(rule: str, table: Table, mark: str | None, comma_likely: bool) -> Test:
    """Compile a filter. Text is compared without regard to case, and `A|B` means either."""
    match = _RULE.fullmatch(rule)
    if not match:
        raise InputError(f"--where: got {rule!r}; allowed: COLUMN=VALUE, or the same with !=, <, <=, > or >=")
    index = table.find(match["column"], "--where")
    sign = match["sign"]
    words = {clean(word).strip("\"'").casefold() for word in match["value"].split("|")}
    numbers = {Decimal(text) for word in words if "," not in word and (text := plain(word, ".")) != "nan"}
    dated = bool(_ISO_DATE.fullmatch(match["value"]))
    if sign in _ORDER and not dated and len(numbers) != 1:
        raise InputError(f"--where {rule!r}: {sign} needs one plain number, or a date such as 2024-01-31")
    if numbers and mark is None:
        mark = decimal_mark(
            (row[index] for row in table.preview if index < len(row) and not isinstance(row[index], Typed)),
            comma_likely,
        )

    @lru_cache(maxsize=2**16, typed=True)
    def passes(cell: str) -> bool:
        number = Decimal(plain(cell, "." if isinstance(cell, Typed) else mark or ".") if numbers else "nan")
        if sign not in _ORDER:
            return (clean(cell).casefold() in words or number in numbers) != (sign == "!=")
        if dated and _ISO_DATE.fullmatch(clean(cell)):
            return _ORDER[sign](clean(cell)[: len(match["value"])], match["value"])
        if number.is_nan():
            raise InputError(f"--where {rule!r} cannot be decided for the cell {cell[:60]!r}")
        return _ORDER[sign](number, next(iter(numbers)))

    return index, passes
