"""What a report found, in sentences for someone who has not read the paper. Rounding keeps each one true."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from instances.problem import Problem, cost_words, listed
from reports.kinds import KINDS
from reports.kinds.sentences import BEST, searched_with
from reports.suite.results import EVERY, Result, best_design, best_lower_bounds, problem_of, subjects
from reports.text import counted, share_of_best, short_figure

TERMS = {
    "Welfare": "The served buyers' values, less any costs, and with any salvage. At posted prices it is not revenue. "
    "The best possible, OPT, serves the highest values.",
    "Draw, or seed": "A design picks its prices at random, once, before the first buyer comes. One outcome is a draw.",
    "CVaR": "The average welfare over the worst draws. The risk says how many count: at 0.3, the worst 30%.",
    "Ratio": "The best possible welfare divided by the CVaR. Lower is better: 5 means a fifth of the best possible.",
    "Lower bound": "A ratio that no algorithm can beat on all buyers, however it sets its prices.",
    "Verdict": "A check holds if it is proven, is refuted if it is shown false, and is otherwise undecided.",
}

_MOST_PROBLEMS = 3  # beyond this many that have only a bound, they are summed up together
_MOST_SENTENCES = 8  # for one problem


class Question(NamedTuple):
    """A question, and the answers to it."""

    asked: str
    answers: list[str]


def setting(problem: Problem, has_cap: bool = True) -> str:
    """A problem in words."""
    values = f"between {problem.low} and {problem.high}"
    if problem.classes is not None:
        values = f"at one of {listed(problem.classes)}"
    few = {0: "may not change", 1: "may change at most once", 2: "may change at most twice"}
    cap = few.get(problem.changes, f"may change at most {problem.changes} times")
    changes = f" The posted price {cap}." if has_cap else ""
    return f"A seller has {counted(problem.units, 'unit')}, and buyers value one {values}.{changes}"


def _sweep(results: list[Result]) -> Question:
    uppers = [upper.value or 0 for result in results if (upper := best_design(result))]
    gaps = [gap.value or 0 for result in results if (gap := result.find(EVERY, "gap"))]
    answers = [
        f"The best designs found reach, on any buyers, from at least {share_of_best(max(uppers), 'lower')} of {BEST} "
        f"to at least {share_of_best(min(uppers), 'lower')}, each at its problem's risk.",
        f"No algorithm can guarantee more than {short_figure(max(gaps), 'upper')} times as much on any of them, "
        f"and on the closest, {short_figure(min(gaps), 'upper')} times.",
        searched_with(results),
    ]
    return Question(
        f"How well can a seller do who must post prices as buyers come, on each of {len(results)} problems?", answers
    )


def _homes(results: Sequence[Result]) -> dict[tuple[Problem, bool], list[Result]]:
    """The checks by problem, and by whether it caps the changes. One with no cap joins a problem like its own."""
    capped = [problem_of(result) for result in results if result.has_cap]
    alike = {replace(one, changes=0): one for one in reversed(capped)}
    homes: dict[tuple[Problem, bool], list[Result]] = {}
    for result in results:
        own = problem_of(result)
        home = own if result.has_cap else alike.get(replace(own, changes=0))
        homes.setdefault((home, True) if home else (own, False), []).append(result)
    return homes


def findings(results: Sequence[Result]) -> list[Question]:
    """For each problem, what its checks found."""
    lower_bounds = best_lower_bounds(results)
    wordings = {name: kind.wording for name, kind in KINDS.items() if kind.wording is not None}
    ranked = sorted(wordings, key=lambda name: not KINDS[name].is_guarantee)
    homes = _homes([result for result in results if result.kind in wordings and subjects(result)])
    swept = {home: own for home, own in homes.items() if all(one.kind == "bound" and best_design(one) for one in own)}
    if len(swept) <= _MOST_PROBLEMS:
        swept = {}

    made = []
    for (problem, has_cap), own in homes.items():
        if (problem, has_cap) in swept:
            continue
        has_bound = any(result.kind == "bound" for result in own)  # then the limit is stated once
        # Failures come first, and then guarantees before what was seen on given buyers.
        own.sort(key=lambda result: (result.verdict == "holds", ranked.index(result.kind)))
        answers = [
            wordings[result.kind](
                result, lower_bounds.get(problem) if result.kind == "bound" or not has_bound else None
            )
            for result in own[:_MOST_SENTENCES]
        ]
        if len(own) > _MOST_SENTENCES:
            answers.append(f"The tables have {counted(len(own) - _MOST_SENTENCES, 'more check')} on this problem.")
        meaning = "the served buyers' values, not the revenue at posted prices"
        if problem.has_costs:
            meaning = f"the served buyers' values, counted with{cost_words(problem).removeprefix(',')}"
        asked = f"What share of {BEST} ({meaning}) is reached, at risk {problem.risk}?"
        made.append(Question(f"{setting(problem, has_cap)} {asked}", answers))
    if swept:
        made.append(_sweep([result for own in swept.values() for result in own]))
    return made
