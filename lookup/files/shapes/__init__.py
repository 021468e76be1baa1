"""Turns a table into counts: from a column of counts, from rows, from labels or from dates."""
