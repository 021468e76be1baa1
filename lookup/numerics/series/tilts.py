"""Finds, for each segment, the tilt at which its series has its mean at the segment's target."""

from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.limits import series as limits
from lookup.numerics.series import saddle
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.segments import Cases, Segments
from lookup.numerics.series.window import Bounds, moments

_PROBES = np.array([-1.0, 0.0, 1.0])


class Tilts(NamedTuple):
    """One row for each segment."""

    tilt: Floats
    variance: Floats
    """About the variance of the total under that tilt."""
    log_ceiling: Floats
    """A bound on the untilted coefficients of the segment."""
    matters: Bools
    """False for a segment that is negligible beside another case of its result."""


def find_tilts(groups: Groups, cases: Cases, segments: Segments) -> Tilts:
    """Minimise the bound on each segment's coefficient at its target, by Newton's method."""
    size = len(segments.case)
    bounds = [window.take(segments.case) for window in cases.bounds]
    offset = segments.target - groups.n
    half_length = np.maximum(segments.last - segments.target, segments.target - segments.first)
    search = saddle.Search(
        _first_guess(groups, cases, segments), _highest(groups, bounds, segments)
    )
    variance, log_bound, gap = np.full(size, float(groups.n)), np.zeros(size), np.zeros(size)
    rows, matters = np.arange(size), np.ones(size, bool)
    has_sums = bool((cases.result[1:] == cases.result[:-1]).any())
    for _ in range(saddle.MAX_STEPS):
        for start in range(0, len(rows), groups.rows_at_once):
            part = rows[start : start + groups.rows_at_once]
            tilt, windows = search.tilt[part], [window.take(part) for window in bounds]
            height, slope, variance[part] = _probe(groups, cases, windows, tilt, variance[part])
            log_bound[part], gap[part] = height - tilt * offset[part], slope - offset[part]
        is_near = saddle.is_near(gap, variance)
        swing = np.abs(search.tilt) * half_length
        if has_sums:  # At any tilt the bound holds, and near the saddle point it is tight.
            log_floor = np.where(is_near, log_bound - swing - np.log1p(7 * variance) / 2, -np.inf)
            matters = log_bound + swing > _log_negligible(cases, segments, log_floor)
        rows = np.flatnonzero(matters & ~is_near)
        if not len(rows):
            return Tilts(search.tilt, variance, log_bound + swing, matters)
        search.advance(rows, gap[rows], variance[rows])
    raise limits.inaccurate()


def _first_guess(groups: Groups, cases: Cases, segments: Segments) -> Floats:
    """The urns that are not forced up share the balls that are left."""
    left, expected = segments.target, float(groups.n)
    if cases.forced_up:
        least, fullest = cases.least[segments.case], groups.means.max()
        is_forced = least > fullest
        left, expected = left - is_forced * least, expected - is_forced * fullest
    grid = groups.n**0.5  # Tilts on a grid let many rows share their windows.
    return np.asarray(np.rint(np.log((left + 0.5) / (expected + 0.5)) * grid) / grid)


def _highest(groups: Groups, bounds: list[Bounds], segments: Segments) -> Floats:
    """A tilt that no saddle point passes, from the heaviest urn that has no upper bound."""
    unbounded = [np.where(b.high == np.inf, groups.means, 1e-290).max(axis=1) for b in bounds]
    return saddle.highest_tilt(int(segments.last.max()), np.max(unbounded, axis=0))


def _probe(
    groups: Groups, cases: Cases, bounds: list[Bounds], tilt: Floats, variance: Floats
) -> tuple[Floats, Floats, Floats]:
    """The log bound at these tilts, with its first two derivatives by finite differences."""
    step, depth = saddle.probe_step(variance), saddle.SEARCH_DEPTH + groups.log_m
    masses = [moments(groups, tilt, b, depth).nearby(step[:, None] * _PROBES) for b in bounds]
    down, middle, up = cases.event.log_bound(groups, masses).T
    return middle, (up - down) / (2 * step), np.maximum(up - middle + down - middle, 0) / step**2


def _log_negligible(cases: Cases, segments: Segments, log_floor: Floats) -> Floats:
    """For each segment, what is negligible beside a case that serves all the n of its result."""
    case_starts, _ = _stretches(segments.case)
    case_floor = np.minimum.reduceat(log_floor, case_starts)
    case_floor[~segments.case_is_complete[case_starts]] = -np.inf
    result_starts, _ = _stretches(cases.result[segments.case[case_starts]])
    _, lengths = _stretches(cases.result[segments.case])
    result_floor = np.maximum.reduceat(case_floor, result_starts)
    return np.repeat(result_floor - saddle.DEPTH - np.log(lengths), lengths)


def _stretches(values: Ints) -> tuple[Ints, Ints]:
    """Where each stretch of equal values starts, and how long it is."""
    edges = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])
    return edges[:-1], edges[1:] - edges[:-1]
