"""Ordered counts from one table at a short ladder of tilts.

No tilt is searched for: each cell takes the rung at which its bound is least. So a whole tile
costs little more than one value. Cells that no rung serves are left as NaN.
"""

import math
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Complexes, Floats, Ints, runs
from lookup.limits import series as limits
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.order.table import ChosenWindows, Side, Table, Windows
from lookup.numerics.series import saddle
from lookup.numerics.series.circle import Circle, convenient_size
from lookup.numerics.series.coefficient import Estimate, log_poisson_total, log_term_size
from lookup.numerics.series.events import Event
from lookup.numerics.series.groups import Groups
from lookup.numerics.tiles import Tile

_DEPTH = 33.0  # Dropped nodes and aliasing stay below exp(-_DEPTH) of the largest coefficients.
_MAX_FALL = 1300.0  # How far the log terms of the table may rise, within the range of doubles.
_MAX_GROWTH = 1500.0  # The log mass of a tilted law, which cancels later at 1e-16 of its size.
_MAX_TABLE = 120_000  # Groups times counts. Beyond this, separate windows are quicker.
_VALUES = 32_000  # Values at nodes handled at once, to stay in the cache. Set by measured speed.
# The tilts for a lower tail, in units of 1 over the standard deviation of the total. The rungs at
# the ends only bound the aliasing. An upper tail has the mirror image.
_LADDER = np.array([-8, 0, 4.9, 10.1, 15.8, 22.2, 29.8, 38.8, 50])
_LADDER_FOR_A_MARK = np.array([-8, 0, 4.9, 10.1, 18])


class _Rows(NamedTuple):
    """Stretches of n that one tilt serves for one k. They are sorted by tilt, and then by k."""

    k: Ints
    """The position of k in the tile."""
    tilt: Ints
    """The position of the tilt in the table."""
    first: Ints
    last: Ints

    def take(self, which: Ints | Bools) -> "_Rows":
        """Some of the rows."""
        return _Rows(self.k[which], self.tilt[which], self.first[which], self.last[which])


def fits_a_table(groups: Groups) -> bool:
    """Whether the body of a distribution can be read from a table."""
    lightest, heaviest = float(groups.means[0]), float(groups.means[-1])
    size = groups.width + heaviest - lightest
    least = max(lightest - 10 * math.sqrt(lightest), 0)
    is_dominated = heaviest > 0.9 * groups.n
    in_range = (heaviest - least) ** 2 < _MAX_FALL * (heaviest + least) / 2
    return size * len(groups.counts) < _MAX_TABLE / 2 and in_range and not is_dominated


def _counts(groups: Groups, sides: list[Side], tile: Tile) -> range:
    """The counts that the table must hold."""
    bottom, top, depth = (
        float(groups.means[0]),
        float(groups.means[-1]),
        saddle.DEPTH + groups.log_m,
    )
    growth = math.exp(min(_LADDER[-3] / math.sqrt(groups.n + 12), 2))
    if Side.ABOVE in sides and not tile.upper:  # The tilt is upwards, and some urns follow it.
        top *= growth
    if Side.AT_MOST in sides and tile.upper:
        bottom /= growth
    bottom, top = min(bottom, tile.k.start), max(top, tile.k.stop)
    first = max(0, int(bottom - math.sqrt(2 * depth * bottom)) - 1)
    return range(first, int(top + poisson.reach(top, depth)) + 2)


