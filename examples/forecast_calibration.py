"""The calibration simplex (Wilks, 2013; Resin, 2021, section 4.2), on SIMULATED forecasts.

Three-way forecasts are grouped by the nearest point of a grid on the simplex. Each group's
outcomes are tested against its mean forecast, which treats them as multinomial: nearly true when
the forecasts of a group are alike. Needs the `plot` extra; writes calibration.png.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap

import lookup

STEPS = 8
CORNERS = np.array([[0, 0], [0.5, 3**0.5 / 2], [1, 0]])
GRID = (
    np.array([(a, b, STEPS - a - b) for a in range(STEPS + 1) for b in range(STEPS + 1 - a)])
    / STEPS
)
COLOURS = ListedColormap(["#b2182b", "#f4a582", "#7fa6c9"])

random = np.random.default_rng(0)
truth = random.dirichlet([2, 2, 2], 6000)
outcomes = random.multinomial(1, truth)
forecasters = {
    "calibrated": truth,
    "overconfident": truth**2 / (truth**2).sum(axis=1, keepdims=True),
}

figure, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for ax, (name, forecasts) in zip(axes, forecasters.items(), strict=True):
    group = np.linalg.norm(forecasts[:, None] - GRID, axis=2).argmin(axis=1)
    cells, sizes = np.unique(group, return_counts=True)
    counts = np.array([outcomes[group == cell].sum(axis=0) for cell in cells])
    means = np.array([forecasts[group == cell].mean(axis=0) for cell in cells])
    pvalues = np.array(
        [lookup.exact_test(c, "g", p).pvalue for c, p in zip(counts, means, strict=True)]
    )
    print(f"Simulated, {name}: {np.sum(pvalues < 0.01)} of {len(cells)} groups have p < 0.01")

    # A dot leaves its grid point towards the outcomes that happened more often than forecast.
    centres = GRID[cells] @ CORNERS
    dots = centres + 0.3 * (counts / sizes[:, None] - means) @ CORNERS
    ax.triplot(*(GRID @ CORNERS).T, color="0.85", linewidth=0.6, zorder=0)
    ax.plot(*np.stack([centres, dots]).transpose(2, 0, 1), color="0.3", linewidth=0.6)
    marks = ax.scatter(
        *dots.T, sizes / 2, pvalues, cmap=COLOURS, norm=BoundaryNorm([0, 0.01, 0.1, 1], 3)
    )
    for corner, label in zip(CORNERS, ["home", "draw", "away"], strict=True):
        ax.text(corner[0], corner[1] + (0.04 if corner[1] else -0.08), label, ha="center")
    ax.set(aspect="equal", ylim=(-0.1, 0.98), title=f"Simulated forecasts: {name}")
    ax.axis("off")
figure.colorbar(marks, ax=axes, shrink=0.6, label="exact p-value of the G test")
figure.savefig("calibration.png", dpi=100)
