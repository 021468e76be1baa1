"""Builds and verifies table sets: exact integers, rounded once, written to Parquet."""
