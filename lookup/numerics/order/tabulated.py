"""Ordered counts of urns that are not very full, from one table at a short ladder of tilts.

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
from lookup.numerics.order.table import TINY, ChosenWindows, Side, Table, Windows
from lookup.numerics.series import saddle
from lookup.numerics.series.circle import Circle, convenient_size
from lookup.numerics.series.coefficient import Estimate, log_poisson_total
from lookup.numerics.series.events import Event
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.window import Sample
from lookup.numerics.tiles import Tile

_MAX_RATE = 600.0  # The table starts from exp(-rate), which must not underflow.
_MAX_GROWTH = 1500.0  # The log mass of a tilted law, which cancels later at 1e-16 of its size.
_MAX_TABLE = 40_000  # Groups times counts. Beyond this, separate windows are quicker.
_VALUES = 20_000  # Values at nodes handled at once, to stay in the cache. Set by measured speed.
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


def _table_size(groups: Groups, sides: list[Side], tile: Tile) -> int | None:
    """How many counts the table needs, or None if it would be too large."""
    top = float(groups.means[-1])
    if Side.ABOVE in sides and not tile.upper:  # The tilt is upwards, and some urns follow it.
        top *= math.exp(min(_LADDER[-3] / math.sqrt(groups.n + 12), 2))
    top = max(top, tile.k.stop)
    size = int(top + poisson.reach(top, saddle.DEPTH + groups.log_m)) + 2
    fits = groups.means[-1] < _MAX_RATE / 1.5 and size * len(groups.counts) <= _MAX_TABLE
    return size if fits else None


def tabulated_tails(
    groups: Groups, event: Event, sides: list[Side], tile: Tile, wanted: Bools
) -> Floats:
    """The log probabilities of an event on these windows."""
    log_tail = np.full(wanted.shape, np.nan)
    if (size := _table_size(groups, sides, tile)) is None:
        return log_tail
    work.spend(limits.PASS / 2 + 100 * size * len(groups.counts))
    table = Table(groups, _tilts(groups, sides, upper=tile.upper), size)
    windows = [Windows(table, side, tile.k) for side in sides]
    log_bound = event.log_bound(groups, [window.log_mass for window in windows])
    is_usable = _is_held(groups, table, windows) & wanted.any(axis=1)[:, None]
    rows = _best_tilts(groups, table.tilts, log_bound, tile.n, wanted, is_usable)
    sizes = _circle_sizes(groups, table.tilts, log_bound[rows.k], rows)
    if (is_long := sizes > 20 * math.sqrt(groups.n) + 100).any():
        rows, sizes = _Rows(*(column[~is_long] for column in rows)), sizes[~is_long]
    if not len(sizes):
        return log_tail
    chosen = [ChosenWindows(window, rows.k, rows.tilt) for window in windows]
    circle = _circle(groups, event, chosen, convenient_size(max(sizes.max(), 8)))
    log_scale, values = _values(groups, event, chosen, circle, size)
    coefficients = circle.coefficients_from(values, np.array(tile.n.start), len(tile.n))
    log_size = np.log(np.maximum(np.abs(values) @ circle.weights, 1e-300))
    log_size = np.maximum(
        log_size, log_bound[rows.k, rows.tilt] - log_scale - math.log(circle.size)
    )
    lengths = rows.last - rows.first + 1
    row, n = np.repeat(np.arange(len(lengths)), lengths), runs(rows.first, lengths)
    column = n - tile.n.start
    untilted = log_scale[row] - table.tilts[rows.tilt][row] * (n - groups.n - groups.excess)
    untilted -= log_poisson_total(groups, tile.n)[column]
    log_value = np.log(np.maximum(coefficients[row, column], 1e-305)) + untilted
    log_tail[rows.k[row], column] = Estimate(log_value, log_size[row] + untilted).certified()
    return log_tail


def _tilts(groups: Groups, sides: list[Side], *, upper: bool) -> Floats:
    ladder = _LADDER_FOR_A_MARK if sides[0] is Side.ANY else _LADDER
    tilts = (-ladder[::-1] if upper else ladder) / math.sqrt(groups.n + 12)
    growth = np.exp(tilts)
    fits = (growth * groups.means[-1] < _MAX_RATE) & (groups.n * (growth - 1 - tilts) < _MAX_GROWTH)
    return tilts[fits]


def _is_held(groups: Groups, table: Table, windows: list[Windows]) -> Bools:
    """By (k, tilt): whether what the table lacks is negligible beside the windows' masses."""
    tolerance, is_held = math.exp(5 - saddle.DEPTH) / groups.m, np.array(True)
    for window in windows:
        error = TINY + (0 if window.side is Side.AT_MOST else table.cut.T)
        if window.side is Side.ANY:
            share = np.ones((1, 1, 1))
        elif windows[0].side is Side.ANY:  # A single mark rests on its largest share.
            share = window.share.max(axis=1, keepdims=True)
        else:
            share = window.share
        is_held = is_held & (error < share * tolerance).all(axis=1)
    return is_held


