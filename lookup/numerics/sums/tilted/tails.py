"""Tails from the tilted series: aim it, read it, and keep what has not lost too many digits.

A tail is given by its edge: it is S >= edge where the edges rise, and S <= edge where they fall.
"""

import math
from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.sums.tilted.aiming import Target, Tilts, TiltSearch, binomial_tilts
from lookup.numerics.sums.tilted.pivots import pivots_of_tail
from lookup.numerics.sums.tilted.reading import read_series
from lookup.numerics.sums.tilted.series import SumSeries

# A tail is kept if its masses are at least this share of the terms that they are summed from, which
# loses about three digits. One more may be lost by a reading that is aimed straight at its tail.
_LOG_LEAST_SHARE, _LOG_LAST_RESORT_SHARE = math.log(5e-4), math.log(8e-5)
_SPARE_DEPTH = 60.0  # The pivots suffice for tails down to exp(-60) of the first, at least.


class _Estimates(NamedTuple):
    """By (edge, n), the logarithms of the tails and of the terms that set their errors."""

    log: Floats
    log_summands: Floats


def tails_near(
    series: SumSeries, edges: range, run: range, target: Target, start: Tilts
) -> tuple[Floats, Tilts]:
    """The log tails by (edge, n) that one reading gives, with NaN for the others, and its tilts."""
    tilts, depth = _aimed(series, edges, run, target, start)
    log_tails, log_summands = _estimates(series, tilts, edges, run)
    least_share = _LOG_LEAST_SHARE if target.deviations else _LOG_LAST_RESORT_SHARE
    is_accurate = (log_tails > log_summands + least_share) & (log_tails > -depth)
    return np.where(is_accurate, np.minimum(log_tails, 0), np.nan), tilts


def tail_pivot_by_pivot(series: SumSeries, target: Target, common: Tilts) -> float:
    """The log tail at the target's only edge, with a sum tilt of its own for each pivot, or NaN.

    Beside a dominant urn the masses can fall in uneven steps. A mass at the foot of a steep one is
    then small beside its neighbours at any common tilt, but not among those with the same pivot.
    """
    edge, run = int(target.edges[0]), range(series.n, series.n + 1)
    edges, log_tail, log_summands = range(edge, edge + target.side, target.side), -np.inf, -np.inf
    depth = 10 * _SPARE_DEPTH - 2 * _log_chernoff_bound(series, common, edge)
    pivots = pivots_of_tail(series.problem, edges, run, depth)
    search = TiltSearch(series, pivots, common)
    search.move_to(common.sum_tilt)
    log_bounds = search.log_weights - common.sum_tilt * series.sum_gap(edge)
    for position in np.argsort(-log_bounds, kind="stable").tolist():
        if log_bounds[position] < log_tail - DEPTH - math.log(len(pivots)):
            break
        search = TiltSearch(series, pivots[position : position + 1], common)
        search.aim(target)
        estimates = _estimates(series, search.finished(0), edges, run)
        log_tail = np.logaddexp(log_tail, estimates.log.item())
        log_summands = np.logaddexp(log_summands, estimates.log_summands.item())
    is_accurate = log_tail > max(log_summands + _LOG_LAST_RESORT_SHARE, -depth)
    return min(log_tail, 0) if is_accurate else math.nan


def _aimed(
    series: SumSeries, edges: range, run: range, target: Target, start: Tilts
) -> tuple[Tilts, float]:
    """The tilts for the target, and the depth of the tails down to which their pivots suffice."""
    problem, n, edge = series.problem, series.n, target.edge(start.of_sum.drift)
    median = series.favourite_sum + start.of_sum.gap
    if problem.largest and start.sum_tilt == 0 and edge > 3 * median + 30:
        start = binomial_tilts(series, edge)
    depth = 2 * _SPARE_DEPTH
    if target.side * (edge - series.favourite_sum) > 0:
        depth += float(problem.binomial_deviance(edge, n))
    while not (pivots := pivots_of_tail(problem, edges, run, depth)):
        depth *= 4
    while True:
        search = TiltSearch(series, pivots, start)
        search.aim(target)
        start = search.finished(max(n - run[0], run[-1] - n))
        # The tail may prove far smaller than was guessed, and then more pivots may matter.
        log_bound = _log_chernoff_bound(series, start, edge)
        if depth >= _SPARE_DEPTH - log_bound:
            return start, depth
        depth = 2 * _SPARE_DEPTH - log_bound
        searched, pivots = pivots, pivots_of_tail(problem, edges, run, depth)
        if pivots == searched:
            return start, depth


def _log_chernoff_bound(series: SumSeries, tilts: Tilts, edge: int) -> float:
    """About the bound that the tilts give on the tail, from the heaviest pivot alone."""
    return min(float(tilts.moments.log.max()) - tilts.sum_tilt * series.sum_gap(edge), 0)


def _estimates(series: SumSeries, tilts: Tilts, edges: range, run: range) -> _Estimates:
    """Each tail is summed from its far end inwards, so it is never a difference."""
    reading = read_series(series, tilts, run)
    side, steepness = edges.step, abs(tilts.sum_tilt)
    tilted_tails = _discounted_sums(reading.weights[::side], steepness)
    innermost = reading.first_sum + (len(tilted_tails) - 1) * (side < 0)
    place: Ints = side * (np.array(edges) - innermost)
    # No weight to speak of lies between an edge and the first sum that was read, or past the last.
    tails = tilted_tails[place.clip(0, len(tilted_tails) - 1)]
    tails *= (np.exp(steepness * np.minimum(place, 0)) * (place < len(tilted_tails)))[:, None]

    # A tail holds the errors of about 1 / hazard masses.
    hazard = -math.expm1(-max(steepness, 3 / math.sqrt(tilts.of_sum.variance + 1e-9)))
    sum_gaps = series.sum_gap(edges[0]) + side * np.arange(len(edges))
    log_scale = reading.log_scale - tilts.sum_tilt * sum_gaps[:, None]
    with np.errstate(divide="ignore"):
        log_tails = np.log(np.maximum(tails, 0))
        log_summands = np.log(reading.summand_size / hazard)
    return _Estimates(log_tails + log_scale, log_summands + log_scale)


def _discounted_sums(weights: Floats, rate: float) -> Floats:
    """For each row, the sum over d >= 0 of exp(-rate d) times the row that is d further on."""
    sums, span = weights.copy(), 1
    while span < len(sums):
        sums[:-span] += math.exp(-rate * span) * sums[span:]
        span *= 2
    return sums
