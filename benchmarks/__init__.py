"""Benchmarks. Each prints a Markdown table; docs/performance.md holds the current figures."""
