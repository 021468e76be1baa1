"""The goodness-of-fit tests, which order all outcomes by their distance from the null."""

import numpy as np

from lookup import progress
from lookup.arrays import Bools, Floats, Ints
from lookup.fit.power import power
from lookup.fit.pvalue import pvalue
from lookup.fit.scores import Null, Scores
from lookup.fit.statistics import FitStatistic
from lookup.inference.procedure import Powers, Procedure
from lookup.limits import fit as limits
from lookup.limits import work
from lookup.tables.sets import TableSet
from lookup.weights import Weights


class ByFit(Procedure):
    """Rejects when the chi-square, G or probability statistic is large."""

    statistic: FitStatistic

    def __init__(self, statistic: FitStatistic, null: Weights, sets: tuple[TableSet, ...]) -> None:
        super().__init__(statistic, null, sets)
        self._null = Null(null)
        self._last_observed: tuple[Ints, Floats] | None = None

    def observe(self, rows: Ints) -> Floats:
        """The statistic of each row. It is infinite if the null rules the row out."""
        if self._last_observed and self._last_observed[0] is rows:
            return self._last_observed[1]
        counts, n = rows[:, self._null.urns], rows.sum(axis=1)
        values = np.where(counts.sum(axis=1) < n, np.inf, 0.0)
        varies = (values == 0) & (n > 0) & (self._null.m > 1)
        values[varies] = self.statistic.reported(counts[varies], self._null.means(n[varies, None]))
        self._last_observed = rows, values
        return values

    def pvalues(self, rows: Ints) -> Floats:
        """Each distinct row is a problem, and a request, of its own."""
        known: dict[bytes, float] = {}
        keys = []
        counts = self._null.canonical(rows[:, self._null.urns])
        with progress.tracking(counts, f"Working on the {self.statistic} test") as rows_in_turn:
            for row in rows_in_turn:
                keys.append(row.tobytes())
                if keys[-1] not in known:
                    known[keys[-1]] = self._pvalue(row)
        return np.array([known[key] for key in keys])

    def asymptotic_pvalues(self, rows: Ints) -> Floats:
        """The tail of the chi-square distribution."""
        from scipy.special import chdtrc

        freedom = max(self._null.m - 1, 1)
        return np.asarray(chdtrc(freedom, np.maximum(self.observe(rows), 0)))

    def as_extreme(self, draws: Ints, observed: Ints) -> Bools:
        """Ties are decided as in the exact test."""
        n, urns = int(observed.sum()), self._null.urns
        if n == 0 or self._null.m == 1:
            return np.ones(len(draws), bool)
        scores = Scores(self.statistic, n, self._null)
        return np.asarray(scores.compare(draws[:, urns], observed[urns]) >= 0)

    def powers(self, n: Ints, alternative: Weights, alpha: float) -> Powers:
        """The test also rejects if a ball strays into an urn that the null rules out."""
        allowed = alternative.take(self._null.urns)
        if not allowed.values.any():
            return Powers(np.where(n > 0, 1.0, 0.0), np.where(n > 0, 1.0, alpha))
        plain, randomized = np.zeros(len(n)), np.full(len(n), alpha)
        if self._null.m > 1 and n.any():
            sizes, size_of_row = np.unique(n[n > 0], return_inverse=True)
            limits.check_balls(int(sizes[-1]))
            plain[n > 0], randomized[n > 0] = self._powers(sizes, allowed, alpha)[:, size_of_row]
        stray_share = min(float(alternative.shares[self.null.values == 0].sum()), 1 - 1e-16)
        some_stray = -np.expm1(n * np.log1p(-stray_share))
        return Powers(*(some_stray + (1 - some_stray) * value for value in (plain, randomized)))

    def detects(self, alternative: Weights) -> bool:
        """These tests detect any difference."""
        return not np.allclose(self.null.shares, alternative.shares, rtol=1e-12, atol=0)

    def scan_work(self, n: int, alternative: Weights) -> float:
        """Sizes share no work."""
        freedom = self._null.m - 1
        usual_critical_value = freedom + 2.5 * (2 * freedom) ** 0.5
        return limits.power_at_one_size(self._null.means(n).tolist(), usual_critical_value)

    def _pvalue(self, counts: Ints) -> float:
        n = int(counts.sum())
        if n == 0 or self._null.m == 1:
            return 1.0
        limits.check_balls(n)
        with work.request(f"the exact {self.statistic} test", limits.SMALLER):
            return pvalue(Scores(self.statistic, n, self._null), counts)

    def _powers(self, sizes: Ints, alternative: Weights, alpha: float) -> Floats:
        """The plain powers and the randomised ones, given that no ball strays."""
        found = []
        what = f"the power of the {self.statistic} test"
        with progress.tracking(sizes.tolist(), f"Working on {what}") as sizes_in_turn:
            for n in sizes_in_turn:
                with work.request(what, limits.SMALLER):
                    scores = Scores(self.statistic, n, self._null)
                    found.append(power(scores, alternative.shares, alpha))
        return np.transpose(found)
