"""The object that every source of probabilities yields."""

import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.arrays import Floats, Ints
from lookup.distributions import quantiles
from lookup.distributions.law import UNBOUNDED, Law
from lookup.errors import LimitError
from lookup.tables.format import TAIL_CUTOFF

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from lookup.inference.critical import CriticalValue

MAX_ROWS = 2_000_000
MAX_DRAWS = 10_000_000


def whole_steps(function: str, k: Floats) -> tuple[str, Ints]:
    """The function and whole numbers that answer for any real k; pmf is sent off the support."""
    if function == "at_least":
        function, k = "sf", np.ceil(k) - 1
    floor = np.floor(k)
    if function == "pmf":
        floor = np.where(floor == k, floor, -np.inf)
    return function, np.clip(floor, -UNBOUNDED - 2048, UNBOUNDED + 2048).astype(np.int64)


def evaluate(law: Law, function: str, k: Ints) -> Floats:
    """The pmf or a tail, for a flat array of whole numbers."""
    return law.mass(k) if function == "pmf" else law.tail(function, k)


class Distribution:
    """The distribution of a statistic, as made by `distribution` or `independent`.

    Each method that takes k or q takes a number, an array or a pandas Series, and answers in
    kind. Both tails are accurate relative to their own size.
    """

    def __init__(self, law: Law, description: str) -> None:
        self._law, self._description = law, description

    def __str__(self) -> str:
        return self._description

    def __repr__(self) -> str:
        return f"<Distribution of {self._description}: {self.source}>"

    @property
    def source(self) -> str:
        """Where the centre of the distribution comes from: "table" or "computed"."""
        return self._law.source

    def pmf(self, k: ArrayLike) -> Any:
        """P(X = k)."""
        return self._at("pmf", k)

    def cdf(self, k: ArrayLike) -> Any:
        """P(X <= k)."""
        return self._at("cdf", k)

    def sf(self, k: ArrayLike) -> Any:
        """P(X > k)."""
        return self._at("sf", k)

    def at_least(self, k: ArrayLike) -> Any:
        """P(X >= k)."""
        return self._at("at_least", k)

    def logcdf(self, k: ArrayLike) -> Any:
        """log P(X <= k), finite wherever the probability is not 0."""
        return self._at("logcdf", k)

    def logsf(self, k: ArrayLike) -> Any:
        """log P(X > k), finite wherever the probability is not 0."""
        return self._at("logsf", k)

    def ppf(self, q: ArrayLike) -> Any:
        """The least k of the support with cdf(k) >= q."""
        return self._inverse("cdf", q)

    def isf(self, q: ArrayLike) -> Any:
        """The least k of the support with sf(k) <= q."""
        return self._inverse("sf", q)

    def support(self) -> tuple[int, int]:
        """The least and the greatest possible value; infinite where there is none."""
        ends: tuple[Any, Any] = self._law.low, self._law.high
        low, high = (end if abs(end) < UNBOUNDED else math.copysign(math.inf, end) for end in ends)
        return low, high  # type: ignore[return-value]

    def mean(self) -> float:
        """The expected value."""
        return self._moments[0]

    def var(self) -> float:
        """The variance."""
        return self._moments[1]

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def median(self) -> int:
        """The least k with cdf(k) >= 1/2."""
        return int(self.ppf(0.5))

    def interval(self, confidence: float = 0.95) -> tuple[int, int]:
        """A central interval, ends included, that holds at least this much probability."""
        # In decimal, so that the tails of 0.95 are 0.025 and not 0.025000000000000022.
        tail = float((1 - Fraction(repr(arguments.level("confidence", confidence)))) / 2)
        return self.ppf(tail), self.isf(tail)

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: "int | np.random.Generator | np.random.RandomState | None" = None,
    ) -> Any:
        """Random draws, by inversion. `random_state` is a seed or a NumPy generator."""
        shape = () if size is None else np.atleast_1d(arguments.wholes("size", size, 0)).tolist()
        if math.prod(shape) > MAX_DRAWS:
            raise LimitError(f"size={size} is past the limit; draw {MAX_DRAWS:,} at a time")
        legacy = isinstance(random_state, np.random.RandomState)
        generator: Any = random_state if legacy else np.random.default_rng(random_state)
        return self.ppf(np.maximum(generator.random(tuple(shape)), 2.0**-54))

    def to_frame(self) -> "DataFrame":
        """k, pmf, cdf and sf, from the last k with cdf < 1e-16 to the first with sf < 1e-16."""
        import pandas as pd

        k, cdf, sf = self._span(TAIL_CUTOFF)
        rows = slice(max(0, np.sum(cdf < TAIL_CUTOFF) - 1), np.sum(sf >= TAIL_CUTOFF) + 1)
        columns = {"k": k[rows], "pmf": self._law.mass(k[rows]), "cdf": cdf[rows], "sf": sf[rows]}
        return pd.DataFrame(columns, copy=False)

    def plot(
        self,
        ax: "Axes | None" = None,
        observed: float | None = None,
        critical: "CriticalValue | None" = None,
    ) -> "Axes":
        """Draw the pmf, an observed value and a rejection region. Needs the `plot` extra."""
        from lookup.plots import plot_distribution

        return plot_distribution(self, ax, observed, critical)

    def _at(self, function: str, k: ArrayLike) -> Any:
        function, steps = whole_steps(function, arguments.reals("k", k))
        values = evaluate(self._law, function, steps.ravel())
        return arguments.shaped_like(values.reshape(steps.shape), k)

    def _inverse(self, function: str, q: ArrayLike) -> Any:
        levels = arguments.levels("q", q)
        k = quantiles.least(self._law, function, levels.ravel()).reshape(levels.shape)
        endless = np.abs(k) >= UNBOUNDED
        return arguments.shaped_like(np.where(endless, k * np.inf, k) if endless.any() else k, q)

    def _span(self, floor: float, centre: int | None = None) -> tuple[Ints, Floats, Floats]:
        """Consecutive k with their cdf and sf, until both tails are below the floor.

        Given a centre, each tail is first multiplied by its squared distance from there.
        """
        law = self._law
        start, middle, stop = law.outline
        start, stop = max(start, law.low), min(stop, law.high)
        while True:
            if stop - start > MAX_ROWS:
                raise LimitError(
                    f"this distribution spreads over more than {MAX_ROWS:,} values; "
                    "single probabilities and quantiles would work"
                )
            k = np.arange(start, stop + 1)
            weights = np.ones(2) if centre is None else np.maximum((k[[0, -1]] - centre) ** 2, 1)
            cdf, sf = law.tail("cdf", k), law.tail("sf", k)
            lower = start > law.low and bool(cdf[0] * weights[0] >= floor)
            upper = stop < law.high and bool(sf[-1] * weights[1] >= floor)
            if not (lower or upper):
                return k, cdf, sf
            start = max(law.low, start - lower * (abs(middle - start) // 10 + 1))
            stop = min(law.high, stop + upper * (abs(stop - middle) // 10 + 1))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """Sums of tails about the median, which keep their digits even if X is nearly constant."""
        k, cdf, sf = self._span(TAIL_CUTOFF)
        centre = int(k[np.sum(cdf < 0.5)])

        def sums(k: Ints, cdf: Floats, sf: Floats) -> tuple[float, float]:
            signed = np.where(k < centre, -cdf, sf)
            shift = float(signed.sum())
            return centre + shift, float(signed @ (2 * (k - centre) + 1)) - shift**2

        variance = sums(k, cdf, sf)[1]
        return sums(*self._span(max(1e-13 * variance, 5e-324), centre))
