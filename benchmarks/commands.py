"""Benchmarks of whole commands, on synthetic files."""

import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pyarrow import csv

from benchmarks.library import seconds
from instances import random_instance

_PEAK = "import atexit; atexit.register(lambda: print([l for l in open('/proc/self/status') if 'VmHWM' in l][0]))"


def run_for_output(*words: object) -> tuple[float, float, str]:
    """A command's seconds, its peak memory in MB (Linux only), and its standard output."""
    script = f"{_PEAK}; import sys; from tailcert.cli.main import main; sys.exit(main())"
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", script, *map(str, words)], capture_output=True, text=True, check=True)
    output, _, peak = done.stdout.rpartition("VmHWM:")
    return time.perf_counter() - start, int(peak.split()[0]) / 1024, output


def run_command(*words: object) -> tuple[float, float]:
    """A command's seconds, and its peak memory in MB."""
    spent, memory, _ = run_for_output(*words)
    return spent, memory


def certify() -> Iterator[str]:
    """The whole command with its exact check and its proof file, with and without the R-OPD figures."""
    with tempfile.TemporaryDirectory() as folder:
        design, buyers, proof = (Path(folder, name) for name in ("design.json", "buyers.csv", "proof.json"))
        run_command("design", "--units", 40, "--low", 140, "--high", 1996, "--risk", 0.3, "--changes", 2, "-o", design)
        run_command("instance", "--generate", "fares", "-o", buyers)
        one, _ = min(run_command("certify", design, buyers) for _ in range(3))
        every, _ = min(run_command("worst-case", design) for _ in range(3))
        yield f"380 buyers: {one:.2f} s, {one / every:.2f} times worst-case"

        for units, order, digits in (
            (40, "random", "%.2f"),
            (40, "ascending", "%.2f"),
            (1000, "random", "%.2f"),
            (1000, "ascending", "%.2f"),
            (40, "random", "%r"),
            (40, "ascending", "%r"),
        ):
            run_command(
                "design", "--units", units, "--low", 1, "--high", 100, "--risk", 0.2, "--changes", 3, "-o", design
            )
            values = random_instance(1, 100, 1_000_000, order=order, distribution="log-uniform").values
            buyers.write_text("".join(f"{digits % value}\n" for value in values.tolist()))
            loading = seconds(lambda: np.loadtxt(buyers))
            runs = []
            for flags in (["--no-ropd"], []):
                spent, memory = min(run_command("certify", design, buyers, "-o", proof, *flags) for _ in range(2))
                runs.append(f"{spent:.1f} s, {spent / loading:.0f} times numpy.loadtxt, {memory:.0f} MB")
            precision = "cents" if digits == "%.2f" else "17 digits"
            yield f"k = {units}, {order}, {precision}: {runs[0]}; with R-OPD {runs[1]}"


def prophet() -> Iterator[str]:
    """The whole command, with its exact check."""
    run_command("prophet", "--units", 1, "--buyers", 5, "--changes", 1)  # so that the kernels are compiled
    for units, buyers, changes in ((10, 100, 2), (10, 100, None), (40, 1000, 2), (40, 1000, 8), (40, 1000, None)):
        cap = () if changes is None else ("--changes", changes)
        spent, memory, output = run_for_output("prophet", "--units", units, "--buyers", buyers, *cap, "--json")
        gap = json.loads(output)["gap"]
        yield f"| {units} | {buyers:,} | {'any' if changes is None else changes} | {gap} | {spent:.1f} | {memory:.0f} |"


def _download(path: Path, header: str, rows: Iterator[str]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("readme.html", "synthetic")
        with archive.open("table.csv", "w", force_zip64=True) as file:
            file.write(("".join(f'"{name}",' for name in header.split()) + "\n").encode())
            for block in rows:
                file.write(block.encode())


def _arrows_pass(path: Path, columns: list[str]) -> float:
    """Seconds for pyarrow to stream these columns out of a download, on all cores, and do nothing with them."""
    start = time.perf_counter()
    with zipfile.ZipFile(path) as archive, archive.open("table.csv") as file:
        for _ in csv.open_csv(file, convert_options=csv.ConvertOptions(include_columns=columns)):
            pass
    return time.perf_counter() - start


def db1b(rows: int = 7_000_000) -> Iterator[str]:
    """A synthetic Market download with BTS's 41 columns, and a Ticket download for its itineraries."""
    generator = np.random.default_rng(0)
    airports = ["JFK", "LAX", "ORD", "ATL", "DEN", "SFO", "SEA", "BOS"]
    filler = '11618,"US","New Jersey",0.00,"21:38",' * 7

    def market() -> Iterator[str]:
        for start in range(0, rows, 100_000):
            draws = enumerate(generator.integers([8, 8, 200_000], size=(100_000, 3)).tolist(), start)
            yield "".join(
                f'{202310000000 + at // 2},"{airports[a]}","{airports[b]}","AA",{filler}1.00,{fare / 100 + 20:.2f},\n'
                for at, (a, b, fare) in draws
            )

    def ticket() -> Iterator[str]:
        for start in range(0, rows // 2, 100_000):
            yield "".join(
                f"{202310000000 + at},{filler[: len(filler) // 7 * 4]}{at % 2}.00,\n"
                for at in range(start, start + 100_000)
            )

    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "market.zip"), Path(folder, "ticket.zip")
        others = [f"Other{at}" for at in range(35)]
        _download(files[0], f"ItinID Origin Dest TkCarrier {' '.join(others)} Passengers MktFare", market())
        _download(files[1], f"ItinID {' '.join(others[:20])} RoundTrip", ticket())
        unpacked = zipfile.ZipFile(files[0]).getinfo("table.csv").file_size
        route = ("--origin", "JFK", "--dest", "LAX", "--carrier", "AA")
        spent, memory = run_command("instance", "--db1b", files[0], "--ticket", files[1], *route, "-o", os.devnull)
        market_columns = ["ItinID", "Origin", "Dest", "TkCarrier", "MktFare"]
        own = _arrows_pass(files[0], market_columns) + _arrows_pass(files[1], ["ItinID", "RoundTrip"])
        yield (
            f"{rows} rows, {unpacked / 1e9:.1f} GB unpacked, joined to Ticket: {spent:.1f} s, {memory:.0f} MB; "
            f"{spent / own:.1f} times pyarrow's own pass"
        )
