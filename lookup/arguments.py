"""Checks at the public boundary. Each error names the argument, its value and what is allowed."""

import sys
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from lookup.arrays import Array, Bools, Floats
from lookup.errors import LimitError
from lookup.statistic import NAMES, RANKED, Statistic
from lookup.urns import Urns

MAX_WEIGHT_RATIO = 1e100


def statistic(name: object, j: object, known: Sequence[str] = NAMES) -> Statistic:
    """A known statistic, with a rank exactly if it takes one."""
    if not isinstance(name, str) or name not in known:
        raise ValueError(f"unknown statistic {name!r}; choose from {', '.join(known)}")
    if name in RANKED and j is None:
        raise ValueError(f"{name} needs j, a whole number with 1 <= j <= m")
    if name not in RANKED and j is not None:
        raise ValueError(f"{name} takes no j, but j={j!r}; only {', '.join(RANKED)} do")
    return Statistic(str(name), None if j is None else whole("j", j, 1))


def problem(
    name: object, n: object, m: object, j: object, p: object
) -> tuple[Statistic, int, Urns]:
    """One statistic of one multinomial distribution."""
    chosen, balls, given = statistic(name, j), whole("n", n, 0), urns(m, p)
    check_rank(chosen, given.m + given.empty)
    return chosen, balls, given


def check_rank(chosen: Statistic, m: int | Array) -> None:
    """The rank may not pass the number of urns."""
    if chosen.j is not None:
        urns = np.asarray(m)
        require(urns >= chosen.j, "m", urns, f"at least j={chosen.j}, since 1 <= j <= m")


def urns(m: object, p: object) -> Urns:
    """The urns given by their number m or their weights p; if by both, the two must agree."""
    if p is None:
        if m is None:
            raise ValueError("give m, the number of equal urns, or p, their weights")
        return Urns.equal(whole("m", m, 1))
    values = weights("p", p)
    if m is not None and whole("m", m, 1) != len(values):
        raise ValueError(f"m={m!r}, but p has {len(values)} weights; give only one of them")
    return Urns.weighted(values)


def weights(name: str, value: object) -> Floats:
    """A flat list of finite, non-negative weights that are not all zero."""
    values = reals(name, value)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{name} must be a flat list of weights, not of shape {values.shape}")
    require(np.isfinite(values) & (values >= 0), name, values, "finite and non-negative")
    if not values.any():
        raise ValueError(f"{name} is all zeros; at least one weight must be positive")
    if values[values > 0].min() < values.max() / MAX_WEIGHT_RATIO:
        raise LimitError(
            f"the positive weights in {name} differ by more than a factor of "
            f"{MAX_WEIGHT_RATIO:g}; set the smallest to zero"
        )
    return values


def whole(name: str, value: object, least: int) -> int:
    """One whole number, which may be written as 100.0."""
    if type(value) is int and value >= least:
        return value
    return int(_single(name, wholes(name, value, least)))


def wholes(name: str, value: object, least: int) -> Array:
    """Whole numbers, as int64 or, if some are too large for that, as Python integers."""
    values = _numbers(name, value)
    allowed = f"a whole number of at least {least}"
    if values.dtype.kind not in "iu":
        require(np.isfinite(reals(name, values)) | _are_ints(values), name, values, allowed)
        require(values == values // 1, name, values, allowed)
    require(values >= least, name, values, allowed)
    if values.size and values.max() >= 2**62:
        return np.array([int(v) for v in values.flat], object).reshape(values.shape)
    return values.astype(np.int64, copy=False)


def reals(name: str, value: object) -> Floats:
    """Numbers, infinite ones included, but no NaN."""
    values = _numbers(name, value)
    if values.dtype == object:  # An integer past the range of doubles is as good as infinite.
        clipped = [
            v if v != v or abs(v) < 1e308 else np.inf * (1 if v > 0 else -1) for v in values.flat
        ]
        values = np.array(clipped, float).reshape(values.shape)
    floats = values.astype(float, copy=False)
    if values.dtype.kind == "f":
        require(floats == floats, name, floats, "a number")
    return floats


def levels(name: str, value: object) -> Floats:
    """Probabilities, from 0 to 1 inclusive."""
    values = reals(name, value)
    require((values >= 0) & (values <= 1), name, values, "between 0 and 1")
    return values


def level(name: str, value: object, *, strict: bool = False) -> float:
    """One probability; if strict, neither 0 nor 1."""
    values = levels(name, value)
    if strict:
        require((values > 0) & (values < 1), name, values, "above 0 and below 1")
    return float(_single(name, values))


def real(name: str, value: object) -> float:
    """One number."""
    return float(_single(name, reals(name, value)))


def require(valid: Bools | Any, name: str, values: Array, allowed: str) -> None:
    """Raise for the first value that is not valid, with its position if there are several."""
    if not np.all(valid):
        index = tuple(int(i) for i in np.unravel_index(np.argmin(valid), values.shape))
        raise ValueError(f"{name} must be {allowed}, but is {values[index]}{_position(index)}")


def broadcast(**named: Array) -> tuple[int, ...]:
    """The shape that the arrays broadcast to."""
    try:
        return np.broadcast_shapes(*(values.shape for values in named.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {values.shape}" for name, values in named.items())
        raise ValueError(f"the arguments do not broadcast together: {shapes}") from None


def is_pandas(value: object, kind: str) -> bool:
    """Whether the value is a pandas object of this class, without importing pandas to find out."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def shaped_like(result: Array, *given: Any) -> Any:
    """The result as a Python number, an array, or a pandas object with the index of those given."""
    if not result.ndim:
        return result.item()
    kind = "Series" if result.ndim == 1 else "DataFrame"
    labelled = [v for v in given if is_pandas(v, kind) and v.shape == result.shape]
    if not labelled:
        return result
    axes = labelled[0].axes
    if not all(a.equals(b) for v in labelled[1:] for a, b in zip(axes, v.axes, strict=True)):
        raise ValueError("the pandas arguments have different indexes; align them, or pass arrays")
    return getattr(sys.modules["pandas"], kind)(result, *axes)


def _numbers(name: str, value: object) -> Array:
    if "numpy.ma" in sys.modules and np.ma.is_masked(value):
        mask = np.ma.getmaskarray(np.ma.asarray(value))
        require(~mask, name, np.full(mask.shape, "masked"), "a number")
    try:
        values = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be numbers in rows of equal length") from None
    if values.dtype.kind in "iuf":
        return values
    values = np.asarray(value, object)
    for index, item in np.ndenumerate(values):
        if isinstance(item, bool) or not isinstance(item, Real | Decimal):
            missing = index and (item is None or type(item).__name__ == "NAType")
            error = ValueError if missing else TypeError
            raise error(f"{name} must be a number, but is {item!r}{_position(index)}")
    return values


def _position(index: tuple[int, ...]) -> str:
    return f" at position {index[0] if len(index) == 1 else index}" if index else ""


def _are_ints(values: Array) -> Bools | bool:
    return values.dtype == object and np.vectorize(lambda v: isinstance(v, int), [bool])(values)


def _single(name: str, values: Array) -> Any:
    if values.ndim:
        raise TypeError(f"{name} must be a single number, not of shape {values.shape}")
    return values.item()
