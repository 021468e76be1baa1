"""Plots, which need the `plot` extra. Each draws on `ax`, or on a new figure, and returns it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.distributions.distribution import Distribution
from lookup.drawing import MARK, PLAIN, REJECT, axes, bars, draw_distribution
from lookup.inference.critical import critical_value
from lookup.inference.power import power
from lookup.labels import by_urn, is_series
from lookup.laws.critical import CriticalValue
from lookup.weights import null_weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_counts", "plot_distribution", "plot_power"]

_MAX_LABELS = 40


def plot_distribution(
    distribution: Distribution,
    ax: "Axes | None" = None,
    observed: float | None = None,
    critical: CriticalValue | None = None,
) -> "Axes":
    """The pmf, with the observed value and the rejection region of `critical` if they are given."""
    return draw_distribution(distribution, ax, observed, critical)


def plot_counts(
    counts: Any,
    alpha: float = 0.05,
    *,
    p: ArrayLike | None = None,
    labels: Sequence[str] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The counts against the critical values of their maximum and minimum, each at level alpha."""
    values = arguments.counts(counts)
    if values.ndim != 1:
        raise ValueError(f"counts must be one count per urn, not of shape {values.shape}")
    weights, n, urns = (
        null_weights(by_urn(counts=counts, p=p)[1], len(values)).values,
        int(values.sum()),
        np.arange(len(values)),
    )
    ax = axes(ax)
    top, bottom = (critical_value(name, alpha, n, p=weights) for name in ("max", "min"))
    bars(ax, urns, values, (values >= top.k) | (values <= bottom.k))
    ax.plot(urns, n * weights / weights.sum(), "_", color=MARK, label="expected")
    for critical, text, style in (
        (top, "max rejects from", "--"),
        (bottom, "min rejects up to", ":"),
    ):
        if critical.size:
            ax.axhline(critical.k, color=REJECT, linestyle=style, label=f"{text} {critical.k}")
    names = counts.index if labels is None and is_series(counts) else labels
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
    ax = axes(ax)
    curves = [
        [power(statistic, size, alternative, alpha, chance, j=j, p=p) for chance in (False, True)]
        for size in sizes
    ]
    plain, randomized = np.reshape(curves, (-1, 2)).T
    ax.plot(sizes, randomized, color=PLAIN, label="randomised")
    ax.plot(sizes, plain, ".-", color=REJECT, markersize=3, linewidth=1, label="plain")
    ax.axhline(alpha, color=MARK, linestyle=":", label=f"level {alpha:g}")
    ax.set(title=f"Power of the exact {statistic} test", xlabel="n", ylabel="power", ylim=(0, 1))
    ax.legend(fontsize="small")
    return ax
