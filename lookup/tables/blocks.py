"""Reads all n for one statistic and m in one query, and keeps such blocks in a bounded cache."""

from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar, cast

import numpy as np

from lookup.arrays import Array, Floats, Ints
from lookup.errors import TableError
from lookup.statistic import Statistic
from lookup.tables.connection import select
from lookup.tables.format import LEVELS, QUANTILES, REMEDY, TAIL_CUTOFF
from lookup.tables.sets import TableSet

CACHE_BYTES = 256 * 2**20
_NOTES = 25_000  # Computed far-tail values that a block remembers, per function.


class Rows(NamedTuple):
    """One stored distribution, for k = first, first + 1, ..."""

    first: int
    cdf: Floats
    sf: Floats


class Block:
    """The distributions for n = 1..n_max, end to end, each between two guard cells.

    A guard holds the value for every k beyond that end, or NaN where it has to be computed.
    """

    def __init__(self, statistic: Statistic, m: int, n_max: int, rows: dict[str, Array]) -> None:
        n, k = rows["n"], rows["k"]
        sizes = np.bincount(n, minlength=n_max + 1)
        ends = np.cumsum(sizes)[1:]
        if len(sizes) > n_max + 1 or sizes[0] or not sizes[1:].all():
            raise ValueError("a distribution is missing")
        same = np.diff(n) == 0
        if (np.diff(n) < 0).any() or (np.diff(k)[same] != 1).any():
            raise ValueError("rows are missing or out of order")
        supports = [statistic.support(balls, m) for balls in range(n_max + 1)]
        self._low, self._high = np.array(supports).T
        self._sizes, self._first = sizes, np.append(0, k[ends - sizes[1:]])
        self._start = np.append(0, ends - sizes[1:] + 2 * np.arange(n_max) + 1)
        self._cells = {name: np.full(len(n) + 2 * n_max, np.nan) for name in ("cdf", "sf")}
        cdf, sf = self._cells.values()
        position = np.arange(len(n)) + 2 * n - 1
        cdf[position], sf[position] = rows["cdf"], rows["sf"]
        first, last = self._start[1:], self._start[1:] + sizes[1:] - 1
        from_start = self._first[1:] == self._low[1:]
        if not ((from_start | (cdf[first] < TAIL_CUTOFF)) & (sf[last] < TAIL_CUTOFF)).all():
            raise ValueError("a tail is missing")
        cdf[first[from_start] - 1], sf[first[from_start | (sf[first] == 1)] - 1] = 0, 1
        sf[last[sf[last] == 0] + 1], cdf[last[cdf[last] == 1] + 1] = 0, 1
        self._notes: dict[str, tuple[Ints, Floats]] = {}
        self.nbytes = 2 * cdf.nbytes + 5 * sizes.nbytes + 48 * min(_NOTES, n_max**2)

    def rows(self, n: int) -> Rows:
        """One distribution, copied so that it does not keep the block alive."""
        cells = slice(self._start[n], self._start[n] + self._sizes[n])
        return Rows(int(self._first[n]), *(column[cells].copy() for column in self._cells.values()))

    def look_up(self, function: str, k: Ints, n: Ints) -> Floats:
        """The cdf, sf or pmf at each (k, n), or NaN where it is neither stored nor noted."""
        if function == "pmf":
            cdf, sf = self._tail("cdf", k, n), self._tail("sf", k, n)
            lower, upper = cdf - self._tail("cdf", k - 1, n), self._tail("sf", k - 1, n) - sf
            values = np.where((cdf <= 0.5) | (sf == 1), lower, upper)
        else:
            values = self._tail(function, k, n)
        if function in self._notes and len(missing := np.flatnonzero(np.isnan(values))):
            (known, noted), keys = self._notes[function], self._keys(k[missing], n[missing])
            index = np.searchsorted(known, keys).clip(max=len(known) - 1)
            values[missing] = np.where(known[index] == keys, noted[index], np.nan)
        return values

    def note(self, function: str, k: Ints, n: Ints, values: Floats) -> None:
        """Remember computed values, so that the next batch need not compute them."""
        known, noted = self._notes.get(function, (k[:0], values[:0]))
        keys, index = np.unique(np.append(known, self._keys(k, n)), return_index=True)
        if 0 < len(keys) <= _NOTES:
            self._notes[function] = keys, np.append(noted, values)[index]

    def quantiles(self, q: Floats, n: Ints) -> Floats:
        """The least k with cdf >= q at each (q, n), or NaN where that lies outside the rows."""
        cdf, start = self._cells["cdf"], self._start[n]
        low, high = start, start + self._sizes[n] - 1
        inside = (q >= TAIL_CUTOFF) & (q < 1)
        for _ in range(int(self._sizes.max()).bit_length()):
            middle = (low + high) >> 1
            reached = cdf[middle] >= q
            low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
        ends = np.where(q == 0, self._low[n], np.where(q == 1, self._high[n], np.nan))
        return np.where(inside, high - start + self._first[n], ends)

    def _tail(self, function: str, k: Ints, n: Ints) -> Floats:
        offset = np.minimum(np.maximum(k - self._first[n], -1), self._sizes[n])
        values = self._cells[function][offset + self._start[n]]
        if len(missing := np.flatnonzero(np.isnan(values))):
            k, n, is_sf = k[missing], n[missing], function == "sf"
            values[missing[k < self._low[n]]] = is_sf
            values[missing[k >= self._high[n]]] = not is_sf
        return np.asarray(values)

    def _keys(self, k: Ints, n: Ints) -> Ints:
        return n * len(self._sizes) + k


