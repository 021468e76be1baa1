"""The limit on a simulation, and the refusal of an exact test that points to one."""

from lookup.errors import LimitError
from lookup.limits import work

_PER_COUNT = 60  # Operations to draw one urn's count and to take it into the statistic.


def check_draws(draws: int, m: int) -> None:
    """Refuse a simulation of more counts than one request may make."""
    most = int(work.MAX_REQUEST / (_PER_COUNT * m))
    what = f"simulating {draws:,} samples of {m:,} urns"
    work.require(_PER_COUNT * m * draws, what, f"draws={most:,} or fewer")


def with_way_out(refusal: LimitError, asymptotic_pvalue: float | None) -> LimitError:
    """The refusal of an exact test, with what can be had instead."""
    message = f'{refusal}. With method="auto" (--method auto) the p-value is simulated instead'
    if asymptotic_pvalue is not None:
        shown = f"{asymptotic_pvalue:.4g}" if asymptotic_pvalue >= 1e-300 else "below 1e-300"
        message += f". The asymptotic p-value is {shown}"
    return LimitError(message)
