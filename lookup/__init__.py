"""Exact distributions of the largest, smallest and other ordered multinomial counts.

n balls fall into m urns. Answers come from precomputed tables where one covers the question, and
are computed on the fly otherwise. `lookup.approximations` and `lookup.plots` load on first use.
"""

from importlib import import_module
from types import ModuleType

from lookup.distributions.box import box_probability
from lookup.distributions.distribution import Distribution
from lookup.distributions.functions import at_least, cdf, distribution, pmf, quantile, sf
from lookup.distributions.independent import independent
from lookup.distributions.rational import exact_cdf
from lookup.distributions.search import smallest_n
from lookup.errors import LimitError, TableError
from lookup.fit.region import AcceptanceRegion, acceptance_region
from lookup.inference.binning import bin_events, bin_sample
from lookup.inference.critical import CriticalValue, critical_value
from lookup.inference.exact import ExactTestResult, exact_test
from lookup.inference.power import power, sample_size
from lookup.sql.connect import connect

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
    "pmf",
    "power",
    "quantile",
    "sample_size",
    "sf",
    "smallest_n",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("approximations", "plots"):
        return import_module(f"lookup.{name}")
    raise AttributeError(f"module 'lookup' has no attribute {name!r}")
