"""Finds, for each row of an event, the tilt at which its series has mean n."""

from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.numerics.series import saddle
from lookup.numerics.series.events import Event, Within
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.window import Bounds, moments

_PROBES = np.array([-1.0, 0.0, 1.0])


class Tilts(NamedTuple):
    """Per row: the tilt, about the variance of the total under it, and whether the row matters."""

    tilt: Floats
    variance: Floats
    live: Bools


def find_tilts(
    n: int, groups: Groups, event: Event, bounds: list[Bounds], starts: Ints | None
) -> Tilts:
    """Minimise each row's guide. Rows from one start to the next are parts of one sum."""
    size = len(bounds[0].low)
    free = np.max(
        [np.where(b.high == np.inf, groups.means, 1e-290).max(axis=1) for b in bounds], axis=0
    )
    start = np.zeros(size)
    if isinstance(event, Within) and len(bounds) == 2:  # One urn is forced far up, perhaps.
        forced = np.maximum(bounds[1].low[:, 0] - groups.means.max(), 0) / (n + 1)
        start = np.rint(np.log1p(-forced) * n**0.5) / n**0.5
    search = saddle.Search(start, saddle.highest_tilt(n, free))
    variance = np.full(size, float(n))
    rows, level, gap, live = np.arange(size), np.zeros(size), np.zeros(size), np.ones(size, bool)
    for _ in range(saddle.MAX_STEPS):
        for first in range(0, len(rows), groups.rows_at_once):
            part = rows[first : first + groups.rows_at_once]
            step, tilt = saddle.probe_step(variance[part]), search.tilt[part]
            depth, probes = saddle.SEARCH_DEPTH + groups.log_m, step[:, None] * _PROBES
            masses = [moments(groups, tilt, b.take(part), depth).nearby(probes) for b in bounds]
            down, middle, up = event.guide(groups, masses).T
            level[part], gap[part] = middle, (up - down) / (2 * step)
            variance[part] = np.maximum(up - middle + down - middle, 0) / step**2
        near = saddle.is_near(gap, variance)
        if starts is not None:  # At any tilt the guide bounds a row; at the saddle it is tight.
            lengths = np.diff(starts, append=size)
            found = np.where(near, level - np.log1p(7 * variance) / 2, -np.inf)
            least = np.maximum.reduceat(found, starts) - saddle.DEPTH - np.log(lengths)
            live = level > np.repeat(least, lengths)
        rows = np.flatnonzero(live & ~near)
        if not len(rows):
            return Tilts(search.tilt, variance, live)
        search.advance(rows, gap[rows], variance[rows])
    raise saddle.inaccurate()
