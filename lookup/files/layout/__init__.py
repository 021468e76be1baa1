"""Finds the table in a sheet: below any titles, under its headings and above any footnotes."""
