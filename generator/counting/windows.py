"""The chance P(n, m) that n balls leave every one of m urns with between a and b balls.

One more ball brings an outcome into the window if it lands in the only urn that is one short, and
takes an outcome out if it lands in an urn that is full. With B(k; n) the chance that a given urn
has k of n balls,

    P(n + 1, m) = P(n, m) + B(a - 1; n) P(n - a + 1, m - 1) - B(b; n) P(n - b, m - 1).

So the row of all n for m urns follows from the row for m - 1 by two products and a running sum.
"""

from collections.abc import Iterator, Sequence
from math import log2
from typing import NamedTuple

from generator.counting.binomials import binomial_run
from generator.counting.fixed_point import Run, multiply, ones, overlap, running_sums, zeros


class Window(NamedTuple):
    """Every urn has at least `low` and at most `high` balls."""

    low: int
    high: int


def drift_bits(n_max: int) -> float:
    """A row's own products and binomials put it off by at most 2 to this many units.

    The errors of the rows before it come on top. They follow the same recurrence, so turning its
    minus into a plus bounds them: in all, a row is off by at most its drift times the *growth*.
    That is the mean, over all outcomes, of a product with one factor for each urn: 1, plus 1 if
    the urn has reached a lower limit above 0, plus 1 if it is beyond the upper limit.
    """
    return log2(n_max + 1) + 1


def window_rows(
    windows: Sequence[Window], urns: range, n_max: int, limbs: int
) -> Iterator[tuple[int, list[Run]]]:
    """Yield m and each window's row over n <= n_max, for rising m up to the last of `urns`.

    The rows for fewer urns than `urns` has are cut to the part that later rows depend on, and
    are left out if there is no such part. The windows share their binomial probabilities.
    """
    first = min(_first_needed(window, urns, n_max) for window in windows)
    rows = [zeros(limbs, range(0)) for _ in windows]
    for m in range(first, urns.stop):
        needed = [_needed_balls(window, m, urns, n_max) for window in windows]
        if m <= 1:  # With one urn, or none, the number of balls alone decides.
            rows = [ones(limbs, balls) for balls in needed]
        else:
            steps = [_Step(*each) for each in zip(windows, rows, needed, strict=True)]
            binomials = _binomials(steps, m, limbs)
            rows = [step.next_row(binomials, limbs) for step in steps]
        yield m, rows


def _first_needed(window: Window, urns: range, n_max: int) -> int:
    """With no lower limit, the first row that is needed has too few balls to fill an urn."""
    return 0 if window.low else max(0, urns.start - n_max // (window.high + 1))


def _needed_balls(window: Window, m: int, urns: range, n_max: int) -> range:
    """The n at which the row for m urns is not zero, and has a bearing on the rows for `urns`."""
    least_added = window.low or window.high + 1
    most = min(window.high * m, n_max - max(urns.start - m, 0) * least_added)
    return range(window.low * m, most + 1)


class _Step:
    """The passage from one window's row for m - 1 urns to its row for m."""

    def __init__(self, window: Window, previous: Run, balls: range) -> None:
        self._previous, self._balls, self._starts_full = previous, balls, window.low == 0
        # Each flow is the count k of the urn that takes the ball, the sign, and the n it acts on.
        self.flows: list[tuple[int, int, range]] = []
        known, changing = previous.positions, range(balls.start - 1, balls.stop - 1)
        for k, sign in ((window.low - 1, 1), (window.high, -1)):
            if k >= 0 and (acting := overlap(changing, range(known.start + k, known.stop + k))):
                self.flows.append((k, sign, acting))

    def next_row(self, binomials: dict[int, Run], limbs: int) -> Run:
        """The row for m urns, given B(k; n) for the counts of its flows."""
        changes = zeros(limbs, self._balls)
        if not self._balls:
            return changes
        changes.values[0, 0] = self._starts_full
        for k, sign, acting in self.flows:
            others = self._previous.at(range(acting.start - k, acting.stop - k))
            flow = multiply(binomials[k].at(acting), others)
            changed = changes.at(range(acting.start + 1, acting.stop + 1))
            if sign > 0:
                changed += flow
            else:
                changed -= flow
        return Run(changes.start, running_sums(changes.values))


def _binomials(steps: list[_Step], m: int, limbs: int) -> dict[int, Run]:
    """B(k; n) for every k and n that the steps use."""
    needed: dict[int, range] = {}
    for step in steps:
        for k, _, acting in step.flows:
            known = needed.get(k, acting)
            needed[k] = range(min(known.start, acting.start), max(known.stop, acting.stop))
    return {k: binomial_run(k, 1, m, balls, limbs) for k, balls in needed.items()}
