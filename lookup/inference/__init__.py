"""From data to a decision: tests, critical values, power and binning."""
