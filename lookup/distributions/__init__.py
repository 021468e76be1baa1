"""The public functions for probabilities, quantiles and whole distributions."""
