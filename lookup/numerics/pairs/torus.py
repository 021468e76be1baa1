"""The generating function of a tilted piece, at roots of unity for the balls and for the pairs.

A point (i, j) of a grid stands for the angles 2 pi i / rows and 2 pi j / columns. Few urns need all
the points, which come from FFTs. For many urns the function is negligible at nearly all of them.
"""

import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from lookup import progress
from lookup.arrays import Complexes, Floats, Ints
from lookup.numerics.pairs.tilting import CROWD

_STARTS = 32  # Runs whose starts share one evaluation of the exponential.
_SPARE_POINTS = 20  # A matrix product may take in so many points for one that is wanted.
_AT_ONCE = 2**13  # Points that stay in the processor's cache. Set by measured speed.


class Grid(NamedTuple):
    """The numbers of angles for the balls and for the pairs."""

    rows: int
    columns: int


class Series(NamedTuple):
    """One urn's tilted probabilities, by group, for the counts that matter.

    Term x has balls[x] balls and pairs[x] pairs. If the last `high_terms` are not none, only the
    outcomes in which some urn has one of those count.
    """

    urns: tuple[int, ...]
    shares: Floats
    balls: Ints
    pairs: Ints
    high_terms: int

    @property
    def parts(self) -> list[slice]:
        """The low terms, and the high ones if there are any."""
        low_terms = len(self.balls) - self.high_terms
        return [slice(low_terms)] + [slice(low_terms, None)] * bool(self.high_terms)


Values = tuple[Complexes, ...]
"""For some urns: the function for no high count, and, if there are high terms, for some."""


def _times(one: Values, other: Values) -> Values:
    if len(one) == 1:
        return (one[0] * other[0],)
    return one[0] * other[0], one[1] * (other[0] + other[1]) + one[0] * other[1]


def _power(values: Values, exponent: int) -> Values:
    result = tuple(part.copy() for part in values) if exponent > 1 else values
    for bit in bin(exponent)[3:]:
        none, *some = result
        if some:
            some[0] *= some[0] + none + none
        none *= none
        if bit == "1":
            result = _times(result, values)
    return result


def roots_of_unity(count: int) -> Complexes:
    """exp(-2 pi i k / count) for k from 0."""
    return np.asarray(np.exp(-1j * _angles(np.arange(count), count)))


