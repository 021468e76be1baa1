"""The probability of an event, as one coefficient of its series (Levin's representation).

Independent Poisson counts given their total n are multinomial. So P(event) is the coefficient of
z^n in the event's series, over P(total = n). Tilting the series until its mean is n makes that
coefficient one of its largest, and a short trapezoid sum then gives it with relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics import poisson
from lookup.numerics.series import saddle, scan
from lookup.numerics.series.circle import Circle, convenient_size
from lookup.numerics.series.events import Event
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.tilts import find_tilts
from lookup.numerics.series.window import Bounds, Window

_VALUES = 8_000  # Values at nodes handled at once, to stay in the cache. Set by measured speed.
_FEW_NODES, _WORTH_A_CALL = 200, 30_000  # When rows share a circle. Set by measured speed.
_MAX_VALUES = 3_000_000
"""Values that one row may hold at once, which keeps a computation under 1 GB."""
_MAX_WORK = 3e9
"""Operations on values in one reading: about ten seconds."""
_MAX_LOSS = np.log(2000)
"""How far a result may fall below the terms it was summed from and still be good to 1e-11."""


class Estimate(NamedTuple):
    """Log probabilities, and the log of the size of the terms that each was summed from."""

    log_value: Floats
    log_size: Floats

    def certified(self) -> Floats:
        """The values, provided that cancellation has not eaten into them."""
        if not (self.log_value >= self.log_size - _MAX_LOSS).all():
            raise saddle.inaccurate()
        return np.minimum(self.log_value, 0)


def row_seconds(n: int, groups: Groups, breadth: int) -> float:
    """An estimate of the time for one row, fitted to the benchmarks."""
    size = 10 * n**0.5 + 30
    nodes = (
        size / 2 if groups.m < 12 else min(size / 2, 40 + 3000 / groups.m + size * 70 / groups.m**2)
    )
    merges = sum(1.5 * count.bit_length() - 0.5 for count in groups.counts)
    return float(1e-9 * (len(groups.counts) * groups.width * 70 + nodes * merges * breadth * 9))


def probability(
    n: int, groups: Groups, event: Event, bounds: list[Bounds], starts: Ints | None = None
) -> Estimate:
    """The event's probability for each row of its windows. Each row must be possible.

    Given `starts`, the rows from each start to the next are added up, less negligible ones.
    """
    result = np.empty((2, len(bounds[0].low)))
    rest = np.arange(result.shape[1])
    if starts is None and scan.applies(n, groups, event, bounds):
        done, values = scan.scan(n, groups, event, bounds)
        result[:, done], rest = values, rest[~done]
    if len(rest):
        result[:, rest] = _general(n, groups, event, [b.take(rest) for b in bounds], starts)
    result -= poisson.log_central_mass(n)
    return Estimate(*(result if starts is None else np.logaddexp.reduceat(result, starts, axis=1)))


def _general(
    n: int, groups: Groups, event: Event, bounds: list[Bounds], starts: Ints | None
) -> Floats:
    """The log coefficient and the log size of its terms, for a problem of any size."""
    tilt, variance, live = find_tilts(n, groups, event, bounds, starts)
    result, rows = np.full((2, len(tilt)), -np.inf), np.flatnonzero(live)
    rows = rows[np.argsort(tilt[rows], kind="stable")]
    depth = saddle.DEPTH + groups.log_m
    for start in range(0, len(rows), groups.rows_at_once):
        chunk = rows[start : start + groups.rows_at_once]
        windows = [Window(groups, tilt[chunk], window.take(chunk), depth) for window in bounds]
        result[:, chunk] = _coefficients(n, groups, event, windows, variance[chunk])
    return result


def _circle_sizes(
    groups: Groups, event: Event, windows: list[Window], variance: Floats
) -> tuple[Floats, Floats]:
    """The nodes that push aliasing below exp(-DEPTH) of the coefficient, and the guide.

    With N nodes, the coefficients of z^(n + N), z^(n - N), ... add to that of z^n. Chernoff's
    bound puts each side below guide(tilt +- h) exp(-h N) for any h, and a few are tried.
    """
    widest = max(window.width for window in windows)
    small, large = np.minimum(
        saddle.chernoff_step(np.array([variance.max(), variance.min()])), 600 / widest
    )
    steps = small * 2.0 ** np.arange(int(np.log2(large / small) + 1.5)).clip(
        max=np.log2(large / small)
    )
    changes = np.concatenate([[0], steps, -steps])
    logs = event.guide(groups, [window.retilted(changes) for window in windows])
    level = logs[:, 0]
    excess = logs[:, 1:] + (saddle.DEPTH + np.log1p(variance) / 2 - level)[:, None]
    return (excess.reshape(-1, 2, len(steps)) / steps).min(axis=2).max(axis=1), level


def _coefficients(
    n: int, groups: Groups, event: Event, windows: list[Window], variance: Floats
) -> Floats:
    """The same from the windows at their tilts. Rows of like cost share a circle."""
    sizes, log_guide = _circle_sizes(groups, event, windows, variance)
    sizes = np.maximum(sizes, max(window.width for window in windows))
    result, todo = np.empty((2, len(sizes))), np.ones(len(sizes), bool)
    while todo.any():
        size = convenient_size(sizes[todo].max())
        ladder, half_sine = saddle.node_ladder(size)
        kept = saddle.nodes_needed(size, event.envelope(groups, windows, half_sine), ladder)
        # A row that needs few nodes here stays; one that needs many may do with a smaller circle.
        alike = todo & ((3 * sizes > size) | (kept <= _FEW_NODES))
        todo &= ~alike
        while alike.any():
            most = int(kept[alike].max())
            rows = np.flatnonzero(alike & (2 * kept > most))
            if np.sum(most - kept[alike]) * len(groups.counts) * event.breadth < _WORTH_A_CALL:
                rows = np.flatnonzero(alike)
            alike[rows] = False
            result[:, rows] = _read(n, groups, event, windows, rows, Circle(size, most, groups.m))
            result[1, rows] = np.maximum(result[1, rows], log_guide[rows] - np.log(size))
    return result


def _read(
    n: int, groups: Groups, event: Event, windows: list[Window], rows: Ints, circle: Circle
) -> Floats:
    """The trapezoid sum for these rows, and the sum of its terms' moduli, as logarithms."""
    per_row = circle.kept * len(groups.counts)
    powers = per_row * event.breadth * max(groups.counts).bit_length()
    series = len(rows) * len(groups.counts)
    work = len(rows) * powers + sum(circle.transform_cost(w.width, series) for w in windows) / 6
    if per_row > _MAX_VALUES or work > _MAX_WORK:
        raise saddle.too_far(work)
    parts, step, most = [], max(1, _VALUES // per_row), max(1, _MAX_VALUES // per_row)
    for start in range(0, len(rows), most):
        streams = [window.samples(circle, rows[start : start + most], step) for window in windows]
        for samples in zip(*streams, strict=True):
            log_scale, values = event.values(groups, list(samples), circle)
            parts.append(circle.read(values, n - groups.total(samples[0].anchor)) + log_scale)
    return np.concatenate(parts, axis=1)
