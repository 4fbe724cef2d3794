"""`python -m benchmarks [PART ...]` prints ratios that are measured in one run. docs/benchmarks.md has the method."""

import argparse
from pathlib import Path

from benchmarks import commands, gaps, headroom, histories, library, mixtures
from benchmarks.problems import ROWS

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument(
    "parts",
    nargs="*",
    metavar="PART",
    help="evaluation, certify, design, models, db1b, mixtures, few-ladders, backtest, fit, gaps, headroom; by default all",
)
parser.add_argument(
    "--seconds", nargs="+", type=float, default=[10], help="gaps and headroom: time limits (default 10)"
)
parser.add_argument(
    "--rows",
    nargs="+",
    type=int,
    default=list(ROWS),
    help="mixtures, gaps and headroom: which rows (default all)",
)
parser.add_argument("--hotel", type=Path, help="fit: the hotel bookings' file")
arguments = parser.parse_args()
parts = {
    "evaluation": library.evaluation,
    "certify": commands.certify,
    "design": library.design,
    "models": library.models,
    "db1b": commands.db1b,
    "mixtures": lambda: mixtures.mixtures(arguments.rows),
    "few-ladders": mixtures.few_ladders,
    "backtest": histories.backtest,
    "fit": lambda: histories.fit(arguments.hotel),
    "headroom": lambda: headroom.headroom(max(arguments.seconds), arguments.rows),
    "gaps": lambda: gaps.gaps(arguments.seconds, arguments.rows),
}
if unknown := set(arguments.parts) - set(parts):
    parser.error(f"no part is called {', '.join(unknown)}")
for name in arguments.parts or parts:
    print(f"== {name}", flush=True)
    for line in parts[name]():
        print(line, flush=True)
