"""Exact counts of ball sequences over a whole grid, in GMP integers. Knows nothing of files."""
