"""Single probabilities as exact fractions, in Python integers and within a time budget."""
