"""What a grid would cost to build, so that an absurd one is refused before it starts."""

from math import log

from generator.errors import BuildError
from lookup.tables.format import Grid

MAX_CORE_HOURS = 500
MAX_WORKER_GB = 64
_LARGEST = 10**30  # Keeps the estimate within the range of doubles.


def check_cost(grid: Grid) -> None:
    """Raise if the estimate, a power law fitted to measured builds, is too high."""
    n, m = min(grid.n_max, _LARGEST) / 1000, min(grid.m_max, _LARGEST) / 100
    hours = (1350 * n**2.7 * m**0.5 + 150 * n**1.3 * m + 0.1 * n**0.5 * m**2) / 3600
    worker_gb = 0.7 * n**2 * log(100 * m) / log(100) + 0.5 * n * m
    disk_gb = 0.45 * n**1.4 * m**0.7
    if hours > MAX_CORE_HOURS or worker_gb > MAX_WORKER_GB:
        raise BuildError(
            f"the grid {grid} would take an estimated {hours:.3g} core-hours, {worker_gb:.3g} GB "
            f"of memory per process and {disk_gb:.3g} GB of disk; the limits are {MAX_CORE_HOURS} "
            f"core-hours and {MAX_WORKER_GB} GB. Choose a smaller grid: lookup computes the rest"
        )
