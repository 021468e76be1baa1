"""Exact distributions of the largest, smallest and other ordered multinomial counts.

n balls fall into m urns. Answers come from precomputed tables where one covers the question, and
are computed on the fly otherwise. `lookup.approximations` and `lookup.plots` load on first use.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from lookup.distributions.box import box_probability
from lookup.distributions.distribution import Distribution, distribution
from lookup.distributions.functions import at_least, cdf, pmf, quantile, sf
from lookup.distributions.independent import independent
from lookup.distributions.rational import exact_cdf
from lookup.distributions.smallest_n import smallest_n
from lookup.distributions.waiting_time import waiting_time
from lookup.errors import LimitError, TableError
from lookup.fit.region import AcceptanceRegion, acceptance_region
from lookup.inference.binning import bin_events, bin_sample
from lookup.inference.critical import critical_value
from lookup.inference.exact import exact_test
from lookup.inference.outliers import outliers
from lookup.inference.power import power
from lookup.inference.result import ExactTestResult
from lookup.inference.sample_size import sample_size
from lookup.laws.critical import CriticalValue
from lookup.sql.connect import connect

if TYPE_CHECKING:
    from lookup import approximations as approximations
    from lookup import plots as plots

__version__ = "0.1.0"

__all__ = [
    "AcceptanceRegion",
    "CriticalValue",
    "Distribution",
    "ExactTestResult",
    "LimitError",
    "TableError",
    "acceptance_region",
    "at_least",
    "bin_events",
    "bin_sample",
    "box_probability",
    "cdf",
    "connect",
    "critical_value",
    "distribution",
    "exact_cdf",
    "exact_test",
    "independent",
    "outliers",
    "pmf",
    "power",
    "quantile",
    "sample_size",
    "sf",
    "smallest_n",
    "waiting_time",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("approximations", "plots"):
        return import_module(f"lookup.{name}")
    raise AttributeError(f"module 'lookup' has no attribute {name!r}")
