"""Correctly rounded distributions over a whole grid. Knows nothing of files.

Probabilities are computed in fixed point, to a few hundred bits and with a bound on their error.
A value whose rounding that bound leaves in doubt is counted in exact integers instead. See
docs/method-tables.md.
"""
