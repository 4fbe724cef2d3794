"""A `Backtest`: designs, and what sellers do today, on every period of a history."""

from collections.abc import Sequence
from typing import Any

from instances.history import History
from instances.problem import Problem
from reports.histories import backtest_chart, percent
from reports.presenters.measures import add_design
from reports.suite.results import Result
from reports.text import short_figure
from verify.comparing.backtesting import Backtest, Performance
from verify.designs.design import Design
from verify.every_instance.results import proof_of


def history_keys(history: History, problem: Problem) -> dict[str, Any]:
    """What was read, for JSON."""
    return {"groups": len(history), "problem": problem.document(), "read": history.buyers.origin.document()}


def keys(found: Backtest, problem: Problem) -> dict[str, Any]:
    """For JSON."""
    designs = []
    for one in found.designs:
        worst = [{"group": group, "share": share} for group, share in one.worst_groups]
        designs.append(one.to_dict() | {"worst_groups": worst})
    return history_keys(found.history, problem) | {"designs": designs, "pay": found.pay}


def _worst_groups(performance: Performance) -> str:
    """The groups with the lowest shares."""
    return "; ".join(f"{group} ({share:.1%})" for group, share in performance.worst_groups)


def table(found: Backtest) -> list[Sequence[str]]:
    """A header, and a row for each design."""
    rows: list[Sequence[str]] = [("design", "share", "welfare", "revenue", "units sold", "changes", "proven ratio")]
    for one in found.designs:
        means = [short_figure(mean) for mean in (one.welfare, one.revenue)]
        guarantee = short_figure(one.guarantee, "upper")
        rows.append((one.name, percent(one.share), *means, f"{one.sold:.2f}", str(one.changes), guarantee))
    return rows


def worst_table(found: Backtest) -> list[Sequence[str]]:
    """A header, and each design's worst groups."""
    return [("design", "worst groups"), *((one.name, _worst_groups(one)) for one in found.designs)]


def _add_performance(result: Result, one: Performance) -> None:
    for name in ("share", "mean_share", "welfare", "revenue", "sold"):
        result.add(one.name, name, getattr(one, name), "numeric")
    result.add(one.name, "worst_share", float(one.shares.min()), "numeric")
    assert isinstance(one.design, Design) and one.worst_case is not None
    add_design(result, one.name, one.design)
    result.add(one.name, "upper", one.guarantee, "proven", result.attach(proof_of(one.worst_case), one.name))
    result.remarks[one.name] = _worst_groups(one)


def record(result: Result, found: Backtest, history_name: str) -> None:
    """For a report."""
    result.pay = found.pay
    best = max(found.designs, key=lambda one: one.share)
    result.message = f"on {len(found.history)} groups, {best.name} has the highest share, {percent(best.share)}"
    for one in found.designs:
        _add_performance(result, one)
    result.charts = [backtest_chart(found, history_name)]
