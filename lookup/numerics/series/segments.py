"""Cuts a run of n into segments, each short enough for one tilt to serve all of it.

A tilted series gives its coefficients with relative accuracy within about three standard deviations
of its mean. That deviation shrinks towards the least and the greatest total that an event allows.
"""

from typing import NamedTuple

import numpy as np

from lookup.arrays import Bools, Floats, Ints
from lookup.numerics.series.events import Event
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.window import Bounds

_SEGMENT_WIDTH = 5.2  # In guessed standard deviations. A poor guess costs time and no accuracy.


class Cases(NamedTuple):
    """Disjoint cases of one kind of event, one in each row of the windows' bounds."""

    event: Event
    bounds: list[Bounds]
    result: Ints
    """For each case, the row of the result that it adds to. This never falls."""
    least: Floats
    """The least total of the counts in each case."""
    most: Floats
    """The greatest, which may be infinite."""
    forced_up: bool = False
    """Whether the least total comes from a few urns that are forced up, and the others are free."""


class Segments(NamedTuple):
    """Each is a case together with the n from `first` to `last`, read at the tilt for `target`."""

    case: Ints
    first: Ints
    last: Ints
    target: Floats
    case_is_complete: Bools
    """Whether the case is possible at every n that is wanted of its result."""

    def take(self, rows: Ints | Bools) -> "Segments":
        """Some of the segments."""
        return Segments._make(column[rows] for column in self)


def find_segments(groups: Groups, cases: Cases, n: range, wanted: Bools) -> Segments:
    """The segments that cover each case from the first to the last n wanted of its result."""
    first_wanted = (n.start + wanted.argmax(axis=1))[cases.result]
    last_wanted = (n[-1] - wanted[:, ::-1].argmax(axis=1))[cases.result]
    first, last = np.maximum(first_wanted, cases.least), np.minimum(last_wanted, cases.most)
    case = np.flatnonzero((first <= last) & wanted[cases.result, first_wanted - n.start])
    is_complete = (first == first_wanted) & (last == last_wanted)
    first, last = first[case].astype(np.int64), last[case].astype(np.int64)
    # The density is greatest at an end, so this overstates the width.
    densest = _density(groups, cases, case, np.stack([first, last], axis=1)).max(axis=1, initial=0)
    is_long = (last - first) * densest > _SEGMENT_WIDTH
    segments = Segments(case, first, last, (first + last) / 2, is_complete[case])
    if not is_long.any():
        return segments
    short, parts = segments.take(~is_long), _cut(groups, cases, segments.take(is_long))
    joined = Segments._make(np.concatenate(pair) for pair in zip(short, parts, strict=True))
    return joined.take(joined.case.argsort(kind="stable"))


def _cut(groups: Groups, cases: Cases, segments: Segments) -> Segments:
    """Cut each segment into equal parts, where length is measured in standard deviations."""
    case, first, last, _, is_complete = segments
    n = first[:, None] + np.arange((last - first).max() + 1)
    is_inside = n <= last[:, None]
    density = _density(groups, cases, case, np.minimum(n, last[:, None])) * is_inside
    position = np.cumsum(density, axis=1)
    length = position[:, -1:]
    part = np.floor((position - density / 2) * (np.ceil(length / _SEGMENT_WIDTH) / length))
    is_start = np.ones(n.shape, bool)
    is_start[:, 1:] = part[:, 1:] != part[:, :-1]
    row = np.nonzero(is_start & is_inside)[0]
    n, density, starts = n[is_inside], density[is_inside], np.flatnonzero(is_start[is_inside])
    first, last = n[starts], np.maximum.reduceat(n, starts)
    middle = np.add.reduceat(n * density, starts) / np.add.reduceat(density, starts)
    return Segments(case[row], first, last, np.clip(middle, first, last), is_complete[row])


def _density(groups: Groups, cases: Cases, case: Ints, n: Ints) -> Floats:
    """A guess at 1 over the standard deviation of the total, when its mean is tilted to n.

    If m urns share a slack of d from their bounds, each slack is nearly geometric.
    """
    below, above = n - cases.least[case, None], cases.most[case, None] - n
    variance_below = below if cases.forced_up else below * (1 + below / float(groups.m))
    variance_above = above * (1 + above / float(groups.m))
    unbounded = np.minimum(variance_below, n * free_share(groups))
    return np.asarray(np.sqrt(1 / (unbounded + 0.4) + 1 / (variance_above + 0.4)))


def free_share(groups: Groups) -> float:
    """About how much of a Poisson total's variance is left when a dominant urn is held fixed."""
    return min(1.0, 2 * max(1 - float(groups.means.max()) / groups.n, 1e-12))
