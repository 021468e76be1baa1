"""The drawing that `Distribution.plot` and `lookup.plots` share. Matplotlib loads on first use."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from lookup import arguments
from lookup.arrays import Array, Bools, Floats, Ints
from lookup.laws.critical import CriticalValue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLAIN, REJECT, MARK = "#7fa6c9", "#d55e00", "#222222"
_MAX_BARS = 300


class Drawable(Protocol):
    """What drawing needs of a `Distribution`. Its text is the title."""

    def interval(self, confidence: float) -> tuple[int, int]:
        """A central interval that holds at least this much probability."""

    def pmf(self, k: Ints) -> Floats:
        """The probability of each value."""


def draw_distribution(
    distribution: Drawable,
    ax: "Axes | None" = None,
    observed: float | None = None,
    critical: CriticalValue | None = None,
) -> "Axes":
    """The pmf, with the observed value and the rejection region of `critical` if they are given."""
    ax = axes(ax)
    low, high = distribution.interval(0.9998)
    marks = [] if observed is None else [arguments.real("observed", observed)]
    if critical:
        low, high = min(low, critical.k), max(high, critical.k)
    k = np.arange(low, high + 1)
    pmf, rejects = distribution.pmf(k), np.zeros(len(k), bool)
    if critical:
        rejects = k <= critical.k if critical.rejects_low else k >= critical.k
        edge, far = critical.k - 0.5, max([high, *marks]) + 1
        if critical.rejects_low:
            edge, far = critical.k + 0.5, min([low, *marks]) - 1
        label = f"rejection region (size {critical.size:.3g})"
        ax.axvspan(edge, far, color=REJECT, alpha=0.12, linewidth=0, label=label)
    bars(ax, k, pmf, rejects)
    for mark in marks:
        ax.axvline(mark, color=MARK, linestyle="--", label=f"observed: {mark:g}")
    ax.set(title=str(distribution), xlabel="k", ylabel="P(X = k)")
    ax.locator_params(axis="x", integer=True)
    if marks or critical:
        ax.legend(fontsize="small")
    return ax


def require_matplotlib() -> None:
    """Raise a clear error if the `plot` extra is not installed."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError(
            "plots need matplotlib: install multinomial-tables with its 'plot' extra, "
            "as in pip install '.[plot]'"
        ) from None


def axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    require_matplotlib()
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(6.4, 3.6), layout="constrained")[1]


def bars(ax: "Axes", x: Ints, heights: Array, marked: Bools) -> None:
    colours = np.where(marked, REJECT, PLAIN).tolist()
    if len(x) <= _MAX_BARS:
        ax.bar(x, heights, color=colours)
    else:
        ax.vlines(x, 0, heights, colors=colours)
