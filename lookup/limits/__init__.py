"""Every limit and every estimate of cost, one file per area. See docs/limits.md.

Only this package raises `LimitError`. Work is counted and never timed, so whether a call is
refused does not depend on the machine or its load.
"""
