"""A short cut for small problems, whose time would go to NumPy's cost per call.

One matrix product gives every row's guide at a whole grid of tilts. That shows the saddle point,
and the same numbers serve in Chernoff's bound on aliasing. No node is dropped.
"""

import numpy as np

from lookup.arrays import Bools, Floats
from lookup.numerics.series import saddle
from lookup.numerics.series.circle import Circle, convenient_size
from lookup.numerics.series.events import Event, Within
from lookup.numerics.series.groups import Groups
from lookup.numerics.series.window import Bounds, Sample

_MAX_URNS = 256  # Weights are summed directly, so m urns multiply their rounding error by m.
_MAX_NODES = 700  # Beyond this, dropping nodes is worth its cost. Set by measured speed.


def applies(n: int, groups: Groups, event: Event, bounds: list[Bounds]) -> bool:
    """Whether the urns are few and equal, and the windows start within the table."""
    small = groups.m <= _MAX_URNS and 11 * n**0.5 < _MAX_NODES and isinstance(event, Within)
    if not small or len(groups.counts) > 1:
        return False
    return all(b.low.max() < len(groups.table) for b in bounds)


def scan(n: int, groups: Groups, event: Event, bounds: list[Bounds]) -> tuple[Bools, Floats]:
    """The rows that the grid settles, and their log coefficients and log sizes."""
    steps = int(np.arcsinh(0.4 * (n + 4) ** 0.5) / 0.15)
    grid = np.sinh(0.15 * np.arange(-steps, steps + 1)) * (7 / (n + 4) ** 0.5)
    x = np.arange(len(groups.table))
    logs = groups.table + (x[:, None] - groups.means) * grid
    peak = logs.max(axis=0)
    terms = np.exp(np.maximum(logs - peak, -650))  # By (count, tilt).
    masks = [(x >= low) & (x <= high) for low, high in bounds]
    sums = [mask @ terms for mask in masks]
    masses = [(np.log(total) + peak)[:, None] for total in sums]  # Events take an axis of groups.
    guide = event.guide(groups, masses)
    best, row = guide.argmin(axis=1).clip(1, len(grid) - 2), np.arange(len(guide))
    rise = guide - guide[row, best][:, None]
    distance = grid - grid[best][:, None]
    turns = (rise + saddle.DEPTH + np.log(n + 1) / 2) / np.where(distance, np.abs(distance), 1e-9)
    sizes = np.maximum(
        *(np.where(side * distance > 0, turns, np.inf).min(axis=1) for side in (1, -1))
    )
    # The guide is convex, so it is near its minimum if it is nearly flat between the neighbours.
    sound = (np.abs(rise[row, best - 1]) + np.abs(rise[row, best + 1]) < 4) & (sizes < _MAX_NODES)
    sound &= np.minimum(rise[row, best - 1], rise[row, best + 1]) > -0.1
    cut = terms[-1, best] * np.exp(saddle.DEPTH + groups.log_m)
    for window, total in zip(bounds, sums, strict=True):
        floor = np.maximum(cut * (window.high[:, 0] >= len(x)), 1e-250)
        sound &= total[row, best] > floor
    if not sound.any():
        return sound, np.zeros((2, 0))
    row, best = row[sound], best[sound]
    size = convenient_size(max(sizes[sound].max(), len(x)))
    circle, chosen = Circle(size, size // 2 + 1, groups.m), terms.T[best]
    anchor, samples = np.zeros((len(row), 1)), []
    for mask, total, mass in zip(masks, sums, masses, strict=True):
        pmf = chosen * mask[row] / total[row, best, None]
        samples.append(Sample(mass[row, :, best], anchor, circle.transform(pmf[:, None], 0)))
    log_scale, values = event.values(groups, samples, circle)
    result = circle.read(values, np.array(n)) + log_scale
    result[1] = np.maximum(result[1], guide[row, best] - np.log(size))
    return sound, result
