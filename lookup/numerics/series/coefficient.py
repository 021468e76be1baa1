"""The probabilities of an event for a run of n, as coefficients of its series (Levin, 1981).

Independent Poisson counts given their total n are multinomial. So P(event) is the coefficient of
z^n in the event's series, over P(total = n). Tilting the series until its mean is near n makes that
coefficient one of its largest, and a short trapezoid sum then gives it with relative accuracy.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Complexes, Floats, Ints
from lookup.cache import COMPUTED
from lookup.limits import series as limits
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.series import saddle
from lookup.numerics.series.circle import Circle, convenient_size
from lookup.numerics.series.events import Event
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.segments import Cases, Segments, find_segments
from lookup.numerics.series.tilts import find_tilts
from lookup.numerics.series.window import window_at

_VALUES = 8_000  # Values at nodes handled at once, to stay in the cache. Set by measured speed.
_FEW_NODES = 200  # Rows that need no more can share any circle. Set by measured speed.
# How far a result may fall below the terms that it was summed from, and still be good to 1e-11.
# A value that is read beside others has a second chance alone, so it can afford to be strict.
_LOG_LOSS_IN_A_RUN, _LOG_LOSS_ALONE = math.log(250), math.log(2000)
LOG_ROUNDING = -34.0  # An error counts as much as terms whose rounding would be that large.


class Estimate(NamedTuple):
    """Log probabilities, and the log of the size of the terms that each was summed from."""

    log_value: Floats
    log_size: Floats

    def certified(self, *, last_chance: bool = False) -> Floats:
        """The values, with NaN where cancellation has eaten into one."""
        log_loss = _LOG_LOSS_ALONE if last_chance else _LOG_LOSS_IN_A_RUN
        is_sound = self.log_value >= self.log_size - log_loss
        return np.where(is_sound, np.minimum(self.log_value, 0), np.nan)


def row_operations(groups: Groups, event: Event) -> float:
    """About the work for one case near the centre."""
    terms = 5 * len(groups.counts) * groups.width  # The search for a tilt goes over them again.
    return terms * limits.TERM + merging_operations(groups, event)


def merging_operations(groups: Groups, event: Event) -> float:
    """The part of that work which multiplies out the urns at the nodes."""
    products = limits.usual_nodes(groups.n, groups.m) * groups.merges
    return products * event.products * limits.PRODUCT


def probabilities(groups: Groups, cases: Cases, n: range, wanted: Bools) -> Estimate:
    """The sum of the cases of each result, by (result, n), for at least the wanted cells.

    The groups are those of an n near the middle of the run.
    """
    work.spend(limits.PASS / 2)
    sums = _Sums(wanted.shape, cases.result)
    segments = find_segments(groups, cases, n, wanted)
    if len(segments.case):
        tilts = find_tilts(groups, cases, segments)
        live = np.flatnonzero(tilts.matters)
        live = live[np.argsort(tilts.tilt[live], kind="stable")]
        for start in range(0, len(live), groups.rows_at_once):
            rows = live[start : start + groups.rows_at_once]
            batch = _Batch(groups, cases, segments.take(rows), tilts.tilt[rows])
            for part, estimate in batch.read(tilts.variance[rows]):
                sums.add(part, estimate, n.start)
        sums.leave_out(segments.case[~tilts.matters], tilts.log_ceiling[~tilts.matters])
    log_total = log_poisson_total(groups, n)
    return Estimate(sums.log_value - log_total, sums.log_size - log_total)


def log_poisson_total(groups: Groups, n: range) -> Floats:
    """log P(total = n), where the total's mean is that of the groups to the last bit."""

    def compute() -> Floats:
        totals = np.arange(n.start, n.stop, dtype=float)
        return poisson.log_pmf(totals, groups.n) + groups.excess * (totals / groups.n - 1)

    return COMPUTED.get(("Poisson total", n, groups.n, groups.excess), compute)


def log_term_size(event: Event, circle: Circle, values: Complexes, log_bound: Floats) -> Floats:
    """The log size of the terms of each row's trapezoid sum, which sets its rounding error.

    A value that is small at a node still carries the rounding of the whole series, whose bound is
    given on the scale of the values. That rounding averages out over the nodes of every variable.
    """
    log_terms = np.log(np.maximum(np.abs(values) @ circle.weights, 1e-300))
    averaged_over = circle.size * math.sqrt(max(event.products / 10, 1))
    return np.maximum(log_terms, log_bound - math.log(averaged_over))


class _Sums:
    """Gathers the coefficients of segments into cells (result, n)."""

    def __init__(self, shape: tuple[int, ...], result: Ints) -> None:
        self.log_value, self.log_size = np.full(shape, -np.inf), np.full(shape, -np.inf)
        self._result, self._has_sums = result, bool((result[1:] == result[:-1]).any())

    def add(self, segments: Segments, estimate: Estimate, first_n: int) -> None:
        """The estimate has one row per segment, whose columns start at the segment's first n."""
        steps = np.arange(estimate.log_value.shape[1])
        is_inside = steps <= (segments.last - segments.first)[:, None]
        starts = self._result[segments.case] * self.log_value.shape[1] + segments.first - first_n
        cells = (starts[:, None] + steps)[is_inside]
        for total, logs in zip((self.log_value, self.log_size), estimate, strict=True):
            if self._has_sums:
                np.logaddexp.at(total.reshape(-1), cells, logs[is_inside])
            else:
                total.reshape(-1)[cells] = logs[is_inside]

    def leave_out(self, case: Ints, log_ceiling: Floats) -> None:
        """Count segments that were not read as errors of their results."""
        if len(case):
            log_error = np.full(len(self.log_size), -np.inf)
            np.logaddexp.at(log_error, self._result[case], log_ceiling)
            self.log_size = np.maximum(self.log_size, log_error[:, None] - LOG_ROUNDING)


