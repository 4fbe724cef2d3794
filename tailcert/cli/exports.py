"""A command's table as LaTeX, and its plot as a file."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from instances.files import write_atomically
from reports.output.latex import table_text
from reports.output.table import table_of_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def latex_path(arguments: Namespace) -> str | None:
    """The file that `--latex` names."""
    return getattr(arguments, "latex", None)


def write_latex(arguments: Namespace, title: str, note: str, rows: Sequence[Sequence[str]]) -> None:
    """Write a header and rows, if that was asked for."""
    if path := latex_path(arguments):
        write_atomically(path, table_text(table_of_text(title, note, rows)))


def write_plot(arguments: Namespace, figure: "Figure") -> None:
    """Write the file that `--plot` names."""
    from reports.plots import save_plot

    save_plot(figure, arguments.plot, titles=not getattr(arguments, "no_titles", False))
