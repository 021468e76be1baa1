"""How much work the steps of one m take, for cutting a build into units of like size."""

from math import sqrt

from lookup.statistics.definition import Statistic

# The weights turn counts into a common unit, which is about a second of one core.
_PER_RUN = 4e-4
_PER_N = 6e-7
_PER_CELL = {"max": 2e-8, "min": 2e-8, "range": 1.8e-7, "top_sum": 2.3e-8}
_ALL_NODES = 10  # Up to about this many urns, no node of a circle can be dropped.


def steps_work(statistic: Statistic, m: int, n_max: int) -> float:
    """An estimate of the work for one m and every n <= n_max."""
    if statistic.j == m:
        return _PER_N * n_max
    runs = sqrt(n_max) / 4 + 1
    # The nodes grow as sqrt(n), and each has a table of windows that grows as n / m.
    cells = n_max**2 / m * min(1, _ALL_NODES / m) ** 2 * (statistic.j or 1)
    name = "max" if (statistic.name, m) == ("range", 2) else statistic.name
    return _PER_RUN * runs + _PER_N * n_max + _PER_CELL[name] * cells
