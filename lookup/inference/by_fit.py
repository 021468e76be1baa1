"""The goodness-of-fit tests, which order all outcomes by their distance from the null."""

import math

import numpy as np

from lookup import progress
from lookup.arrays import Bools, Floats, Ints
from lookup.fit.pvalue import fit_test
from lookup.fit.region import fit_power
from lookup.fit.scores import Scores
from lookup.inference.procedure import Powers, Procedure
from lookup.weights import Weights


class ByFit(Procedure):
    """Rejects when the chi-square, G or probability statistic is large."""

    def observe(self, rows: Ints) -> Floats:
        """The statistic of each row."""
        return np.array([self._value(row) for row in rows])

    def pvalues(self, rows: Ints) -> Floats:
        """Each row is a problem of its own."""
        name, weights = self.statistic.name, self.null.values
        with progress.tracking(rows, f"Working on the {name} test") as rows_in_turn:
            return np.array([fit_test(name, row, weights)[1] for row in rows_in_turn])

    def asymptotic_pvalues(self, rows: Ints) -> Floats:
        """The tail of the chi-square distribution."""
        from scipy.special import chdtrc

        values, freedom = np.maximum(self.observe(rows), 0), max(self.null.urns.m - 1, 1)
        return np.asarray(chdtrc(freedom, values))

    def as_extreme(self, draws: Ints, observed: Ints) -> Bools:
        """A value within rounding of the observed one is a tie."""
        return self.observe(draws) >= self._value(observed) - 1e-9

    def powers(self, n: Ints, alternative: Weights, alpha: float) -> Powers:
        """Each size is a problem of its own."""
        name, null, other = self.statistic.name, self.null.values, alternative.values
        found = [fit_power(name, size, null, other, alpha) for size in n.tolist()]
        return Powers(*np.reshape(found, (-1, 2)).T)

    def detects(self, alternative: Weights) -> bool:
        """These tests detect any difference."""
        return not np.allclose(self.null.shares, alternative.shares, rtol=1e-12, atol=0)

    def scan_work(self, n: int, alternative: Weights) -> float:
        """Every outcome is gone through."""
        m = len(self.null)
        return 5e5 + 100.0 * m * min(math.comb(n + m - 1, n), 10**18)

    def _value(self, counts: Ints) -> float:
        positive = self.null.values > 0
        if counts[~positive].any():
            return math.inf
        if not counts.any() or positive.sum() == 1:
            return 0.0
        scores = Scores(self.statistic.name, int(counts.sum()), self.null.values[positive])
        return scores.statistic(counts[positive])
