"""Exact chi-square, G and probability-mass tests. See docs/goodness-of-fit.md."""
