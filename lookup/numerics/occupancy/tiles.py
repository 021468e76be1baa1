"""The masses and one tail of Y for a rectangle of n and y, from one tilt."""

from typing import NamedTuple

import numpy as np

from lookup.arrays import Floats, Ints
from lookup.numerics.method import Support
from lookup.numerics.occupancy.joint import Joint
from lookup.numerics.occupancy.tilted import Problem, Rated, Tilted, tilt_towards

_TOLERANCE = 5e-10  # On a cautious estimate of a value's relative error. The promise is 1e-9.
_LEAST_LOG = -700.0  # Below this only the logarithm is promised, relative to its own size.


class Cell(NamedTuple):
    """The pairs with n in `n` and y - drift n in `offsets`, for the upper or the lower tail.

    The drift is 1 where nearly every ball fills an urn of its own, and 0 elsewhere.
    """

    n: range
    offsets: range
    drift: int
    upper: bool

    def quarter(self, n_half: int, offset_half: int) -> "Cell":
        """One of the up to four cells that halving both sides gives."""
        return self._replace(n=_half(self.n, n_half), offsets=_half(self.offsets, offset_half))


def _half(values: range, which: int) -> range:
    middle = len(values) // 2
    return values[middle:] if which else values[:middle]


def tilt_for(problem: Problem, n: int, y: float, *, upper: bool) -> Tilted:
    """The tilt towards (n, y), or none if that would lean away from the tail."""
    tilted = tilt_towards(problem, n, y)
    if tilted.log_odds != 0 and (tilted.log_odds > 0) != upper:
        return Tilted(Rated(problem, n), 0.0)
    return tilted


def read_cell(problem: Problem, support: Support, cell: Cell) -> Floats:
    """By (n, offset): first log P(Y >= y) or log P(Y <= y), and then log P(Y = y).

    A value that this tilt does not give accurately is NaN.
    """
    n = np.array(cell.n)
    y = np.array(cell.offsets) + cell.drift * n[:, None]
    low, high = support(n)
    possible = (y >= low[:, None]) & (y <= high[:, None])
    rows = np.flatnonzero(possible.any(axis=1))
    middle = rows[len(rows) // 2]
    aim_n, aim_y = int(n[middle]), float(y[middle, possible[middle]].mean())
    tilted = tilt_for(problem, aim_n, aim_y, upper=cell.upper)
    masses, first_y, error = _tilted_masses(tilted, n, cell.drift)
    position = y - first_y[:, None]
    tails, tail_errors = _tails(masses, position, tilted.log_odds, upper=cell.upper)
    inside = (position >= 0) & (position < masses.shape[1])
    held = np.take_along_axis(masses, position.clip(0, masses.shape[1] - 1), axis=1)
    log_scale, scale_terms = tilted.log_scale(n[:, None], y)
    values = np.stack([tails, np.where(inside, held, 0)])
    logs = np.log(np.maximum(values, 1e-300)) + log_scale
    errors = error * np.stack([tail_errors, np.ones(y.shape)]) / np.maximum(values, 1e-300)
    errors += np.finfo(float).eps * scale_terms
    allowed = _TOLERANCE * np.where(logs < _LEAST_LOG, -logs, 1)
    return np.where((errors < np.minimum(allowed, 1e-3)) & possible, np.minimum(logs, 0), np.nan)


def _tilted_masses(tilted: Tilted, n: Ints, drift: int) -> tuple[Floats, Ints, float]:
    """Q(T = n, Y = y) for each n and all its likely y, the first such y, and a mass's error."""
    shear = round(tilted.slope)
    joint = Joint(tilted, shear)
    if drift and shear == 1:
        u = np.array(joint.u_values)[::-1]
        return joint.by_residual(n, u), n - u[0], joint.error
    first, last = joint.y_values[0], joint.y_values[-1]
    first = max(first, (int(n[0]) - joint.u_values[-1]) // shear)
    last = max(min(last, (int(n[-1]) - joint.u_values[0]) // shear), first)
    masses = joint.by_full_urns(n, np.arange(first, last + 1), shear)
    return masses, np.full(len(n), first), joint.error


def _tails(
    masses: Floats, position: Ints, log_odds: float, *, upper: bool
) -> tuple[Floats, Floats]:
    """The sums from each position outwards, less the tilt, and how many errors each adds up."""
    width = masses.shape[1]
    if upper:
        masses, position = masses[:, ::-1], width - 1 - position
    decay = abs(log_odds)
    # sums[i] = masses[i] + exp(-decay) sums[i - 1], by doubling the distance that is summed over.
    sums, distance = masses.copy(), 1
    while distance < width and decay * distance < 750:
        sums[:, distance:] += np.exp(-decay * distance) * sums[:, :-distance]
        distance *= 2
    nearest = position.clip(0, width - 1)
    tails = np.take_along_axis(sums, nearest, axis=1) * np.exp(-decay * np.abs(position - nearest))
    terms = np.minimum(nearest + 1, 1 + 1 / max(decay, 1e-300))
    return np.where(position < 0, 0, tails), terms
