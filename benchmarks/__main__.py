"""`python -m benchmarks [PART ...]` prints ratios that are measured in one run. docs/benchmarks.md has the method."""

import argparse
from pathlib import Path

from benchmarks import commands, coq, guard, histories, library, minute, mixtures, search
from benchmarks.problems import ROWS

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument(
    "parts",
    nargs="*",
    metavar="PART",
    help="a heading of docs/benchmarks.md; by default all",
)
parser.add_argument("--seconds", type=float, default=60, help="minute: the time limit (default 60)")
parser.add_argument("--proofs", type=Path, help="minute: keep the proofs in this folder")
parser.add_argument(
    "--rows",
    nargs="+",
    type=int,
    default=list(ROWS),
    help="mixtures and minute: which rows (default all)",
)
parser.add_argument("--hotel", type=Path, help="fit and guard: the hotel bookings' file")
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
    "guard": lambda: guard.guard(arguments.hotel),
    "worst-case": mixtures.worst_case,
    "profile": mixtures.profile,
    "prophet": commands.prophet,
    "master": search.master,
    "cluster": search.cluster,
    "compiling": search.compiling,
    "check": search.check,
    "coq": coq.coq,
    "minute": lambda: minute.minute(arguments.seconds, arguments.rows, arguments.proofs),
}
if unknown := set(arguments.parts) - set(parts):
    parser.error(f"no part is called {', '.join(unknown)}")
for name in arguments.parts or parts:
    print(f"== {name}", flush=True)
    for line in parts[name]():
        print(line, flush=True)
