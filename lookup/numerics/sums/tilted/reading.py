"""Reading the coefficients of w^s z^(n - s) from the tilted series, for a run of n at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Complexes, Floats, Ints, rows_by_value
from lookup.limits import sums as limits
from lookup.numerics import poisson
from lookup.numerics.series.circle import Circle
from lookup.numerics.series.window import Sample
from lookup.numerics.sums.diagonals import diagonal_band
from lookup.numerics.sums.tilted.aiming import Tilts
from lookup.numerics.sums.tilted.circles import SideWindows, circles_for, extents_of
from lookup.numerics.sums.tilted.factors import Factor, UrnFactors, log_sum_and_shares
from lookup.numerics.sums.tilted.outcomes import all_outcomes
from lookup.numerics.sums.tilted.series import SumSeries
from lookup.numerics.sums.tilted.ties import group_with_pivot
from lookup.numerics.sums.tilted.windows import side_bounds, window_of

# Pivots are multiplied out together if their tilts make factors of at most exp(250) between them.
_LOG_SPAN = 250.0
_AtNodes = tuple[Circle, Complexes]


class Reading(NamedTuple):
    """The distributions of a run of n, as tilted by the sum tilt.

    log P(S = s) is log(weights[s - first_sum, n]) + log_scale[n] - sum_tilt (s - F).
    """

    first_sum: int
    weights: Floats
    log_scale: Floats
    summand_size: Floats
    """For each n, the size of the terms that a weight is summed from, which sets its error."""


def read_series(series: SumSeries, tilts: Tilts, run: range) -> Reading:
    """Read every s that has any weight."""
    return _Reader(series, tilts, run).read()


class _Reader:
    def __init__(self, series: SumSeries, tilts: Tilts, run: range) -> None:
        self._series, self._tilts, self._run = series, tilts, run
        self._total_gaps = series.total_gap(run[0]) + np.arange(len(run))
        # Each pivot's weight, with its tilt of the total undone, bounds what it adds to each n.
        log_bounds = tilts.moments.log[:, None] - tilts.total_tilt[:, None] * self._total_gaps
        self._log_scale = log_bounds.max(axis=0)
        self._log_share = (log_bounds - self._log_scale).max(axis=1)
        self._extents = extents_of(series, tilts, self._log_share, run)
        first, last = self._extents.first_sum.min(), self._extents.last_sum.max()
        self._sums = np.arange(first, max(first, last) + 1)
        limits.check_reading_size(len(self._sums) * len(run))
        self._weights = np.zeros((len(self._sums), len(run)))
        self._summand_size = np.zeros(len(run))

    def read(self) -> Reading:
        series, pivots = self._series, self._tilts.pivots
        is_equal = series.problem.urns.is_equal
        add = self._add_equal if is_equal else self._add_unequal
        for alike in [np.arange(len(pivots))] if is_equal else self._extents.alike():
            for batch in series.batches(pivots[alike]):
                for rows, urns in self._factors(alike[batch], len(alike)):
                    add(rows, urns)
        log_totals = poisson.log_pmf(np.array(self._run), series.n)
        log_scale = self._log_scale - log_totals
        return Reading(int(self._sums[0]), self._weights, log_scale, self._summand_size)

    def _factors(self, batch: Ints, alike: int) -> Iterator[tuple[Ints, list[UrnFactors]]]:
        """A few pivots of the batch at a time, with the factors of each group at the nodes.

        The batch is one of several that cost about the same, and have `alike` pivots in all.
        """
        series, groups = self._series, self._series.groups
        chosen, other = self._windows(batch, is_chosen=True), self._windows(batch, is_chosen=False)
        extents, log_share = self._extents, self._log_share[batch]
        sizes = int(extents.least_size_w[batch].max()), int(extents.least_size_z[batch].max())
        log_to_share = log_share - self._tilts.moments.log[batch]
        w, z = circles_for(series, chosen, other, sizes, log_share, log_to_share)
        cells = len(self._sums_of(batch)[0]), len(self._run)
        size = limits.ReadingSize(groups.counts, series.problem.j, w.kept, z.kept, *cells)
        limits.spend_on_reading(size, len(batch), alike)
        step = size.pivots_at_once
        streams = [
            (window.samples(circle, np.arange(len(batch)), step), circle, side.added)
            for side, circle in ((chosen, w), (other, z))
            for window in (side.strict, side.tie, side.either)
        ]
        for start in range(0, len(batch), step):
            by_place = [
                _by_group(next(samples), circle, added) for samples, circle, added in streams
            ]
            urns = [UrnFactors(*factors) for factors in zip(*by_place, strict=True)]
            yield batch[start : start + step], urns

    def _windows(self, rows: Ints, *, is_chosen: bool) -> SideWindows:
        series, tilts = self._series, self._tilts
        bounds = side_bounds(tilts.pivots[rows], above=is_chosen == series.problem.largest)
        tilt = tilts.total_tilt[rows] + tilts.sum_tilt * is_chosen
        strict, tie = (window_of(series.groups, tilt, each) for each in bounds[:2])
        is_unused = is_chosen and series.problem.urns.is_equal
        either = tie if is_unused else window_of(series.groups, tilt, bounds.either)
        amounts = series.if_chosen if is_chosen else series.if_not_chosen
        return SideWindows(strict, tie, either, tilts.sum_tilt * amounts)

    def _scales(self, log_weight: Floats, total_tilt: Floats) -> Floats:
        """By (pivot, n), the weight with the tilt of the total undone, over the scale of n."""
        untilted = log_weight[:, None] - total_tilt[:, None] * self._total_gaps
        return np.asarray(np.exp(untilted - self._log_scale))

    def _add_equal(self, rows: Ints, urns: list[UrnFactors]) -> None:
        """Each term is a series in w times a series in z, so the two are inverted separately."""
        problem = self._series.problem
        w, z = _circles(urns)
        logs, in_w, in_z = group_with_pivot(urns[0], problem.urns.m, problem.j)
        assert in_w is not None and in_z is not None
        log_weight, shares = log_sum_and_shares(logs)
        in_z *= shares[..., None]
        total_tilt = self._tilts.total_tilt[rows]
        sizes = ((np.abs(in_w) @ w.weights) * (np.abs(in_z) @ z.weights)).sum(axis=1)
        self._summand_size += sizes @ self._scales(log_weight, total_tilt)

        spread_of_tilts = (total_tilt - total_tilt[0]) * (len(self._sums) + len(self._run))
        for _, alike in rows_by_value(np.rint(spread_of_tilts / _LOG_SPAN).astype(np.int64)):
            self._add_products(rows[alike], log_weight[alike], (w, in_w[alike]), (z, in_z[alike]))

    def _add_products(self, rows: Ints, log_weight: Floats, in_w: _AtNodes, in_z: _AtNodes) -> None:
        """Multiply out the coefficients in w and in z, for pivots with nearly the same total tilt.

        That tilt is undone in two parts: a common tilt afterwards, for each n, and each pivot's
        difference from it beforehand, as a factor in s times a factor in the rest n - s.
        """
        extents, run, (sums, place) = self._extents, self._run, self._sums_of(rows)
        if not len(sums):
            return
        rests = np.arange(run[0] - sums[-1], run[-1] - sums[0] + 1)
        total_tilt, heaviest = self._tilts.total_tilt[rows], [log_weight.argmax()]
        difference = (total_tilt - total_tilt[heaviest])[:, None]
        by_sum = np.exp(
            (log_weight - log_weight[heaviest])[:, None] - difference * (sums - sums[0])
        )
        by_sum *= _within(sums, extents.first_sum[rows], extents.last_sum[rows])
        by_rest = np.exp(-difference * (self._total_gaps[-1] + (rests - rests[-1])))
        by_rest *= _within(rests, extents.first_rest[rows], extents.last_rest[rows])
        # With the sums falling and the rests rising, the diagonals are the n of the run in order.
        of_sum = _coefficients(in_w, sums)[..., ::-1] * by_sum[:, None, ::-1]
        of_rest = _coefficients(in_z, rests) * by_rest[:, None]
        band = diagonal_band(of_sum.reshape(-1, len(sums)), of_rest.reshape(-1, len(rests)))
        band *= self._scales(log_weight[heaviest], total_tilt[heaviest])
        self._weights[place] += band[::-1]

    def _add_unequal(self, rows: Ints, urns: list[UrnFactors]) -> None:
        """The joint series is inverted in w, and then in z for every n by one matrix product."""
        series, extents, run = self._series, self._extents, self._run
        w, z = _circles(urns)
        log_weight, joint = all_outcomes(urns, series.groups.counts, series.problem.j)
        assert joint is not None
        scales = self._scales(log_weight, self._tilts.total_tilt[rows])
        self._summand_size += (np.abs(joint) @ z.weights @ np.tile(w.weights, 2) / 2) @ scales

        sums, place = self._sums_of(rows)
        if not len(sums):
            return
        by_sum = _complex_coefficients(w, joint, sums) * z.extractor(run[0] - sums)
        by_sum *= _within(sums, extents.first_sum[rows], extents.last_sum[rows])[..., None]
        # The real part of a product with a conjugate is a real product of the two pairs of parts.
        to_each_n = (z.turn(np.arange(len(run))) + 1).view(np.float64).T
        for row, scale in zip(by_sum, scales, strict=True):
            self._weights[place] += (row.view(np.float64) @ to_each_n) * scale

    def _sums_of(self, rows: Ints) -> tuple[Ints, slice]:
        """The sums that are read for these pivots, and their place among all the sums."""
        first, last = self._extents.first_sum[rows].min(), self._extents.last_sum[rows].max()
        place = slice(first - self._sums[0], max(first, last + 1) - self._sums[0])
        return self._sums[place], place


def _by_group(sample: Sample, circle: Circle, added: Floats) -> list[Factor]:
    log = sample.log_mass + added
    return [
        Factor(log[:, group], circle, sample.anchor[:, group], sample.deviation[:, group])
        for group in range(len(added))
    ]


def _circles(urns: list[UrnFactors]) -> tuple[Circle, Circle]:
    w, z = urns[0].beyond.circle, urns[0].short.circle
    assert w is not None and z is not None
    return w, z


def _coefficients(series: _AtNodes, powers: Ints) -> Floats:
    """The coefficients of consecutive powers, in place of the last axis of nodes."""
    circle, values = series
    coefficients = circle.coefficients_from(
        values.reshape(-1, circle.kept), powers[:1], len(powers)
    )
    return coefficients.reshape(*values.shape[:-1], len(powers))


def _within(values: Ints, first: Ints, last: Ints) -> Bools:
    return (values >= first[:, None]) & (values <= last[:, None])


def _complex_coefficients(w: Circle, joint: Complexes, sums: Ints) -> Complexes:
    """The coefficients of w^s by (pivot, s, node of z).

    Their real and imaginary parts are those of two series with real coefficients, which the values
    at the nodes and at their mirror images give.
    """
    by_z = joint.transpose(0, 2, 1)
    at_nodes, at_images = by_z[..., : w.kept], by_z[..., w.kept :].conj()
    parts = w.coefficients(
        np.stack([(at_nodes + at_images) / 2, (at_nodes - at_images) / 2j]), sums
    )
    return np.ascontiguousarray(parts.transpose(1, 3, 2, 0)).view(np.complex128)[..., 0]
