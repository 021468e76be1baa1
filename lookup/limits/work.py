"""The limit on the work of one request.

Work is counted in operations. An operation is about one step of arithmetic on one element of an
array, and the machine of docs/performance.md does about a billion in a second. A step of plain
Python, or a call into NumPy, counts as many operations.

A public function opens a `request`. The methods beneath it call `require` where they can foresee
their work, so that a hopeless request is refused at once, and `spend` as they go.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from lookup import progress
from lookup.errors import LimitError

MAX_REQUEST = 6e10
"""The operations of one request."""
MAX_VALUE = 1e10
"""The operations for the first value of a distribution."""


@dataclass
class _Account:
    what: str
    advice: str
    spent: float = 0.0


_account: ContextVar[_Account | None] = ContextVar("work of the request", default=None)


@contextmanager
def request(what: str, advice: str) -> Iterator[None]:
    """Count the work of the block against the limit. A request inside another is part of it.

    `what` names the work, and `advice` says what would work instead; both go into the refusal.
    """
    if _account.get() is not None:
        yield
        return
    token = _account.set(_Account(what, advice))
    try:
        with progress.showing(f"Working on {what}"):
            yield
    finally:
        _account.reset(token)


def spend(operations: float) -> None:
    """Count work that is about to be done, and end the request if that takes it past the limit."""
    progress.pulse()
    if (account := _account.get()) is None:
        return
    account.spent += operations
    if account.spent > MAX_REQUEST:
        raise LimitError(
            f"{account.what} is past the limit of {MAX_REQUEST:.0e} operations for one request; "
            f"{account.advice} would work"
        )


def require(operations: float, what: str, advice: str, limit: float = MAX_REQUEST) -> None:
    """Refuse work that is foreseen to pass a limit, before any of it is done."""
    if operations > limit:
        raise LimitError(
            f"{what} would take about {operations:.1e} operations, and the limit is "
            f"{limit:.0e}; {advice} would work"
        )
