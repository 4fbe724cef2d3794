"""Tables and figures for a paper. The tables need the package booktabs, and the figures graphicx."""

import re
import unicodedata
from functools import reduce

from reports.output.table import TextTable, paddings
from reports.text import printable, slug

# Greek capitals that look like Latin ones have no command. They, and omicron, are written as those.
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωςϕϑϵΓΔΘΛΞΠΣΥΦΨΩ",
        [
            "alpha",
            "beta",
            "gamma",
            "delta",
            "varepsilon",
            "zeta",
            "eta",
            "theta",
            "iota",
            "kappa",
            "lambda",
            "mu",
            "nu",
            "xi",
            "pi",
            "rho",
            "sigma",
            "tau",
            "upsilon",
            "varphi",
            "chi",
            "psi",
            "omega",
            "varsigma",
            "phi",
            "vartheta",
            "epsilon",
            "Gamma",
            "Delta",
            "Theta",
            "Lambda",
            "Xi",
            "Pi",
            "Sigma",
            "Upsilon",
            "Phi",
            "Psi",
            "Omega",
        ],
        strict=True,
    )
)
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # noqa: RUF001
# What pdfLaTeX sets with no package, in its default font encoding.
_NATIVE = frozenset("ßæÆœŒøØłŁ£€¥§°—‘’“”…")  # noqa: RUF001
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_SIGNS = {"≥": r"\geq", "≤": r"\leq", "−": "-", "×": r"\times", "<": "<", ">": ">", "|": "|", "~": r"\sim"}
_SIGNS |= {"≈": r"\approx", "≠": r"\neq", "±": r"\pm", "·": r"\cdot", "→": r"\to", "∞": r"\infty"}
_SPELLED = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
        **_LIKE_LATIN,
        **{sign: f"${spelled}$" for sign, spelled in _SIGNS.items()},
        **{chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)},
        **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ they would be taken for its options
        **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "–": "--", "\N{NO-BREAK SPACE}": "~"},
    }
)
_LINE_CHARACTERS = 78  # of small type, across a page
_ROOM_FOR_GAP = 2.5  # characters
_NARROWEST_TEXT = 22
_ROWS_IN_A_FLOAT = 45  # lines of text; a longer table is cut into several, since a float cannot cross pages
_WORDS = re.compile(r"\S+")


def _spelled(sign: str) -> str:
    """One character. Any that pdfLaTeX would stop at is shown by its code point."""
    if sign.isascii() or ord(sign) in _SPELLED or sign in _NATIVE:
        return sign.translate(_SPELLED)
    parts = unicodedata.normalize("NFKD", sign)
    first, *rest = list(parts)
    if rest and all(mark in _ACCENTS for mark in rest):
        return reduce(lambda letter, mark: f"\\{_ACCENTS[mark]}{{{letter}}}", rest, _spelled(first))
    return f"(U+{ord(sign):04X})" if parts == sign else "".join(map(_spelled, parts))


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is."""
    return "".join(map(_spelled, unicodedata.normalize("NFC", printable(text))))


def _widths(table: TextTable, is_number: list[bool]) -> list[int | None]:
    """In characters, for each column of text that must wrap."""
    longest = [max(len(row[at].text) for row in table.rows) for at in range(len(table.columns))]
    headers = [max(map(len, _WORDS.findall(name)), default=0) for name in table.columns]
    natural = list(map(max, longest, headers))
    room = _LINE_CHARACTERS - _ROOM_FOR_GAP * len(natural)

    def capped(cap: int) -> list[int]:
        return [width if number else min(width, cap) for width, number in zip(natural, is_number, strict=True)]

    cap = next(
        (cap for cap in range(_LINE_CHARACTERS, _NARROWEST_TEXT, -1) if sum(capped(cap)) <= room), _NARROWEST_TEXT
    )
    return [cap if width < full else None for width, full in zip(capped(cap), natural, strict=True)]


def _heading(name: str, is_number: bool) -> str:
    """Above numbers, the words are stacked, so that they do not widen the column."""
    if not is_number or " " not in name:
        return escaped(name)
    return r"\shortstack[r]{" + r"\\".join(map(escaped, name.split())) + "}"


def _column_type(width: int | None, is_number: bool) -> str:
    if width:
        return f"p{{{width / _LINE_CHARACTERS:.2f}\\linewidth}}"
    return "r" if is_number else "l"


def _line(cells: list[str]) -> str:
    return "    " + " & ".join(cells) + r" \\"


def table_text(table: TextTable) -> str:
    """One or more floats, with the table's title and note as the caption."""
    blanks = [paddings(column) for column in zip(*table.texts[1:], strict=True)]
    is_number = [blank is not None for blank in blanks]
    widths = _widths(table, is_number)
    layout = "".join(map(_column_type, widths, is_number))

    parts: list[list[str]] = [[]]
    height = 0
    for at, row in enumerate(table.rows):
        cells = [
            escaped(cell.text) + (rf"\phantom{{{blank[at]}}}" if blank and blank[at] else "")
            for cell, blank in zip(row, blanks, strict=True)
        ]
        lines = 1 + max(len(cell.text) // width if width else 0 for cell, width in zip(row, widths, strict=True))
        if parts[-1] and height + lines > _ROWS_IN_A_FLOAT:
            parts.append([])
            height = 0
        parts[-1].append(_line(cells))
        height += lines

    floats = [r"% In the preamble: \usepackage{booktabs}. With graphicx too, a table that is too wide is scaled down."]
    for at, rows in enumerate(parts):
        caption = f"{table.title}, continued." if at else f"{table.title}. {table.note}".strip()
        floats += [
            r"\begin{table}[htbp]",
            r"  \centering\small\setlength{\tabcolsep}{4pt}",
            rf"  \caption{{{escaped(caption)}}}" + ("" if at else rf"\label{{tab:{slug(table.title)}}}"),
            rf"  \sbox0{{\begin{{tabular}}{{{layout}}}",
            r"    \toprule",
            _line(list(map(_heading, table.columns, is_number))),
            r"    \midrule",
            *rows,
            r"    \bottomrule",
            r"  \end{tabular}}",
            r"  \ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0",
            r"\end{table}",
        ]
    return "\n".join(floats) + "\n"


def figure_text(name: str, title: str, caption: str) -> str:
    """A float for the picture in the file `name`, which has no title of its own."""
    lines = [
        r"% In the preamble: \usepackage{graphicx}, and this file's folder in \graphicspath",
        r"\begin{figure}[htbp]",
        rf"  \centering\includegraphics[width=\linewidth]{{{name}}}",
        rf"  \caption{{{escaped(f'{title}. {caption}'.strip())}}}\label{{fig:{name}}}",
        r"\end{figure}",
    ]
    return "\n".join(lines) + "\n"
