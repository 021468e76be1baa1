"""Steps towards a saddle point, and the choice of nodes around it.

The saddle point is the tilt at which a series has its mean where it is read.
"""

from collections.abc import Iterator

import numpy as np

from lookup.arrays import Bools, Floats, Ints

DEPTH = 42.0
"""Each truncation or aliasing error is held below exp(-DEPTH), or 6e-19, of what it disturbs."""

SEARCH_DEPTH = 6.0
"""The same while searching for a tilt, where two digits are plenty."""

MAX_STEPS = 200
_WORTH_MORE_CALLS = 100_000  # Products at nodes. Set by measured speed.


def highest_tilt(n: int, mean: Floats) -> Floats:
    """No saddle point lies above this, if an urn of this mean has no upper bound."""
    return np.log((4 * n + 40) / mean)


def is_near(gap: Floats, variance: Floats) -> Bools:
    """Whether the mean is close enough; being off by z deviations costs exp(z^2 / 2) in error."""
    return np.abs(gap) <= 0.9 * np.sqrt(variance) + 0.05


def probe_step(variance: Floats) -> Floats:
    """A change of tilt small enough for finite differences, and large enough to beat rounding."""
    return 0.1 / np.sqrt(np.maximum(variance, 1))


def chernoff_step(variance: Floats) -> Floats:
    """A change of tilt that makes Chernoff's bound tight at DEPTH. Any value would be valid."""
    return np.log1p(np.sqrt(2 * DEPTH / np.maximum(variance, 0.1)))


class Search:
    """Newton's method for many tilts at once, falling back on bisection if it overshoots."""

    def __init__(self, start: Floats, ceiling: Floats | float = 1e300) -> None:
        self.tilt = np.minimum(start, ceiling)
        self._floor = np.full(len(start), -1e300)
        self._ceiling = np.zeros(len(start)) + ceiling + 1e-9

    def advance(self, rows: np.ndarray, gap: Floats, variance: Floats) -> None:
        """Move these rows, whose mean is `gap` too high."""
        tilt = self.tilt[rows]
        self._floor[rows] = floor = np.where(gap < 0, tilt, self._floor[rows])
        self._ceiling[rows] = ceiling = np.where(gap > 0, tilt, self._ceiling[rows])
        newton = np.abs(gap) / np.maximum(variance, 1e-3)
        # A mean can grow exponentially with the tilt, so long steps are taken in logarithms.
        step = np.where(newton < 1, newton, 1 + np.log(np.maximum(newton, 1)))
        # Tilts on a grid of under half a deviation let many rows share their windows.
        grid = np.exp2(np.floor(-0.5 * np.log2(variance + 16) - 0.5))
        # A step that rounded to nothing would bisect a bracket that may still be open.
        tilt = np.rint((tilt - np.sign(gap) * np.maximum(step, grid)) / grid) * grid
        self.tilt[rows] = np.where((floor < tilt) & (tilt < ceiling), tilt, (floor + ceiling) / 2)


def nodes_needed(size: int, log_envelope: Floats, ladder: Floats) -> Ints:
    """How many nodes each row keeps, given bounds on it beyond each rung of `node_ladder`."""
    too_large = (log_envelope >= -DEPTH - np.log(size)).sum(axis=1)
    return np.asarray(np.append(ladder, size // 2 + 1).astype(np.int64)[too_large])


def node_ladder(size: int) -> tuple[Floats, Floats]:
    """Candidate numbers of nodes to keep, and the sine of half the angle of the first dropped."""
    rungs = np.arange(max(1, int(np.log(size / 24) / np.log(1.3)) + 1))
    ladder = np.minimum(np.floor(12 * 1.3**rungs), size // 2)
    return ladder, np.sin(np.pi / size * ladder)


def rows_by_nodes(kept: Ints, products: int) -> Iterator[Ints]:
    """Split rows by the nodes that they need, where the saving is worth more calls into NumPy."""
    left = np.arange(len(kept))
    while len(left):
        nodes = kept[left]
        most = nodes.max()
        if (most * len(left) - nodes.sum()) * products < _WORTH_MORE_CALLS:
            yield left
            return
        yield left[2 * nodes > most]
        left = left[2 * nodes <= most]
