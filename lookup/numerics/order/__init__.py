"""The j-th largest count, of which the maximum and the minimum are the two ends."""
