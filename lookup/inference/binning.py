"""Turns a sample, or the times of events, into counts that are uniform under the null."""

from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lookup import arguments
from lookup.arrays import Array, Floats, Ints
from lookup.limits import sizes


def bin_sample(sample: ArrayLike, null: Any, m: int) -> Ints:
    """Count a sample in m bins that are equally likely under a continuous null distribution.

    `null` is a frozen SciPy distribution or a cdf. Its parameters must not have been fitted to
    this sample. A bin includes its lower edge.

    >>> bin_sample([0.1, 0.2, 0.9], lambda x: x, m=2).tolist()
    [2, 1]
    """
    values, bins = _flat("sample", arguments.reals("sample", sample)), _bins(m)
    if hasattr(null, "pmf") and not hasattr(null, "pdf"):
        raise TypeError("null must be continuous: a discrete one has no equally likely bins")
    cdf = getattr(null, "cdf", null)
    if not callable(cdf):
        raise TypeError(f"null must be a frozen SciPy distribution or a cdf, not {null!r}")
    low, high = null.support() if hasattr(null, "support") else (-np.inf, np.inf)
    inside = np.isfinite(values) & (values >= low) & (values <= high)
    arguments.require(inside, "sample", values, f"within the null's support, {low} to {high}")
    shares = arguments.levels("the null's cdf", cdf(values))
    if shares.shape != values.shape:
        raise ValueError("the null's cdf must give one probability for each value of the sample")
    return _tally(_real_bins(shares, 0.0, 1.0, bins), bins)


def bin_events(times: Any, window: tuple[Any, Any], m: int) -> Ints:
    """Count events in m equal intervals of the window (start, end).

    Times are numbers, or datetimes (also as ISO 8601 text). An interval includes its start, and
    the last one its end too. The window must be chosen without looking at the times.

    >>> bin_events(["2024-01-01", "2024-01-09"], ("2024-01-01", "2024-01-11"), m=2).tolist()
    [1, 1]
    """
    bins = _bins(m)
    if np.shape(window) != (2,):
        raise ValueError(f"window must be a pair (start, end), not {window!r}")
    given = _flat("times", np.asarray(times))
    if isinstance(window[0], Real):
        values, ends = _numbers("times", times), _numbers("window", window)
    else:
        values, ends = _ticks(times, window)
    start, end = ends.tolist()
    if not -np.inf < start < end < np.inf:
        raise ValueError(f"window must be finite and start before it ends, but is {window!r}")
    inside = (values >= start) & (values <= end)
    arguments.require(inside, "times", given, f"within the window, {window[0]} to {window[1]}")
    if values.dtype.kind == ends.dtype.kind == "i":
        index = (values.astype(object) - start) * bins // (end - start)
        return _tally(index.astype(np.int64), bins)
    return _tally(_real_bins(values.astype(float), start, end, bins), bins)


def _bins(m: object) -> int:
    bins = arguments.whole("m", m, 1)
    sizes.check_bins(bins)
    return bins


def _flat(name: str, values: Array) -> Array:
    if values.ndim != 1:
        raise ValueError(f"{name} must be a flat list, not of shape {values.shape}")
    return values


def _numbers(name: str, value: Any) -> Array:
    """Integers stay integers, since doubles cannot hold a count of nanoseconds."""
    reals, given = arguments.reals(name, value), np.asarray(value)
    return given if given.dtype.kind == "i" else reals


def _ticks(times: Any, window: tuple[Any, Any]) -> tuple[Ints, Ints]:
    import pandas as pd

    columns, zoned = [], set()
    for name, values in (("times", times), ("window", window)):
        index = pd.Index(values if hasattr(values, "dtype") else list(values))
        if len(index) and index.inferred_type in ("integer", "floating", "mixed-integer"):
            raise TypeError("times and window must both be numbers or both be datetimes")
        try:
            stamps = pd.to_datetime(index, format="ISO8601", utc=True)
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"{name} must be datetimes or ISO 8601 text: {str(error).splitlines()[0]}"
            ) from None
        arguments.require(~stamps.isna(), name, np.asarray(index), "a datetime")
        items = index[:1] if isinstance(index, pd.DatetimeIndex) else index
        zoned |= {pd.Timestamp(item).tz is not None for item in items}
        columns.append(stamps)
    if len(zoned) > 1:
        raise ValueError("times and window must all have a time zone, or all have none")
    # Nanoseconds reach back only to 1677, so the finest unit in use is kept.
    unit = max((stamps.unit for stamps in columns), key=["s", "ms", "us", "ns"].index)
    return columns[0].as_unit(unit).asi8, columns[1].as_unit(unit).asi8


def _real_bins(values: Floats, start: float, end: float, bins: int) -> Ints:
    """A value within rounding of an edge is placed by its decimal digits: 0.29 opens bin 29."""
    position = (values - start) / (end - start) * bins
    index = position.astype(np.int64)
    rounding = 1e-15 * bins * (1 + max(abs(start), abs(end)) / (end - start))
    close = np.flatnonzero(np.abs(position - np.rint(position)) <= rounding)
    first, last = Fraction(repr(start)), Fraction(repr(end))
    edges = [float(first + (last - first) * int(edge) / bins) for edge in np.rint(position[close])]
    index[close] = np.rint(position[close]) - (values[close] < edges)
    return index


def _tally(index: Ints, bins: int) -> Ints:
    return np.bincount(np.minimum(index, bins - 1), minlength=bins)