class _Batch:
    """Some segments, with their windows at their tilts."""

    def __init__(self, groups: Groups, cases: Cases, segments: Segments, tilt: Floats) -> None:
        self._groups, self._event, self._segments, self._tilt = groups, cases.event, segments, tilt
        depth = saddle.DEPTH + groups.log_m
        self._windows = [
            window_at(groups, tilt, b.take(segments.case), depth) for b in cases.bounds
        ]
        self._width = max(window.width for window in self._windows)

    def read(self, variance: Floats) -> Iterator[tuple[Segments, Estimate]]:
        """The untilted coefficients of the segments. Those of like cost share a circle."""
        sizes, log_bound = self._circle_sizes(variance)
        todo = np.ones(len(sizes), bool)
        while todo.any():
            size = convenient_size(sizes[todo].max())
            ladder, half_sine = saddle.node_ladder(size)
            envelope = self._event.envelope(self._groups, self._windows, half_sine)
            kept = saddle.nodes_needed(size, envelope, ladder)
            # A row that needs few nodes stays; one that needs many may do with a smaller circle.
            alike = todo & ((3 * sizes > size) | (kept <= _FEW_NODES))
            todo &= ~alike
            sharing = np.flatnonzero(alike)
            products = len(self._groups.counts) * self._event.products
            for among in saddle.rows_by_nodes(kept[sharing], products):
                rows = sharing[among]
                circle = Circle(size, int(kept[rows].max()), self._groups.m)
                yield from self._read_on(circle, rows, log_bound)

    def _circle_sizes(self, variance: Floats) -> tuple[Floats, Floats]:
        """The nodes that push aliasing below exp(-DEPTH) of the peak, and the series' log bound.

        With N nodes, the coefficients of z^(n + N), z^(n - N), ... add to that of z^n. Chernoff's
        bound puts each side below the series at tilt +- h times exp(-h N), and a few h are tried.
        """
        extremes = saddle.chernoff_step(np.array([variance.max(), variance.min()]))
        small, large = np.minimum(extremes, 600 / self._width).tolist()
        doublings = math.log2(large / small)
        steps = small * 2.0 ** np.minimum(np.arange(int(doublings + 1.5)), doublings)
        sizes, log_bound = self._sizes_from_steps(steps, variance)
        if (sizes > 40 * np.sqrt(variance) + 200).any():  # A skewed series needs shorter steps.
            shorter = small / 3.0 ** np.arange(1, 9)
            sizes, _ = self._sizes_from_steps(np.append(shorter, steps), variance)
        return np.maximum(sizes, max(self._width, 4)), log_bound

    def _sizes_from_steps(self, steps: Floats, variance: Floats) -> tuple[Floats, Floats]:
        masses = [window.retilted(np.concatenate([[0], steps, -steps])) for window in self._windows]
        logs = self._event.log_bound(self._groups, masses)
        rise = logs[:, 1:] + (saddle.DEPTH + np.log1p(variance) / 2 - logs[:, 0])[:, None]
        above, below = (rise.reshape(-1, 2, len(steps)) / steps).min(axis=2).T
        above += self._groups.n - self._segments.first
        below += self._segments.last - self._groups.n
        return np.maximum(above, below), logs[:, 0]

    def _read_on(
        self, circle: Circle, rows: Ints, log_bound: Floats
    ) -> Iterator[tuple[Segments, Estimate]]:
        """The trapezoid sums for these rows, and the sums of their terms' moduli."""
        groups, per_row = self._groups, circle.kept * len(self._groups.counts)
        limits.check_held(per_row, limits.MAX_HELD_VALUES)
        limits.spend_on_reading(self._operations(circle, len(rows)))
        step, most = max(1, _VALUES // per_row), max(1, limits.MAX_HELD_VALUES // (4 * per_row))
        for start in range(0, len(rows), most):
            part = rows[start : start + most]
            streams = [window.samples(circle, part, step) for window in self._windows]
            pieces = [
                self._event.values(groups, list(samples), circle)
                for samples in zip(*streams, strict=True)
            ]
            log_scale, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
            segments = self._segments.take(part)
            count = int((segments.last - segments.first).max()) + 1
            first_power = segments.first - groups.total(self._windows[0].anchor[part])
            coefficients = circle.coefficients_from(values, first_power, count)
            log_size = log_term_size(self._event, circle, values, log_bound[part] - log_scale)
            from_mean = (segments.first - groups.n)[:, None] + (np.arange(count) - groups.excess)
            untilted = log_scale[:, None] - self._tilt[part, None] * from_mean
            log_value = np.log(np.maximum(coefficients, 1e-305)) + untilted
            yield segments, Estimate(log_value, log_size[:, None] + untilted)

    def _operations(self, circle: Circle, rows: int) -> float:
        groups = self._groups
        products = rows * circle.kept * groups.merges * self._event.products
        series = rows * len(groups.counts)
        transforms = sum(circle.transform_cost(window.width, series) for window in self._windows)
        at_nodes = 10 * limits.TERM * (circle.kept + self._width) * len(self._windows)
        return 100 * limits.CALL + products * limits.PRODUCT + transforms + at_nodes
