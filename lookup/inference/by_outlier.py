"""The tests of the most extreme urn, each judged against its own expectation."""

from typing import ClassVar

import numpy as np

from lookup import progress
from lookup.arrays import Bools, Floats, Ints, rows_by_value
from lookup.inference.by_law import ByLaw
from lookup.inference.procedure import Powers, Procedure
from lookup.inference.urn_by_urn.adjustment import adjusted_pvalues, chance_outside
from lookup.inference.urn_by_urn.critical import critical_boxes
from lookup.inference.urn_by_urn.tails import Side, Tails, UrnTails
from lookup.limits import outliers as limits
from lookup.limits import work
from lookup.statistics.definition import Statistic
from lookup.statistics.naming import Named
from lookup.statistics.order import Max, Min
from lookup.tables.sets import TableSet
from lookup.weights import Weights


class OutlierStatistic(Named):
    """The least binomial p-value of any urn, on one side."""

    side: ClassVar[Side]
    among_equal_urns: ClassVar[Statistic]
    """The statistic whose test is the same one, if all weights are equal."""


class Excess(OutlierStatistic):
    """The urn that is furthest above its expectation."""

    name = "excess"
    meaning = "the least upper binomial tail of any urn"
    side = Side.HIGH
    among_equal_urns = Max()


class Deficit(OutlierStatistic):
    """The urn that is furthest below its expectation."""

    name = "deficit"
    meaning = "the least lower binomial tail of any urn"
    side = Side.LOW
    among_equal_urns = Min()


OUTLIER_STATISTICS: tuple[type[OutlierStatistic], ...] = (Excess, Deficit)


def outlier_procedure(
    statistic: OutlierStatistic, null: Weights, sets: tuple[TableSet, ...]
) -> Procedure:
    """The test against these weights. Equal ones have a distribution, which may be in a table."""
    if are_all_equal(null):
        return ByOutlierAmongEqual(statistic, null, sets)
    return ByOutlier(statistic, null)


def are_all_equal(null: Weights) -> bool:
    """Whether every urn has the same weight, so that none has the weight zero."""
    return null.urns.is_equal and not null.urns.empty


class ByOutlier(Procedure):
    """Rejects when some count is outside a box, whose bounds are equally unlikely for all urns."""

    def __init__(self, statistic: OutlierStatistic, null: Weights) -> None:
        super().__init__(statistic, null, sets=())
        self._urns = UrnTails(null, statistic.side)
        self._last_box: tuple[Ints, Ints, Ints] | None = None

    def observe(self, rows: Ints) -> Floats:
        """The least p-value of any urn, for each row."""
        values = np.empty(len(rows))
        for n, chosen in rows_by_value(rows.sum(axis=1)):
            levels, level_of_row = self._least_tails(rows[chosen], n)
            values[chosen] = self._urns.pvalues(levels, n)[level_of_row]
        return values

    def pvalues(self, rows: Ints) -> Floats:
        """Rows with one total are done together, and those with one least tail share a box."""
        values = np.empty(len(rows))
        with work.request(f"the {self.statistic} test", "fewer rows, or fewer distinct weights,"):
            for n, chosen in rows_by_value(rows.sum(axis=1)):
                levels, level_of_row = self._least_tails(rows[chosen], n)
                values[chosen] = adjusted_pvalues(self._urns, levels, n)[level_of_row]
        return values

    def as_extreme(self, draws: Ints, observed: Ints) -> Bools:
        """The draws outside the observed counts' box, which is kept for the next draws."""
        if self._last_box is None or not np.array_equal(self._last_box[0], observed):
            n = int(observed.sum())
            first = self._urns.first_as_small(self._least_tails(observed[None], n)[0], n)
            self._last_box = (observed.copy(), *self._urns.bounds(first, n))
        _, low, high = self._last_box
        return np.asarray(((draws < low) | (draws > high)).any(axis=1))

    def powers(self, n: Ints, alternative: Weights, alpha: float) -> Powers:
        """Each size has boxes of its own."""
        what = f"the power of the {self.statistic} test"
        advice = "fewer sizes at a time"
        with progress.tracking(n, f"Working on {what}") as in_turn, work.request(what, advice):
            found = [self._powers_at(int(size), alternative, alpha) for size in in_turn]
        return Powers(*np.reshape(found, (-1, 2)).T)

    def detects(self, alternative: Weights) -> bool:
        """Any other weights put some urn above its expectation, and some urn below."""
        return not np.allclose(self.null.shares, alternative.shares, rtol=1e-12, atol=0)

    def scan_work(self, n: int, alternative: Weights) -> float:
        """Sizes share nothing."""
        distinct = len(self.null.urns.counts) + len(alternative.urns.counts)
        return limits.power_at_one_size(n, distinct)

    def _least_tails(self, rows: Ints, n: int) -> tuple[Tails, Ints]:
        """The distinct least tails of rows with one total, least first, and that of each row."""
        tails, tail_of_count = self._urns.observed(rows)
        levels, rank = self._urns.ranked(tails, n)
        in_use, level_of_row = np.unique(rank[tail_of_count].min(axis=1), return_inverse=True)
        return levels.take(in_use), level_of_row

    def _powers_at(self, n: int, alternative: Weights, alpha: float) -> tuple[float, float]:
        """The randomised test also rejects between the two boxes, with the chance gamma."""
        low, high, (size, next_size) = critical_boxes(self._urns, n, alpha)
        high = np.where(self.null.values > 0, high, np.minimum(high, 0))  # A stray ball rejects.
        plain, with_next = chance_outside(alternative, low, high, n)
        gamma = min((alpha - size) / (next_size - size), 1.0) if next_size > size else 0.0
        return plain, plain + gamma * max(with_next - plain, 0.0)


class ByOutlierAmongEqual(ByLaw):
    """With equal weights the test is that of the maximum or the minimum, under another value."""

    def __init__(
        self, statistic: OutlierStatistic, null: Weights, sets: tuple[TableSet, ...]
    ) -> None:
        super().__init__(statistic.among_equal_urns, null, sets)
        self._by_count = ByLaw(statistic.among_equal_urns, null, sets)
        self._by_tail = ByOutlier(statistic, null)

    def observe(self, rows: Ints) -> Floats:
        """The least p-value of any urn, for each row."""
        return self._by_tail.observe(rows)

    def pvalues(self, rows: Ints) -> Floats:
        """The tail of the extreme count."""
        return self._by_count.pvalues(rows)

    def as_extreme(self, draws: Ints, observed: Ints) -> Bools:
        """The draws whose extreme count is at least as extreme."""
        return self._by_count.as_extreme(draws, observed)