def _best_tilts(
    groups: Groups, tilts: Floats, log_bound: Floats, n: range, wanted: Bools, is_usable: Bools
) -> _Rows:
    """The best tilt passes to the next rung where n passes the slope of the bound between them."""
    changes = (log_bound[:, 1:] - log_bound[:, :-1]) / (tilts[1:] - tilts[:-1]) + groups.n
    changes = np.maximum.accumulate(changes, axis=1).T
    # A rung also takes the few n at an end of the run, which would cost the next rung a row.
    margin = np.zeros(changes.shape)
    margin[1:-1] = 0.1 * np.minimum(changes[2:] - changes[1:-1], changes[1:-1] - changes[:-2])
    changes = np.where(changes < n.start + margin, n.start, np.ceil(changes))
    changes = np.maximum.accumulate(np.where(changes > n.stop - margin, n.stop, changes))
    first = np.maximum(changes[:-1], n.start + wanted.argmax(axis=1))
    last = np.minimum(changes[1:] - 1, n[-1] - wanted[:, ::-1].argmax(axis=1))
    is_used = (first <= last) & is_usable.T[1:-1]
    tilt, k = np.nonzero(is_used)
    return _Rows(k, tilt + 1, first[is_used].astype(np.int64), last[is_used].astype(np.int64))


def _circle_sizes(groups: Groups, tilts: Floats, log_bound: Floats, rows: _Rows) -> Floats:
    """The nodes that push aliasing below the depth, by Chernoff's bound at the other tilts."""
    step = tilts - tilts[rows.tilt, None]
    own = log_bound[np.arange(len(step)), rows.tilt, None]
    needed = (log_bound + (saddle.DEPTH + math.log1p(groups.n) / 2 - own)) / (np.abs(step) + 1e-100)
    above = needed.min(axis=1, initial=np.inf, where=step > 0) + (groups.n - rows.first)
    below = needed.min(axis=1, initial=np.inf, where=step < 0) + (rows.last - groups.n)
    return np.asarray(np.maximum(above, below))


def _circle(groups: Groups, event: Event, windows: list[ChosenWindows], size: int) -> Circle:
    """One circle for all rows, with the nodes that any of them needs."""
    products = len(windows[0].log_mass) * limits.merges(groups.counts) * event.products
    if size * products < 100_000:  # Asking would cost more than it could save.
        return Circle(size, size // 2 + 1, groups.m)
    candidates = np.ceil(size / math.sqrt(groups.n) * np.array([1.8, 2.4, 3.4, 5, 8, 16]))
    candidates = candidates[candidates < size / 2]
    for attempt in (candidates[:1], candidates[1:]):  # The first usually serves a mark.
        envelope = event.envelope(groups, windows, np.sin(np.pi / size * attempt))
        if (kept := int(saddle.nodes_needed(size, envelope, attempt).max())) <= size // 2:
            break
    return Circle(size, kept, groups.m)


def _values(
    groups: Groups, event: Event, windows: list[ChosenWindows], circle: Circle, counts: int
) -> tuple[Floats, Complexes]:
    """The log scale of each row's series, and its values at the nodes."""
    rows, per_row = len(windows[0].log_mass), circle.kept * len(groups.counts)
    limits.check_held(rows * per_row, 4 * limits.MAX_HELD_VALUES)
    merges = limits.merges(groups.counts) * event.products + 2 * len(groups.counts)
    limits.spend_on_reading(rows * circle.kept * merges * limits.PRODUCT)
    turns = circle.turn(np.arange(counts))
    deviations = [window.deviations(turns) for window in windows]
    step, anchor, pieces = max(1, _VALUES // per_row), np.zeros((1, 1)), []
    for start in range(0, rows, step):
        samples = [
            Sample(window.log_mass[start : start + step], anchor, deviation[start : start + step])
            for window, deviation in zip(windows, deviations, strict=True)
        ]
        pieces.append(event.values(groups, samples, circle))
    log_scale, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return log_scale, values
