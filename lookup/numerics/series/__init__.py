"""General tools for every statistic: series of Poisson weights, their tilts and transforms."""
