"""`python -m benchmarks [PART ...]` prints ratios that are measured in one run. docs/benchmarks.md has the method."""

import argparse

from benchmarks import commands, gaps, headroom, library

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument(
    "parts", nargs="*", metavar="PART", help="evaluation, certify, design, models, db1b, gaps, headroom; by default all"
)
parser.add_argument(
    "--seconds", nargs="+", type=float, default=[10], help="gaps and headroom: time limits (default 10)"
)
parser.add_argument(
    "--rows",
    nargs="+",
    type=int,
    default=range(1, len(gaps.ROWS) + 1),
    help="gaps and headroom: which rows (default all)",
)
arguments = parser.parse_args()
parts = {
    "evaluation": library.evaluation,
    "certify": commands.certify,
    "design": library.design,
    "models": library.models,
    "db1b": commands.db1b,
    "headroom": lambda: headroom.headroom(max(arguments.seconds), arguments.rows),
    "gaps": lambda: gaps.gaps(arguments.seconds, arguments.rows),
}
if unknown := set(arguments.parts) - set(parts):
    parser.error(f"no part is called {', '.join(unknown)}")
for name in arguments.parts or parts:
    print(f"== {name}", flush=True)
    for line in parts[name]():
        print(line, flush=True)
