from .plots import plot_changes as plot_changes
from .plots import plot_prices as plot_prices
from .plots import plot_slack as plot_slack
from .plots import plot_stopping as plot_stopping
from .plots import plot_welfare as plot_welfare
from .plots import save_plot as save_plot
from .suite.report import Report as Report
from .suite.report import run_suite as run_suite
