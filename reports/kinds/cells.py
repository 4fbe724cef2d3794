"""The cells and rows that several kinds of check put in their tables."""

from collections.abc import Collection, Sequence

from instances.problem import Problem, cost_words, listed
from reports.histories import guaranteed, pay_text, pay_words
from reports.output.table import NOTHING, TextCell, TextTable
from reports.suite.results import SINGLE, Measure, Result, problem_of, subjects
from reports.text import counted, share_of_best

CHANGES = "price changes"
SHARE = "share of the optimum"
NO_SEARCH = "none needed"  # in place of a budget
_BASELINES = {
    "r-static": "posts one random price",
    "d-dynamic": "raises its price as units sell, with no luck",
    "r-dynamic": "draws each unit's price separately; ~ marks its figures, estimated by sampling",
    "first-come": "sells to anyone at the lowest price",
    "fixed-price": "posts the one price that did best on these bookings",
    "emsr-b": "sets booking limits by the airlines' usual rule",
}
BASELINE_NOTE = (
    "The single ladder is the best fixed ladder found. It uses no luck, and so has its ratio at every risk. "
    "The worst draw is the ratio that the design guarantees however its luck falls."
)
_ONE_POINT = 1.001  # a worst case that is known within this factor is shown as one number


def cell(measure: Measure | None) -> TextCell:
    """A number, with the link to its proof."""
    if measure is None:
        return TextCell(NOTHING)
    return TextCell(measure.short, measure.proof and f"proofs/{measure.proof}", measure.exact)


def claim_cell(result: Result, measure: Measure | None) -> TextCell:
    """A claim that is not met is shown exactly, or it might look like the ratio that refutes it."""
    short = cell(measure)
    return short if measure is None or result.verdict == "holds" else short._replace(text=measure.exact)


def parameters(result: Result) -> dict[str, TextCell]:
    """The columns that state a check's problem."""
    problem = problem_of(result)
    values = f"{problem.low} to {problem.high}" if problem.classes is None else listed(problem.classes)
    texts = {
        "units": problem.units,
        "values": values + cost_words(problem),
        "risk": problem.risk,
        CHANGES: problem.changes,
    }
    return {name: TextCell(str(text)) for name, text in texts.items()}


def table_of(title: str, note: str, rows: list[dict[str, TextCell]], results: Sequence[Result]) -> TextTable:
    """A table of the columns that any row has, with the verdict last."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    columns.sort(key=lambda name: name == "verdict")
    cells = [[row.get(name, TextCell(NOTHING)) for name in columns] for row in rows]
    return TextTable(title, note, columns, cells, results).without_empty_columns()


def _setting(problem: Problem, stated: Collection[str]) -> str:
    """The `stated` columns of `parameters`, in words."""
    values = f"values from {problem.low} to {problem.high}"
    if problem.classes is not None:
        values = f"the classes {listed(problem.classes)}"
    words = {
        "units": counted(problem.units, "unit"),
        "values": values + cost_words(problem),
        CHANGES: f"at most {counted(problem.changes, 'price change')}" if problem.changes else "no price change",
        "risk": f"risk {problem.risk}",
    }
    return ", ".join(text for column, text in words.items() if column in stated)


def findings_table(title: str, rows: Sequence[tuple[Result, dict[str, TextCell]]]) -> TextTable:
    """A small table. Its note states the part of the problem that all rows share, and columns have the rest."""
    results = [result for result, _ in rows]
    stated = [parameters(result) for result in results]
    shared = [column for column in stated[0] if all(own[column] == stated[0][column] for own in stated)]
    has_failures = any(result.verdict != "holds" for result in results)
    made: dict[tuple[str, ...], dict[str, TextCell]] = {}  # by its text, so that no row stands twice
    for own, (result, cells) in zip(stated, rows, strict=True):
        row = {column: text for column, text in own.items() if column not in shared} | cells
        if has_failures:
            row.setdefault("verdict", TextCell(result.verdict))
        made.setdefault(tuple(text.text for text in row.values()), row)

    first = results[0]
    note = _setting(problem_of(first), [column for column in shared if first.has_cap or column != CHANGES])
    if first.pay is not None:
        note += f"; {pay_text(first.pay, problem_of(first))}"
    return table_of(title, note and f"For {note}.", list(made.values()), results)


def ratio_cells(ratio: Measure | None) -> dict[str, TextCell]:
    """A design's ratio, and the share of the optimum that it stands for."""
    if ratio is None or ratio.value is None:
        return {"ratio": cell(ratio), SHARE: TextCell("0%" if ratio and ratio.infinite else NOTHING)}
    mark = "~" if ratio.basis == "estimate" else ""
    return {"ratio": cell(ratio), SHARE: TextCell(mark + share_of_best(ratio.value, "lower"))}


def history_cells(result: Result, revenue: TextCell, share: TextCell, ratio: TextCell) -> dict[str, TextCell]:
    """One rule on a history. Its revenue is shown, and first, only where the check is about that."""
    cells = {"revenue a period": revenue} if result.is_about_revenue else {}
    return cells | {SHARE: share, "proven ratio": ratio}


def baseline_cells(result: Result, subject: str) -> dict[str, TextCell]:
    """The columns that stand beside a randomised design."""
    single = result.find(SINGLE, "deterministic")
    worst = result.find(subject, "upper" if subject in result.unrandomised else "every_draw")
    return {"single ladder": cell(single), "worst draw": cell(worst if single else None)}


def design_row(result: Result, lower_bounds: dict[Problem, Measure]) -> dict[str, TextCell]:
    """The row for a check of one design."""
    subject = subjects(result)[0]
    ratio = result.find(subject, "ratio") or result.find(subject, "upper")
    reached = result.find(subject, "reached")
    row = {
        "check": TextCell(result.name),
        **parameters(result),
        "claim": claim_cell(result, result.find(subject, "claim")),
        "ratio": cell(ratio),
        "ratio reached": TextCell(NOTHING),
        "lower bound": cell(lower_bounds.get(problem_of(result)) if reached else None),
        **baseline_cells(result, subject),
        "R-OPD LP": cell(result.find(subject, "ropd_lp")),
        "R-OPD rule": cell(result.find(subject, "ropd_rule")),
        "verdict": TextCell(result.verdict),
    }
    if changes := result.find(subject, "changes"):
        row[CHANGES] = TextCell(changes.short)
    if (
        reached
        and ratio
        and (result.verdict != "holds" or float(ratio.value or 0) > _ONE_POINT * float(reached.value or 0))
    ):
        row["ratio reached"] = cell(reached)
    return row


def baselines_in(result: Result) -> list[str]:
    """A sentence on each baseline that the check has run."""
    return [f"{subject} {_BASELINES[subject]}." for subject in subjects(result) if subject in _BASELINES]


def pay_sentence(result: Result) -> str:
    """Who pays what in a check on a history, and so what its shares and guarantees are about."""
    assert result.pay is not None
    return (
        f"Here {pay_words(result.pay)}, so shares and guarantees are for {guaranteed(result.pay, problem_of(result))}."
    )
