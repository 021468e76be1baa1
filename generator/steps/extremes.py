"""The cdfs of the maximum, the minimum and the range, from m-th powers of windows of counts."""

import numpy as np

from generator.steps.brackets import max_bracket, min_bracket, range_bracket
from generator.steps.circle import Estimate, Series, Urn, negligible_cells, power

# The range's windows are raised to their power this many values at a time. Set by measured speed.
_CELLS = 16_384


def max_cdf(urn: Urn) -> Estimate:
    """The maximum is at most k if every urn is in the window [0, k]."""
    bracket = max_bracket(urn.circle.balls, urn.m)
    series = Series(urn, urn.window_bound() ** (urn.m - 1))
    values = power(series.up_to(np.array(bracket)), urn.m)
    return series.estimate(bracket.start, values, roundings=0)


def min_cdf(urn: Urn) -> Estimate:
    """The minimum is at most k unless every urn is above k."""
    bracket = min_bracket(urn.circle.balls, urn.m)
    series = Series(urn, 2 * urn.window_bound() ** (urn.m - 1))
    whole = series.up_to(np.array([urn.law.last]))
    values = power(whole, urn.m) - power(whole - series.up_to(np.array(bracket)), urn.m)
    return series.estimate(bracket.start, values, roundings=1)


def range_cdf(urn: Urn) -> Estimate:
    """The range is at most k if, for some a, all urns are in [a, a + k] but not in [a + 1, a + k].

    The second window is the first one of a + 1 and k - 1, so each power serves twice.
    """
    bracket = range_bracket(urn.circle.balls, urn.m)
    minima = _likely_minima(urn, bracket[-1])
    series = Series(urn, 2 * len(minima) * urn.window_bound() ** (urn.m - 1))

    starts = np.arange(minima.start, minima.stop + 1)
    before = series.up_to(starts - 1)
    widths = np.arange(bracket.start - 1, bracket.stop).clip(min=-1)
    firsts = np.empty((len(widths), series.nodes), np.complex128)
    seconds = np.empty_like(firsts)
    at_once = max(1, _CELLS // before.size)
    for row in range(0, len(widths), at_once):
        rows = slice(row, row + at_once)
        windows = series.up_to(starts[:, None] + widths[rows])
        windows -= before[:, None]
        powers = power(windows, urn.m)
        shared = powers[1:-1].sum(axis=0)
        firsts[rows], seconds[rows] = shared + powers[0], shared + powers[-1]
    return series.estimate(bracket.start, firsts[1:] - seconds[:-1], len(starts), cuts=2)


def _likely_minima(urn: Urn, widest: int) -> range:
    """The minima that a range up to `widest` allows, less those of negligible probability."""
    law, m, balls = urn.law, urn.m, urn.circle.balls
    least = law.first + negligible_cells(m * np.cumsum(law.masses))
    greatest = law.last - negligible_cells(np.cumsum(law.masses[::-1]) ** m)
    return range(max(least, balls[0] // m - widest), min(greatest, balls[-1] // m) + 1)
