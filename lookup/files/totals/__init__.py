"""Recognises the totals that people leave among their counts, by their names and by arithmetic."""
