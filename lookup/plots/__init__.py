"""Plots, which need the `plot` extra. Each draws on `ax`, or on a new figure, and returns it."""

from lookup.plots.counts import plot_counts
from lookup.plots.curves import plot_distribution, plot_power
from lookup.plots.funnel import plot_funnel

__all__ = ["plot_counts", "plot_distribution", "plot_funnel", "plot_power"]
