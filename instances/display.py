"""How results show themselves: a short `repr`, HTML for notebooks, dictionaries and data frames."""

import dataclasses
import html
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar

if TYPE_CHECKING:
    import pandas

Columns: TypeAlias = dict[str, list[Any]]

_FLOAT_DIGITS = 7
_SHOWN_ITEMS = 6  # of a tuple or a list
_SHOWN_ROWS = 12  # of a table in HTML
_CELL_STYLE = 'style="text-align: left"'


def _shown(value: object) -> str:
    """A figure for people. A Decimal keeps all its digits, so that a bound stays one."""
    if isinstance(value, Fraction):
        value = float(value)
    if isinstance(value, float):
        return f"{value:.{_FLOAT_DIGITS}g}"
    if isinstance(value, tuple | list):
        items = list(map(_shown, value[:_SHOWN_ITEMS]))
        if len(value) > _SHOWN_ITEMS:
            items.append(f"... {len(value)} in all")
        return f"({', '.join(items)})"
    return str(value)


def _html_row(cells: Sequence[object], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag} {_CELL_STYLE}>{html.escape(_shown(cell))}</{tag}>" for cell in cells) + "</tr>"


def html_table(columns: Mapping[str, Sequence[object]]) -> str:
    """The first rows, and a count of the others."""
    count = max(map(len, columns.values()), default=0)
    first_rows = zip(*(column[:_SHOWN_ROWS] for column in columns.values()), strict=True)
    rows = [_html_row(list(columns), "th"), *map(_html_row, first_rows)]
    cut = f"<p>The first {_SHOWN_ROWS} of {count} rows; <code>to_frame()</code> has all.</p>"
    return f"<table>{''.join(rows)}</table>" + (cut if count > _SHOWN_ROWS else "")


def _frame(columns: Columns) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas: pip install pandas. to_dict() works without it") from None
    return pandas.DataFrame(
        {
            name: [float(cell) if isinstance(cell, Decimal | Fraction) else cell for cell in column]
            for name, column in columns.items()
        }
    )


class Displayed:
    """A result with named figures, and perhaps a table. A dataclass that inherits this sets `repr=False`."""

    _headline: ClassVar[tuple[str, ...]] = ()  # the figures that `repr` shows; all of them if this is empty

    def _figures(self) -> dict[str, Any]:
        """By default, the dataclass's fields that are not hidden from `repr`."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.repr}

    def _columns(self) -> Columns | None:
        """The result's table, if it has one."""
        return None

    def __repr__(self) -> str:
        figures = self._figures()
        shown = {name: figures[name] for name in self._headline or figures}
        parts = [f"{name}={repr(value) if isinstance(value, str) else _shown(value)}" for name, value in shown.items()]
        return f"{type(self).__name__}({', '.join(parts)})"

    def _repr_html_(self) -> str:
        known = [(name, value) for name, value in self._figures().items() if value is not None]
        columns = self._columns()
        table = "" if columns is None else html_table(columns)
        return (
            f"<div><strong>{type(self).__name__}</strong><table>{''.join(map(_html_row, known))}</table>{table}</div>"
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary, with exact numbers kept exact.

        Returns
        -------
        dict
            For a result that holds a table, a list for each column. For any other, each figure by its name.
        """
        return self._columns() or self._figures()

    def to_frame(self) -> "pandas.DataFrame":
        """The result as a pandas data frame, with exact numbers as floats.

        Returns
        -------
        pandas.DataFrame
            The result's table, or else one row with its figures.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        return _frame(self._columns() or {name: [value] for name, value in self._figures().items()})


Row = TypeVar("Row", bound=Displayed)


class Rows(list[Row]):
    """A list of results that is also a table, with one row for each."""

    def to_dict(self) -> Columns:
        """A list for each column, with exact numbers kept exact."""
        rows = [row._figures() for row in self]
        return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}

    def to_frame(self) -> "pandas.DataFrame":
        """The table as a pandas data frame, with exact numbers as floats. Raises `ImportError` without pandas."""
        return _frame(self.to_dict())

    def _repr_html_(self) -> str:
        return html_table(self.to_dict())
