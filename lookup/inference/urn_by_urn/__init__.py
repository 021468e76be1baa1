"""Each urn against its own expectation: binomial tails, their order, and adjusted p-values."""
