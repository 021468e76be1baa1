"""What a build would cost, so that an absurd one is refused before it starts.

The estimates are power laws through the units that benchmarks/building.py measures.
"""

from collections.abc import Callable

from generator.errors import BuildError
from generator.steps import steps_work
from lookup.statistics.definition import Statistic
from lookup.tables.coverage import Coverage

MAX_CORE_HOURS = 500
MAX_PROCESS_GB = 64

_LARGEST = 10**30  # Keeps the estimates within the range of doubles.
# The core-seconds for one m and n <= 1000 are about the first number plus the second over m.
_SECONDS = {"max": (0.06, 0.5), "min": (0.02, 0.5), "range": (0.1, 25), "top_sum": (0.2, 0)}
_LEAST_SECONDS = 0.005
_URNS_OF_A_FILE = 50


def check_distribution_cost(wanted: Coverage) -> None:
    """Raise BuildError if counting these distributions is estimated to be past the limits."""
    # The build itself holds a distribution file, and then all the rows of quantiles.parquet.
    files = (span.within(span.urns[:_URNS_OF_A_FILE]) for span in wanted.spans)
    file_gb = 8 * max(_total(Coverage((file,)), _disk_gb) for file in files)
    quantiles_gb = 7e-7 * _total(wanted, lambda _, m, n_max: n_max)
    # This also keeps n below the million for which the error bounds of the counting hold.
    worker_gb = 3e-4 * min(wanted.bounds.n_max, _LARGEST)
    memory_gb = max(file_gb, quantiles_gb, worker_gb)
    what = f"the distributions of {wanted}"
    _check(what, _total(wanted, _seconds), memory_gb, _total(wanted, _disk_gb))


def check_steps_cost(wanted: Coverage) -> None:
    """Raise BuildError if computing these quantile steps is estimated to be past the limits."""
    # Each of the 15 levels takes a step for about every m-th ball, and a file is made in memory.
    rows = _total(wanted, lambda statistic, m, n_max: 15 * (1 + n_max * (statistic.j or 1) / m))
    _check(f"the steps of {wanted}", _total(wanted, steps_work), 5e-8 * rows, 1e-9 * rows)


def _seconds(statistic: Statistic, m: int, n_max: int) -> float:
    any_urns, few_urns = _SECONDS[statistic.name]
    return _LEAST_SECONDS + (any_urns + few_urns / m) * (n_max / 1000) ** 2


def _disk_gb(statistic: Statistic, m: int, n_max: int) -> float:
    return float(1.8e-3 * (n_max / 1000) ** 1.4 / m**0.3)


def _total(wanted: Coverage, amount: Callable[[Statistic, int, int], float]) -> float:
    """About the sum of an amount over every statistic and m. Nearby m count alike."""
    total = 0.0
    for span in wanted.spans:
        m = min(span.urns.start, _LARGEST)
        stop = m + min(span.urns.stop - span.urns.start, _LARGEST)
        while m < stop:
            alike = min(m // 10 + 1, stop - m)
            total += alike * amount(span.statistic, m, min(span.n_max, _LARGEST))
            m += alike
    return total


def _check(what: str, seconds: float, memory_gb: float, disk_gb: float) -> None:
    hours = seconds / 3600
    if hours > MAX_CORE_HOURS or memory_gb > MAX_PROCESS_GB:
        raise BuildError(
            f"{what} would take an estimated {hours:.3g} core-hours, {memory_gb:.3g} GB of memory "
            f"per process and {disk_gb:.3g} GB of disk; the limits are {MAX_CORE_HOURS} core-hours "
            f"and {MAX_PROCESS_GB} GB. Choose a smaller grid: lookup computes the rest"
        )