_T = TypeVar("_T", Block, Ints)
_cache: OrderedDict[tuple[object, ...], Block | Ints] = OrderedDict()


def distribution_block(tables: TableSet, statistic: Statistic, m: int) -> Block | None:
    """The set's distributions for this statistic and m, if it has them."""
    entry = tables.holding(statistic, m)
    if entry is None:
        return None

    def read() -> Block:
        file = tables.checked(entry)
        rows = select("n, k, cdf, sf", file, _condition(statistic, m))
        try:
            return Block(statistic, m, tables.manifest.grid.n_max, rows)
        except ValueError as error:
            raise TableError(f"{file} is incomplete for m={m} ({error}); {REMEDY}") from None

    return _cached((tables, entry.path, m), read)


def quantile_block(tables: TableSet, statistic: Statistic, m: int) -> Ints | None:
    """The set's quantiles for this statistic and m by (n - 1, level), if it has them."""
    grid = tables.manifest.quantile_grid
    if m not in grid.urn_counts(statistic):
        return None

    def read() -> Ints:
        file = tables.checked(tables.manifest.entry(QUANTILES))
        rows = select("n, q, k", file, _condition(statistic, m))
        n, q = np.meshgrid(np.arange(1, len(rows["k"]) // len(LEVELS) + 1), LEVELS, indexing="ij")
        whole = np.array_equal(rows["n"], n.ravel()) and np.array_equal(rows["q"], q.ravel())
        if not whole or len(n) != grid.n_max:
            raise TableError(f"{file} is incomplete for {statistic}, m={m}; {REMEDY}")
        return rows["k"].reshape(n.shape)

    return _cached((tables, statistic, m), read)


def clear_cache() -> None:
    """Forget every block."""
    _cache.clear()


def _condition(statistic: Statistic, m: int) -> str:
    rank = "" if statistic.j is None else f" AND j = {statistic.j:d}"
    return f"statistic = '{statistic.name}'{rank} AND m = {m:d}"


def _cached(key: tuple[object, ...], read: Callable[[], _T]) -> _T:
    """Least recently used out first. Each step is atomic, so threads at worst read twice."""
    with suppress(KeyError):
        _cache.move_to_end(key)
        return cast(_T, _cache[key])
    _cache[key] = block = read()
    excess = sum(held.nbytes + 1000 for held in list(_cache.values())) - CACHE_BYTES
    with suppress(KeyError):
        while excess > 0:
            excess -= _cache.popitem(last=False)[1].nbytes + 1000
    return block
