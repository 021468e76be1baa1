"""Tail probabilities in doubles, with relative accuracy. See docs/method.md.

Arithmetic only: arguments are taken as checked, and nothing here knows of files or DuckDB.
"""
