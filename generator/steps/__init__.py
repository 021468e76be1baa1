"""The quantile steps: computing, encoding and checking them. See docs/method-steps.md.

`quantiles` decides each quantile. It takes cdfs with error bounds from `extremes` and `top_sums`,
which read them off a `circle`, and leaves the doubtful ones to `integers`.
"""

from generator.steps.checks import check_shape, check_values
from generator.steps.table import STEPS_SCHEMA, compute_steps, quantile_rows, steps_bytes
from generator.steps.work import steps_work

__all__ = [
    "STEPS_SCHEMA",
    "check_shape",
    "check_values",
    "compute_steps",
    "quantile_rows",
    "steps_bytes",
    "steps_work",
]
