"""Plots, which need the `plot` extra. Each draws on `ax`, or on a new figure, and returns it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.distributions.distribution import Distribution
from lookup.inference.critical import CriticalValue, critical_value
from lookup.inference.exact import checked_counts, null_weights
from lookup.inference.power import power

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_counts", "plot_distribution", "plot_power"]

_PLAIN, _REJECT, _MARK = "#7fa6c9", "#d55e00", "#222222"
_MAX_BARS, _MAX_LABELS = 300, 40


def plot_distribution(
    distribution: Distribution,
    ax: "Axes | None" = None,
    observed: float | None = None,
    critical: CriticalValue | None = None,
) -> "Axes":
    """The pmf, with the observed value and the rejection region of `critical` if they are given."""
    ax = _axes(ax)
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
        ax.axvspan(edge, far, color=_REJECT, alpha=0.12, linewidth=0, label=label)
    _bars(ax, k, pmf, rejects)
    for mark in marks:
        ax.axvline(mark, color=_MARK, linestyle="--", label=f"observed: {mark:g}")
    ax.set(title=str(distribution), xlabel="k", ylabel="P(X = k)")
    ax.locator_params(axis="x", integer=True)
    if marks or critical:
        ax.legend(fontsize="small")
    return ax


def plot_counts(
    counts: Any,
    alpha: float = 0.05,
    *,
    p: ArrayLike | None = None,
    labels: Sequence[str] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The counts against the critical values of their maximum and minimum, each at level alpha."""
    values = checked_counts(counts)
    if values.ndim != 1:
        raise ValueError(f"counts must be one count per urn, not of shape {values.shape}")
    weights, n, urns = (
        null_weights(counts, p, len(values)),
        int(values.sum()),
        np.arange(len(values)),
    )
    ax = _axes(ax)
    top, bottom = (critical_value(name, alpha, n, p=weights) for name in ("max", "min"))
    _bars(ax, urns, values, (values >= top.k) | (values <= bottom.k))
    ax.plot(urns, n * weights / weights.sum(), "_", color=_MARK, label="expected")
    for critical, text, style in (
        (top, "max rejects from", "--"),
        (bottom, "min rejects up to", ":"),
    ):
        if critical.size:
            ax.axhline(critical.k, color=_REJECT, linestyle=style, label=f"{text} {critical.k}")
    names = counts.index if labels is None and arguments.is_pandas(counts, "Series") else labels
    ax.locator_params(integer=True)
    if len(values) <= _MAX_LABELS:
        texts = [str(name) for name in (urns + 1 if names is None else names)]
        turned = 90 if sum(map(len, texts)) > 45 else 0
        ax.set_xticks(urns, texts, rotation=turned, parse_math=False)
    ax.set(title=f"{n} balls in {len(values)} urns, level {alpha:g}", xlabel="urn", ylabel="count")
    ax.margins(y=0.3)
    ax.legend(fontsize="small", loc="upper left", ncols=3, columnspacing=1)
    return ax


def plot_power(
    statistic: str,
    n: ArrayLike,
    alternative: ArrayLike,
    alpha: float = 0.05,
    *,
    j: int | None = None,
    p: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The plain and the randomised power over the sample sizes n."""
    sizes = np.unique(arguments.wholes("n", n, 0))
    ax = _axes(ax)
    curves = [
        [power(statistic, size, alternative, alpha, chance, j=j, p=p) for chance in (False, True)]
        for size in sizes
    ]
    plain, randomized = np.reshape(curves, (-1, 2)).T
    ax.plot(sizes, randomized, color=_PLAIN, label="randomised")
    ax.plot(sizes, plain, ".-", color=_REJECT, markersize=3, linewidth=1, label="plain")
    ax.axhline(alpha, color=_MARK, linestyle=":", label=f"level {alpha:g}")
    ax.set(title=f"Power of the exact {statistic} test", xlabel="n", ylabel="power", ylim=(0, 1))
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


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    require_matplotlib()
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(6.4, 3.6), layout="constrained")[1]


def _bars(ax: "Axes", x: Any, heights: Any, marked: Any) -> None:
    colours = np.where(marked, _REJECT, _PLAIN).tolist()
    if len(x) <= _MAX_BARS:
        ax.bar(x, heights, color=colours)
    else:
        ax.vlines(x, 0, heights, colors=colours)