def tabulated_tails(
    groups: Groups, event: Event, sides: list[Side], tile: Tile, wanted: Bools
) -> Floats:
    """The log probabilities of an event on these windows."""
    log_tail = np.full(wanted.shape, np.nan)
    counts = _counts(groups, sides, tile)
    size = len(counts) * len(groups.counts)
    if size > _MAX_TABLE or not fits_a_table(groups):
        return log_tail
    if len(tilts := _tilts(groups, sides, counts, upper=tile.upper)) < 3:
        return log_tail
    work.spend(limits.PASS / 2 + 100 * size)
    table = Table(groups, tilts, counts)
    windows = [Windows(table, side, tile.k) for side in sides]
    log_bound = event.log_bound(groups, [window.log_mass for window in windows])
    is_usable = _is_held(groups, windows) & wanted.any(axis=1, keepdims=True)
    rows = _best_tilts(groups, table.tilts, log_bound, tile.n, wanted, is_usable)
    sizes = _circle_sizes(groups, table.tilts, log_bound[rows.k], rows)
    is_short = sizes < 20 * math.sqrt(groups.n) + 100
    if not is_short.any():
        return log_tail
    rows, size = rows.take(is_short), convenient_size(max(sizes[is_short].max(), 8))
    kept = _nodes_needed(groups, event, windows, rows, size)
    for alike in saddle.rows_by_nodes(kept, len(groups.counts) * (event.products + 2)):
        part, circle = rows.take(alike), Circle(size, int(kept[alike].max()), groups.m)
        log_scale, values = _values(groups, event, _chosen(windows, part), circle)
        log_size = log_term_size(event, circle, values, log_bound[part.k, part.tilt] - log_scale)
        first_power = np.array(tile.n.start - table.anchor * groups.m)
        coefficients = circle.coefficients_from(values, first_power, len(tile.n))
        row, column, untilted = _cells(groups, table, tile.n, part, log_scale)
        log_value = np.log(np.maximum(coefficients[row, column], 1e-305)) + untilted
        log_tail[part.k[row], column] = Estimate(log_value, log_size[row] + untilted).certified()
    return log_tail


def _chosen(windows: list[Windows], rows: _Rows) -> list[ChosenWindows]:
    return [ChosenWindows(window, rows.k, rows.tilt) for window in windows]


def _cells(
    groups: Groups, table: Table, run: range, rows: _Rows, log_scale: Floats
) -> tuple[Ints, Ints, Floats]:
    """Each cell's row and column, and the log factor from its coefficient to its probability."""
    lengths = rows.last - rows.first + 1
    row, n = np.repeat(np.arange(len(lengths)), lengths), runs(rows.first, lengths)
    untilted = log_scale[row] - table.tilts[rows.tilt][row] * (n - groups.n - groups.excess)
    return row, n - run.start, untilted - log_poisson_total(groups, run)[n - run.start]


def _tilts(groups: Groups, sides: list[Side], counts: range, *, upper: bool) -> Floats:
    """The rungs of the ladder at which the table neither overflows nor loses digits."""
    ladder = _LADDER_FOR_A_MARK if sides[0] is Side.ANY else _LADDER
    tilts = (-ladder[::-1] if upper else ladder) / math.sqrt(groups.n + 12)
    growth, first = np.exp(tilts), counts.start
    rate = growth * groups.means[-1]
    fall = rate - first - first * np.log(rate / max(first, 1))
    log_mass = groups.n * (growth - 1 - tilts)
    return np.asarray(tilts[(fall < _MAX_FALL) & (log_mass < _MAX_GROWTH)])


def _is_held(groups: Groups, windows: list[Windows]) -> Bools:
    """By (k, tilt): whether what the table lacks is negligible beside the windows' masses."""
    tolerance = math.exp(5 - saddle.DEPTH) / groups.m
    if windows[0].side is Side.ANY:  # A single mark rests on its largest share.
        mark = windows[1]
        return np.asarray(mark.error.max(axis=0) < mark.share.max(axis=1) * tolerance)
    is_held = [(window.error < window.share * tolerance).all(axis=1) for window in windows]
    return np.asarray(np.all(is_held, axis=0))