def _angles(turns: Ints, count: int) -> Floats:
    """2 pi turns / count, between -pi and pi, with full relative accuracy near 0."""
    return np.asarray(((turns + count // 2) % count - count // 2) * (2 * np.pi / count))


def single_urns(series: Series, grid: Grid) -> Iterator[tuple[Ints, Iterator[Values]]]:
    """For runs of the columns up to the middle one: each group's function for one urn.

    The values are by (column, row).
    """
    pairs, count = series.pairs % grid.columns, grid.columns // 2 + 1
    step = min(max(2 * _AT_ONCE // max(grid.rows, len(pairs)), 1), count)

    def phases(columns: Ints) -> Complexes:
        return np.asarray(np.exp(-1j * _angles(columns[:, None] * pairs, grid.columns)))

    # The phases of a column are those of its run's start times those of its place in the run.
    within_run, starts = phases(np.arange(step)), np.arange(0, count, step)
    phases_between = phases(starts[:_STARTS])
    for some_starts in np.array_split(starts, len(starts) // _STARTS + 1):
        progress.pulse()
        by_start = phases(some_starts[:1]) * phases_between[: len(some_starts)]
        for start, at_start in zip(some_starts.tolist(), by_start, strict=True):
            columns = np.arange(start, min(start + step, count))
            yield columns, _transforms(series, at_start, within_run[: len(columns)], grid.rows)


def _transforms(
    series: Series, at_start: Complexes, within_run: Complexes, rows: int
) -> Iterator[Values]:
    for shares in series.shares:
        terms = within_run * (shares * at_start)
        wrapped = (_wrapped(terms[:, part], series.balls[part], rows) for part in series.parts)
        yield tuple(np.fft.fft(part, out=part) for part in wrapped)


def _wrapped(terms: Complexes, balls: Ints, rows: int) -> Complexes:
    """Terms with consecutive numbers of balls, added up modulo the number of rows."""
    wrapped, done = np.zeros((len(terms), rows), complex), 0
    while done < len(balls):
        place = int(balls[done]) % rows
        run = terms[:, done : done + rows - place]
        wrapped[:, place : place + run.shape[1]] += run
        done += run.shape[1]
    return wrapped


def on_whole_grid(series: Series, grid: Grid) -> Iterator[tuple[Ints, Complexes]]:
    """Runs of columns, with the function for all urns by (column, row)."""
    for columns, groups in single_urns(series, grid):
        product = _power(next(groups), series.urns[0])
        for values, urns in zip(groups, series.urns[1:], strict=True):
            product = _times(product, _power(values, urns))
        yield columns, product[-1]


def at_points(series: Series, grid: Grid, rows: Ints, columns: Ints) -> Complexes:
    """The function for all urns at some points."""
    urns = np.array(series.urns, float)
    results = []
    for points in _in_runs(series, grid, rows, columns):
        factors = [_crowd(series, int(group), points) for group in np.flatnonzero(urns > CROWD)]
        for size in np.unique(urns[urns <= CROWD]).tolist():
            shares, values = series.shares[urns == size], []
            for part in series.parts:
                changes = points.changes(shares[:, part], series.balls[part], series.pairs[part])
                values.append(changes + shares[:, part].sum(axis=1, keepdims=True))
            factors.append(_power(_product_of_rows(tuple(values)), int(size)))
        results.append(reduce(_times, factors)[-1])
    return np.concatenate(results)


def phase_variances(series: Series, grid: Grid, rows: Ints, columns: Ints) -> Floats:
    """At some points, the sum over the urns of the variance of a count's phase.

    For one urn it is 1 - |function|^2. Shares that total less than 1 weigh the urn by their total.
    """
    chances = np.maximum(series.shares.sum(axis=1), 1e-300)
    shares, urns = series.shares / chances[:, None], chances * np.array(series.urns, float)
    origin = int((urns @ shares).argmax())  # The commonest count has no rounding at all.
    balls, pairs = (terms - terms[origin] for terms in (series.balls, series.pairs))
    results = [np.empty(0)]
    for points in _in_runs(series, grid, rows, columns):
        change = points.changes(shares, balls, pairs)
        results.append(urns @ -(change.real * (2 + change.real) + change.imag**2))
    return np.concatenate(results)


class _Points:
    """Some points of a grid. They have few distinct rows and columns."""

    def __init__(self, grid: Grid, rows: Ints, columns: Ints) -> None:
        self._grid = grid
        self._rows, self._row_of_point = np.unique(rows, return_inverse=True)
        self._columns, self._column_of_point = np.unique(columns, return_inverse=True)

    def angles(self, balls: int, pairs: int) -> Floats:
        """The angle of one term at each point."""
        rows, columns = self._grid
        by_row = _angles(balls % rows * self._rows, rows)
        by_column = _angles(pairs % columns * self._columns, columns)
        return by_row[self._row_of_point] + by_column[self._column_of_point]

    def changes(self, shares: Floats, balls: Ints, pairs: Ints) -> Complexes:
        """By (group, point), the sum of share * (phase - 1), with relative accuracy near 0."""
        by_row = _phases_less_one(balls, self._rows, self._grid.rows)
        by_column = _phases_less_one(pairs, self._columns, self._grid.columns)
        i, j = self._row_of_point, self._column_of_point
        if len(shares) * len(self._rows) * len(self._columns) > _SPARE_POINTS * len(i):
            by_row, by_column = by_row.take(i, axis=1), by_column.take(j, axis=1)
            terms = by_row + by_column + by_row * by_column
            return np.asarray((shares @ terms.view(float)).view(complex))
        products = (shares[:, None] * by_row.T) @ by_column
        return np.asarray(products[:, i, j] + (shares @ by_row)[:, i] + (shares @ by_column)[:, j])


def _in_runs(series: Series, grid: Grid, rows: Ints, columns: Ints) -> Iterator[_Points]:
    groups, terms = series.shares.shape
    step = max(min(4 * _AT_ONCE // groups, _AT_ONCE, 2**22 // terms), 32)
    for start in range(0, len(rows), step):
        progress.pulse()
        yield _Points(grid, rows[start : start + step], columns[start : start + step])


def _phases_less_one(terms: Ints, steps: Ints, count: int) -> Complexes:
    angles = _angles((terms % count)[:, None] * steps, count)
    return np.asarray(-2 * np.sin(angles / 2) ** 2 - 1j * np.sin(angles))


def _product_of_rows(values: Values) -> Values:
    while (count := len(values[0])) > 1:
        half = count // 2
        first, second = (tuple(part[k : k + half] for part in values) for k in (0, count - half))
        for part, product in zip(values, _times(first, second), strict=True):
            part[:half] = product
        values = tuple(part[: count - half] for part in values)
    return tuple(part[0] for part in values)


def _crowd(series: Series, group: int, points: _Points) -> Values:
    """The function for a large group, by the logarithm of one urn's difference from 1."""
    shares, urns = series.shares[group : group + 1], series.urns[group]
    origin = int(shares.argmax())
    balls, pairs = series.balls - series.balls[origin], series.pairs - series.pairs[origin]
    change = points.changes(shares, balls, pairs)[0]
    at_origins = points.angles(urns * int(series.balls[origin]), urns * int(series.pairs[origin]))
    log_all = float(urns) * _log1p(change) - 1j * at_origins
    if not series.high_terms:
        return (np.exp(log_all),)
    high = series.parts[1]
    one_high = points.changes(shares[:, high], balls[high], pairs[high])[0] + shares[0, high].sum()
    high_share = one_high / np.where(change == -1, 1e-16, 1 + change)
    log_none_over_all = float(urns) * _log1p(-high_share)
    none, every = np.exp(log_all + log_none_over_all), np.exp(log_all)
    are_close = log_none_over_all.real < 1
    some = np.where(are_close, -every * np.expm1(are_close * log_none_over_all), every - none)
    return none, some


def _log1p(z: Complexes) -> Complexes:
    """log(1 + z), with the relative accuracy near 0 that NumPy's lacks for complex numbers."""
    growth = z.real * (2 + z.real) + z.imag**2
    near = 0.5 * np.log1p(np.maximum(growth, -0.5))
    far = np.log(np.maximum(np.abs(1 + z), 1e-16))
    return np.asarray(np.where(growth > -0.5, near, far) + 1j * np.arctan2(z.imag, 1 + z.real))


def fast_length(least: float) -> int:
    """A length of at least this much whose only factors are 2, 3 and 5."""
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45)
    return min(odd << max(math.ceil(math.log2(max(least, 1) / odd)), 0) for odd in odd_parts)
