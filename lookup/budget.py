"""The time limit on one request."""

import time

from lookup.errors import LimitError

MAX_SECONDS = 60.0


class Budget:
    """Ends a search that runs too long. Unlike other work, it cannot be priced in advance."""

    def __init__(self, what: str, advice: str) -> None:
        self._what, self._advice, self._start = what, advice, time.monotonic()

    def check(self) -> None:
        """Call before each step."""
        if time.monotonic() - self._start > MAX_SECONDS:
            raise LimitError(
                f"{self._what} is past the limit of {MAX_SECONDS:.0f} s; {self._advice} would work"
            )
