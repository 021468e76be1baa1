"""Tilted series, for any urns and any depth of the tails. See docs/method-sums.md."""
