"""What a report found, as small tables; and the few words that a reader needs for them."""

from collections.abc import Sequence
from dataclasses import replace

from reports.kinds import KINDS
from reports.output.table import TextTable
from reports.suite.results import Result, best_lower_bounds, subjects

_KEY = "A ratio is the optimum over a design's CVaR, its mean welfare on its worst draws. Lower is better."

TERMS = {
    "Welfare": "The sum of the served buyers' values, less any costs and with any salvage. At posted prices it is not "
    "the revenue.",
    "Optimum": "The welfare of a seller who knew all the buyers in advance.",
    "Design": "A rule for posting prices. It may pick them at random, once, before the first buyer. One outcome is a "
    "draw.",
    "Risk": "The share of the draws that CVaR averages over. At 0.3 it is the worst 30%.",
    "Balanced design": "A design whose prices make every point at which the buyers may stop equally bad. Its key is "
    "“tight”, but it need not be optimal.",
    "Gap": "A design's ratio over the lower bound, which no algorithm beats. At 1, nothing is left to gain.",
    "Verdict": "A check holds if it is proven, is refuted if it is shown false, and is otherwise undecided.",
}

_MOST_ROWS = 12


def key_to(results: Sequence[Result]) -> str:
    """What a ratio is. The i.i.d. prophet's table says that for itself."""
    return "" if all(result.kind == "prophet" for result in results) else _KEY


def _shortened(table: TextTable) -> TextTable:
    if len(table.rows) <= _MOST_ROWS:
        return table
    return replace(
        table, title=f"{table.title} (the first {_MOST_ROWS} of {len(table.rows)})", rows=table.rows[:_MOST_ROWS]
    )


def findings(results: Sequence[Result]) -> list[TextTable]:
    """The tables in the suite's order, but those on revenue first. A note that repeats the one before is left out."""
    lower_bounds = best_lower_bounds(results)
    answered = [result for result in results if result.kind in KINDS and subjects(result)]
    made = []
    for name in dict.fromkeys(result.kind for result in answered):
        tables_of = KINDS[name].findings
        if tables_of is not None:
            made += tables_of([result for result in answered if result.kind == name], lower_bounds)
    made.sort(key=lambda table: not table.results[0].is_about_revenue)
    notes_before = ["", *(table.note for table in made)]
    return [
        _shortened(replace(table, note="") if table.note == before else table)
        for table, before in zip(made, notes_before, strict=False)
    ]
