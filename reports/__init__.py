"""What people and CI read and type."""

from typing import TYPE_CHECKING

from instances.lazy import exports

if TYPE_CHECKING:
    from reports.plots import plot_changes, plot_prices, plot_slack, plot_stopping, plot_welfare, save_plot
    from reports.suite.report import Report, run_suite

__all__ = [
    "Report",
    "plot_changes",
    "plot_prices",
    "plot_slack",
    "plot_stopping",
    "plot_welfare",
    "run_suite",
    "save_plot",
]

__getattr__ = exports(
    __name__,
    {
        "plots": "plot_changes plot_prices plot_slack plot_stopping plot_welfare save_plot",
        "suite.report": "Report run_suite",
    },
)