def _best_tilts(
    groups: Groups, tilts: Floats, log_bound: Floats, n: range, wanted: Bools, is_usable: Bools
) -> _Rows:
    """The best tilt passes to the next rung where n passes the slope of the bound between them."""
    changes = (log_bound[:, 1:] - log_bound[:, :-1]) / (tilts[1:] - tilts[:-1]) + groups.n
    changes = np.maximum.accumulate(changes, axis=1).T
    # A rung also takes the few n at an end of the run, which would cost the next rung a row.
    margin = np.zeros(changes.shape)
    margin[1:-1] = 0.1 * np.minimum(changes[2:] - changes[1:-1], changes[1:-1] - changes[:-2])
    middle = (n.start + n.stop) / 2
    is_early = changes < np.minimum(n.start + margin, middle)
    is_late = changes > np.maximum(n.stop - margin, middle)
    changes = np.where(is_early, n.start, np.where(is_late, n.stop, np.ceil(changes)))
    first = np.maximum(changes[:-1], n.start + wanted.argmax(axis=1))
    last = np.minimum(changes[1:] - 1, n[-1] - wanted[:, ::-1].argmax(axis=1))
    is_used = (first <= last) & is_usable.T[1:-1]
    tilt, k = np.nonzero(is_used)
    return _Rows(k, tilt + 1, first[is_used].astype(np.int64), last[is_used].astype(np.int64))


def _circle_sizes(groups: Groups, tilts: Floats, log_bound: Floats, rows: _Rows) -> Floats:
    """The nodes that push aliasing below the depth, by Chernoff's bound at the other tilts."""
    step = tilts - tilts[rows.tilt, None]
    own = log_bound[np.arange(len(step)), rows.tilt, None]
    needed = (log_bound + (_DEPTH + 1 + math.log1p(groups.n) / 2 - own)) / (np.abs(step) + 1e-100)
    above = needed.min(axis=1, initial=np.inf, where=step > 0) + (groups.n - rows.first)
    below = needed.min(axis=1, initial=np.inf, where=step < 0) + (rows.last - groups.n)
    return np.asarray(np.maximum(above, below))


def _nodes_needed(
    groups: Groups, event: Event, windows: list[Windows], rows: _Rows, size: int
) -> Ints:
    """For each row, the nodes past which the series is negligible beside its coefficients."""
    kept = np.full(len(rows.k), size // 2 + 1)
    if size * len(kept) * groups.merges * event.products < 100_000:
        return kept  # Asking would cost more than it could save.
    log_negligible = -_DEPTH - math.log(2.5 * math.sqrt(groups.n))
    candidates = np.ceil(1.6 * size / math.sqrt(groups.n) * 1.5 ** np.arange(14))
    candidates, left = candidates[candidates < size / 2], np.arange(len(kept))
    for attempt in (candidates[:1], candidates[1:]):  # The first serves most rows of a mark.
        if len(left) and len(attempt):
            chosen = _chosen(windows, rows.take(left))
            suffices = (
                event.envelope(groups, chosen, np.sin(np.pi / size * attempt)) < log_negligible
            )
            kept[left] = np.where(suffices[:, -1], attempt[suffices.argmax(axis=1)], kept[left])
            left = left[~suffices[:, -1]]
    return kept


def _values(
    groups: Groups, event: Event, windows: list[ChosenWindows], circle: Circle
) -> tuple[Floats, Complexes]:
    """The log scale of each row's series, and its values at the nodes."""
    rows, per_row = len(windows[0].log_mass), circle.kept * len(groups.counts)
    limits.check_held(rows * per_row, 4 * limits.MAX_HELD_VALUES)
    merges = groups.merges * event.products + 2 * len(groups.counts)
    limits.spend_on_reading(rows * circle.kept * merges * limits.PRODUCT)
    step = max(1, _VALUES // per_row)
    parts = [slice(start, start + step) for start in range(0, rows, step)]
    samples = zip(*(window.samples(circle, parts) for window in windows), strict=True)
    pieces = [event.values(groups, list(of_part), circle) for of_part in samples]
    log_scale, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return log_scale, values
