"""What a report found, in sentences for someone who has not read the paper. Rounding keeps each one true."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from instances.numbers import round_up, tidy
from instances.problem import Problem, listed
from reports.output.tables import best_lower_bounds, problem_of, subjects
from reports.suite.results import EVERY, Measure, Result
from reports.text import counted, share_of_best, short_figure

TERMS = {
    "Welfare": "The sum of the values of the buyers who get a unit. The best possible, OPT, serves the highest values.",
    "Draw, or seed": "A design picks its prices at random, once, before the first buyer comes. One outcome is a draw.",
    "CVaR": "The average welfare over the worst draws. The risk says how many count: at 0.3, the worst 30%.",
    "Ratio": "The best possible welfare divided by the CVaR. Lower is better: 5 means a fifth of the best possible.",
    "Lower bound": "A ratio that no algorithm can beat on all buyers, however it sets its prices.",
    "Verdict": "A check holds if it is proven, is refuted if it is shown false, and is otherwise undecided.",
}

_MOST_PROBLEMS = 3  # beyond this many that have only a bound, they are summed up together
_MOST_SENTENCES = 8  # for one problem


class Finding(NamedTuple):
    """A question, and the answers to it."""

    asked: str
    answers: list[str]


def _draws(risk: Decimal) -> str:
    return "averaged over all draws" if risk == 1 else f"averaged over the worst {tidy(100 * risk):f}% of draws"


def setting(problem: Problem, has_cap: bool = True) -> str:
    """A problem in words."""
    values = f"between {problem.low} and {problem.high}"
    if problem.classes is not None:
        values = f"at one of {listed(problem.classes)}"
    few = {0: "may not change", 1: "may change at most once", 2: "may change at most twice"}
    cap = few.get(problem.changes, f"may change at most {problem.changes} times")
    changes = f" The posted price {cap}." if has_cap else ""
    return f"A seller has {counted(problem.units, 'unit')}, and buyers value one {values}.{changes}"


def _guarantee(upper: Measure, risk: Decimal) -> str:
    if upper.value is None:
        return "has no guarantee: on some buyers, its worst draws earn nothing"
    share = share_of_best(upper.value, "lower")
    return f"earns, on any buyers, at least {share} of the best possible, {_draws(risk)}"


def _limit(lower: Measure, upper: Measure) -> str:
    assert lower.value is not None
    limit = f"No algorithm can guarantee more than {share_of_best(lower.value, 'upper')}"
    if upper.value is None:
        return f"{limit}."
    room = round_up(100 * (Decimal(upper.value) / Decimal(lower.value) - 1), 2)
    return f"{limit}, so none is better by more than {room:f}%."


def best_design(result: Result) -> Measure | None:
    """The lowest worst case that a check has proven."""
    uppers = [measure for measure in result.measures if measure.name == "upper" and measure.value is not None]
    return min(uppers, key=lambda measure: measure.value or 0, default=None)


def _bound(result: Result, lower: Measure | None) -> str:
    upper = best_design(result)
    if upper is None or lower is None:
        return f"{result.name}: {result.message}."
    return f"The best design found {_guarantee(upper, problem_of(result).risk)}. {_limit(lower, upper)}"


def _claim(result: Result, subject: str) -> str:
    claim = result.find(subject, "claim")
    if claim is None or result.verdict == "holds":
        return ""
    outcome = "is false" if result.verdict == "refuted" else "is neither proven nor refuted"
    return f" Its claim, to earn at least 1/{claim.exact} of the best possible, {outcome}."


def _worst_case(result: Result, lower: Measure | None) -> str:
    subject = subjects(result)[0]
    upper = result.find(subject, "upper")
    assert upper is not None
    limit = "" if lower is None else f" {_limit(lower, upper)}"
    return f"The design “{subject}” {_guarantee(upper, problem_of(result).risk)}.{_claim(result, subject)}{limit}"


def _earned(ratio: Measure | None) -> str:
    if ratio is None or ratio.value is None:
        return "nothing"
    how_sure = "about" if ratio.basis == "estimate" else "at least"
    return f"{how_sure} {share_of_best(ratio.value, 'lower')} of the best possible"


def _certify(result: Result, lower: Measure | None) -> str:
    subject = subjects(result)[0]
    earned = _earned(result.find(subject, "ratio"))
    draws = _draws(problem_of(result).risk)
    return f"In “{result.name}”, the design earns {earned} on those buyers, {draws}.{_claim(result, subject)}"


def _with_changes(result: Result, subject: str) -> str:
    changes = result.find(subject, "changes")
    if changes is None:
        return f"“{subject}”"
    return f"“{subject}”, with {counted(int(changes.value), 'price change') if changes.value else 'no price change'},"


def _highest(result: Result, name: str) -> str:
    return max(subjects(result), key=lambda subject: getattr(result.find(subject, name), "value", None) or 0)


def _compare(result: Result, lower: Measure | None) -> str:
    best = _highest(result, "cvar")
    first = subjects(result)[0]
    draws = _draws(problem_of(result).risk)
    earned = _earned(result.find(best, "ratio"))
    text = f"{result.name}: {_with_changes(result, best)} does best. It earns {earned}, {draws}."
    if first != best:
        text += f" Beside it, {_with_changes(result, first)} earns {_earned(result.find(first, 'ratio'))}."
    return text


def _share(result: Result, subject: str, name: str) -> str:
    measure = result.find(subject, name)
    return "an unknown share" if measure is None else f"about {measure.short}"


def _backtest(result: Result, lower: Measure | None) -> str:
    best = _highest(result, "share")
    first = subjects(result)[0]
    text = (
        f"{result.name}: {_with_changes(result, first)} would have earned {_share(result, first, 'share')} "
        f"of the best possible, {_draws(problem_of(result).risk)}."
    )
    if first != best:
        upper = result.find(best, "upper")
        caveat = ", but has no guarantee" if upper is not None and upper.infinite else ""
        text += f" The best there, {_with_changes(result, best)} earned {_share(result, best, 'share')}{caveat}."
    return text


def _fit(result: Result, lower: Measure | None) -> str:
    subject = subjects(result)[0]
    upper = result.find(subject, "upper")
    assert upper is not None
    text = f"The design fitted in “{result.name}” {_guarantee(upper, problem_of(result).risk)}."
    if result.find(subject, "held_out"):
        return f"{text} On later bookings, which it had not seen, it earned {_share(result, subject, 'held_out')}."
    return f"{text} On the bookings that it was fitted to, it earned {_share(result, subject, 'fitted')}."


_WORDINGS: dict[str, Callable[[Result, Measure | None], str]] = {
    "bound": _bound,
    "worst-case": _worst_case,
    "fit": _fit,
    "certify": _certify,
    "compare": _compare,
    "backtest": _backtest,
}


def _sweep(results: list[Result]) -> Finding:
    uppers = [upper.value or 0 for result in results if (upper := best_design(result))]
    gaps = [gap.value or 0 for result in results if (gap := result.find(EVERY, "gap"))]
    answers = [
        f"The best designs found earn, on any buyers, from at least {share_of_best(max(uppers), 'lower')} of the best "
        f"possible to at least {share_of_best(min(uppers), 'lower')}, averaged over their worst draws.",
        f"No algorithm can guarantee more than {short_figure(max(gaps), 'upper')} times as much on any of them, "
        f"and on the closest, {short_figure(min(gaps), 'upper')} times.",
    ]
    return Finding(
        f"How well can a seller do who must post prices as buyers come, on each of {len(results)} problems?", answers
    )


def _homes(results: Sequence[Result]) -> dict[tuple[Problem, bool], list[Result]]:
    """The checks by problem, and by whether it caps the changes. One with no cap joins a problem like its own."""
    capped = [problem_of(result) for result in results if result.has_cap]
    alike = {(one.units, one.low, one.high, one.risk, one.classes): one for one in reversed(capped)}
    homes: dict[tuple[Problem, bool], list[Result]] = {}
    for result in results:
        own = problem_of(result)
        home = own if result.has_cap else alike.get((own.units, own.low, own.high, own.risk, own.classes))
        homes.setdefault((home, True) if home else (own, False), []).append(result)
    return homes


def findings(results: Sequence[Result]) -> list[Finding]:
    """For each problem, what its checks found."""
    floors = best_lower_bounds(results)
    homes = _homes([result for result in results if result.kind in _WORDINGS and subjects(result)])
    swept = {home: own for home, own in homes.items() if all(one.kind == "bound" and best_design(one) for one in own)}
    if len(swept) <= _MOST_PROBLEMS:
        swept = {}

    made = []
    for (problem, has_cap), own in homes.items():
        if (problem, has_cap) in swept:
            continue
        has_bound = any(result.kind == "bound" for result in own)  # then the limit is stated once
        # Failures come first, and then guarantees before what was seen on given buyers.
        own.sort(key=lambda result: (result.verdict == "holds", list(_WORDINGS).index(result.kind)))
        answers = [
            _WORDINGS[result.kind](result, floors.get(problem) if result.kind == "bound" or not has_bound else None)
            for result in own[:_MOST_SENTENCES]
        ]
        if len(own) > _MOST_SENTENCES:
            answers.append(f"The tables have {counted(len(own) - _MOST_SENTENCES, 'more check')} on this problem.")
        luck = "on average" if problem.risk == 1 else f"in the unluckiest {tidy(100 * problem.risk):f}% of cases"
        made.append(Finding(f"{setting(problem, has_cap)} How much can the seller earn {luck}?", answers))
    if swept:
        made.append(_sweep([result for own in swept.values() for result in own]))
    return made
