"""Building table sets. `main` estimates whole builds from a sample of their units.

`python -m benchmarks.building whole` builds whole sets here and with the last release, which takes
about a quarter of an hour on two cores. `python -m benchmarks.building large` measures units of
n <= 10,000, m <= 100, which takes about as long.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from math import log2
from pathlib import Path

import numpy as np

from benchmarks.timing import ROOT, header, release_folder, row
from generator.layout import distribution_spans
from generator.schedulers import run_locally
from generator.units import Unit, distribution_units
from lookup.tables.coverage import STORED_NAMES, Grid
from lookup.tables.format import read_manifest

_BIRTHDAYS = ["--n-max", "5000", "--m", "365", "--statistic", "max"]


def main() -> None:
    """Estimate the counting for n <= 500 and n <= 1000, and build the birthdays."""
    estimate([Grid(500, 100), Grid(1000, 100)], samples=4)
    print()
    with tempfile.TemporaryDirectory() as out:
        seconds, core_seconds = timed_build(ROOT, _BIRTHDAYS, Path(out))
    header("Slice", "Seconds", "Core-seconds")
    row("max, m = 365, n <= 5000", f"{seconds:.0f}", f"{core_seconds:.0f}")


def estimate(grids: list[Grid], samples: int) -> None:
    """Print each statistic's core-seconds, from this many of its units, taken at even spaces."""
    header("Grid", "Units", *STORED_NAMES, "Core-seconds in all", "Longest unit sampled")
    for grid in grids:
        units = distribution_units(distribution_spans([], grid.coverage))
        weights: dict[Unit, float] = {}
        for name in STORED_NAMES:
            own = [unit for unit in units if unit.name == name]
            for stratum in np.array_split(np.arange(len(own)), min(samples, len(own))):
                weights[own[stratum[len(stratum) // 2]]] = len(stratum)
        totals, longest = dict.fromkeys(STORED_NAMES, 0.0), 0.0
        for unit, seconds, _ in run_locally(list(weights), workers=2):
            totals[unit.name] += weights[unit] * seconds
            longest = max(longest, seconds)
        figures = (*totals.values(), sum(totals.values()), longest)
        row(grid, len(units), *(f"{figure:,.0f}" for figure in figures))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"\nThe peak memory of a worker was {peak / 2**20:.1f} GB.")


def whole() -> None:
    """Build two grids here and with the last release, and compare the times and the bytes."""
    release = release_folder()
    if release is None:
        sys.exit("the Git history lacks the last release")
    header("Grid", "Seconds", "Core-seconds", "The release", "Its core-seconds", "Same bytes")
    costs = []
    for n_max in (500, 1000):
        options = ["--n-max", str(n_max), "--m-max", "100"]
        with tempfile.TemporaryDirectory() as name:
            new, old = Path(name, "new"), Path(name, "old")
            times = (*timed_build(ROOT, options, new), *timed_build(release, options, old))
            tables = [entry for entry in read_manifest(old).files if entry.table != "macros"]
            is_same = all(entry.matches(new / entry.path) for entry in tables)
        row(Grid(n_max, 100), *(f"{each:.0f}" for each in times), "yes" if is_same else "NO")
        costs.append(np.array(times[1::2]))
    here, released = map(log2, costs[1] / costs[0])
    print(f"\nThe core-seconds grow as n^{here:.1f}, and in the release as n^{released:.1f}.")


def timed_build(source: Path, options: list[str], out: Path) -> tuple[float, float]:
    """The seconds and the core-seconds of a build on all cores, by the generator in `source`."""
    command = [sys.executable, "-m", "generator", "build", *options, "--out", str(out)]
    environment = {**os.environ, "PYTHONPATH": str(source)}
    start, used = time.perf_counter(), _children_seconds()
    subprocess.run(command, cwd=source, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start, _children_seconds() - used


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    if sys.argv[1:] == ["whole"]:
        whole()
    elif sys.argv[1:] == ["large"]:
        estimate([Grid(10_000, 100)], samples=4)
    else:
        main()
