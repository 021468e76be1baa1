"""Counts from the files that people save: bytes to cells, cells to a table, a table to counts."""
