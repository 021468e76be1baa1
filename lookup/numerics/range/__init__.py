"""The range: the largest count less the smallest."""
