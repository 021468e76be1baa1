"""Laws of whole-number variables, and what follows from any law: quantiles, moments, tests.

Nothing here knows which statistic a law belongs to, or where its probabilities come from.
"""
