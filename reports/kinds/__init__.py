"""The kinds of check that a suite can hold. Each has one module, with its keys, its runner, its table and its words."""

from reports.kinds import audit, backtest, bound, certify, compare, fit, prophet, worst_case

KINDS = {
    module.KIND.name: module.KIND for module in (audit, bound, prophet, worst_case, certify, compare, backtest, fit)
}
"""In the order of a report's tables."""
