"""Tails and masses of the number of pairs, each by the cheaper of two methods."""

import math
from typing import NamedTuple

import numpy as np

from lookup.arrays import UNBOUNDED, Floats, Ints, rows_by_value
from lookup.cache import COMPUTED
from lookup.limits import pairs as limits
from lookup.limits import work
from lookup.numerics import poisson
from lookup.numerics.method import Landmarks, Negligible, SmallerTail, TailMethod
from lookup.numerics.pairs import recursion, search
from lookup.numerics.pairs.support import fullest_of_two, least_pairs, pairs_of
from lookup.numerics.pairs.tilting import Side
from lookup.urns import Urns, expected_counts

_RUN_IN_DEVIATIONS = 4  # One tilt serves a run of values that is so many standard deviations long.
_LONGEST_RUN = 2**18  # This bounds the memory of a run's results.
_SHORTER = 8  # A run that fails is tried again in this many parts.
_FAR = 6  # From so many standard deviations out, a tail may be negligible.


class _Moments(NamedTuple):
    mean: float
    deviation: float


def pairs_moments(n: int, urns: Urns) -> _Moments:
    """Two pairs of balls are independent unless they have a ball in common."""
    shares = expected_counts(1, urns.weights, urns.counts)
    masses = shares * np.array(urns.counts, float)
    together = float(masses @ shares)
    variance = pairs_of(n) * together * float(masses @ (1 - shares))
    variance += n * (n - 1) * (n - 2) * float(masses @ (shares - together) ** 2)
    return _Moments(pairs_of(n) * together, math.sqrt(variance))


class PairsMethod(TailMethod):
    """For three urns or more."""

    def __init__(self, urns: Urns) -> None:
        self._urns = urns

    def check(self, n: int) -> None:
        """The work is that of a grid as wide as the spread of the balls and the pairs."""
        limits.check_countable(pairs_moments(n, self._urns).mean, n)
        limits.check_first_value(cost_at_centre(n, self._urns), n, self._urns)

    def landmarks(self, n: Ints) -> Landmarks:
        """The upper tail is longer than a normal one."""
        mean, deviation = np.transpose([pairs_moments(size, self._urns) for size in n.tolist()])
        guesses = mean - 8 * deviation, mean, mean + 9 * deviation + 4
        return Landmarks(*(np.clip(k, 0, UNBOUNDED).astype(np.int64) for k in guesses))

    def smaller_tail(self, k: Ints, n: Ints, negligible: Negligible) -> SmallerTail:
        """The tail away from the mean, unless a lopsided law makes that the far greater one."""
        logs, is_upper = np.empty(len(k)), np.empty(len(k), bool)
        for balls, rows in rows_by_value(n):
            law = _OneSize(balls, self._urns)
            is_upper[rows] = k[rows] >= law.centre
            for side, floor in ((Side.LOWER, negligible.lower), (Side.UPPER, negligible.upper)):
                own = rows[(k[rows] >= law.centre) == (side is Side.UPPER)]
                logs[own] = law.logs(k[own], side, floor, of_masses=False)
                great = own[logs[own] > math.log(0.8)]
                logs[great] = law.logs(k[great], Side(-side.value), -math.inf, of_masses=False)
                is_upper[great] = side is Side.LOWER
        return SmallerTail(logs, is_upper)

    def mass(self, k: Ints, n: Ints) -> Floats:
        """Masses come with the tails, and are far smaller, so a difference would lose digits."""
        logs = np.empty(len(k))
        for balls, rows in rows_by_value(n):
            law = _OneSize(balls, self._urns)
            for side in (Side.LOWER, Side.UPPER):
                own = rows[(k[rows] >= law.centre) == (side is Side.UPPER)]
                logs[own] = law.logs(k[own], side, -746.0, of_masses=True)
        return np.exp(np.minimum(logs, 0))


def cost_at_centre(n: int, urns: Urns) -> float:
    """About the operations for a value near the mean."""
    means = expected_counts(n, urns.weights, urns.counts)
    deviation = pairs_moments(n, urns).deviation
    terms = float(np.ptp(means) + 2 * poisson.reach(means[-1], 20.0))
    return min(recursion.cost(n, urns), limits.central_transform(n, deviation, urns.counts, terms))


class _OneSize:
    """The law for one number of balls.

    Values are computed in runs that depend on n and the urns alone, so that a value is the same
    whatever else is asked.
    """

    def __init__(self, n: int, urns: Urns) -> None:
        self._n, self._urns = n, urns
        self._moments = pairs_moments(n, urns)
        self._least, self._greatest = least_pairs(n, urns.m), pairs_of(n)
        self.centre = max(int(self._moments.mean), self._least)
        self._length = min(max(int(_RUN_IN_DEVIATIONS * self._moments.deviation), 4), _LONGEST_RUN)
        self._recursion_cost = recursion.cost(n, urns)

    def logs(self, k: Ints, side: Side, floor: float, *, of_masses: bool) -> Floats:
        """The log tails on one side, or the log masses. Those below the floor may be -inf."""
        logs = np.empty(len(k))
        with work.request(f"the law of the pairs for n={self._n:,}", limits.SMALLER):
            for index, rows in rows_by_value((k - self.centre) // self._length):
                start = self.centre + index * self._length
                stop = min(start + self._length, self._greatest + 1)
                run = range(max(start, self._least), stop)
                logs[rows] = self._in_run(k[rows], run, side, floor, of_masses=of_masses)
        return logs

    def _in_run(self, k: Ints, run: range, side: Side, floor: float, *, of_masses: bool) -> Floats:
        logs = np.full(len(k), np.nan)
        distance = self._distance(run[len(run) // 2])
        prefers_recursion = limits.prefers_recursion(self._recursion_cost, distance)
        if not prefers_recursion:
            nearest = run.start - 1 if side is Side.UPPER else run.stop - 1
            if distance > _FAR and self._is_below(floor, nearest, side):
                return np.full(len(k), -np.inf)
            allowance = self._recursion_cost if self._can_recurse else math.inf
            logs = self._solved(run, side, allowance)[of_masses][k - run.start]
        if self._can_recurse and (failed := np.isnan(logs)).any():
            logs[failed] = self._by_recursion(k[failed], side, floor, of_masses=of_masses)
        if (failed := np.isnan(logs)).any():
            logs[failed] = self._in_parts(k[failed], run, side, floor, of_masses=of_masses)
        return logs

    def _in_parts(
        self, k: Ints, run: range, side: Side, floor: float, *, of_masses: bool
    ) -> Floats:
        """Values that the run's own tilt did not serve, from ever shorter runs."""
        logs, length = np.empty(len(k)), -(-len(run) // _SHORTER)
        for index, rows in rows_by_value((k - run.start) // length):
            part = run[index * length : (index + 1) * length]
            if self._is_below(floor, part.start - 1 if side is Side.UPPER else part[-1], side):
                logs[rows] = -np.inf
                continue
            aim = Side.MASS if of_masses and length == 1 else side
            found = self._solved(part, aim, math.inf)[of_masses][k[rows] - part.start]
            if (failed := np.isnan(found)).any():
                if length == 1:
                    raise limits.too_uneven(self._n, self._urns, part.start)
                again = k[rows][failed]
                found[failed] = self._in_parts(again, part, side, floor, of_masses=of_masses)
            logs[rows] = found
        return logs

    @property
    def _can_recurse(self) -> bool:
        return self._recursion_cost <= work.MAX_VALUE

    def _by_recursion(self, k: Ints, side: Side, floor: float, *, of_masses: bool) -> Floats:
        """Underflow does no harm to a caller with a floor, who wants no logarithm in the end."""
        masses = recursion.masses(self._n, self._urns)
        if of_masses:
            values = masses[k]
        elif side is Side.UPPER:
            values = np.cumsum(masses[::-1])[::-1][k + 1]
        else:
            values = np.cumsum(masses)[k]
        is_usable = (values >= recursion.SMALLEST) | (floor > -math.inf)
        with np.errstate(divide="ignore"):
            return np.log(np.where(is_usable, values, np.nan))

    def _solved(self, run: range, side: Side, allowance: float) -> search.Results:
        if side is Side.UPPER and run[len(run) // 2] == self._greatest:  # That tail is empty.
            return search.Results(*np.full((2, len(run)), np.nan))
        n, urns = self._n, self._urns

        def solve() -> search.Results:
            return search.solve(n, urns, run, side, self._log_guess(run[len(run) // 2]), allowance)

        return COMPUTED.get(("pairs", n, urns, run, side, allowance), solve)

    def _is_below(self, floor: float, k: int, side: Side) -> bool:
        return floor > -math.inf and search.is_below(floor, self._n, self._urns, k, side)

    def _distance(self, k: int) -> float:
        return abs(k - self._moments.mean) / max(self._moments.deviation, 1)

    def _log_guess(self, k: int) -> float:
        """The normal tail, or if that is greater the chance that one urn makes up the excess."""
        normal = -(self._distance(k) ** 2) / 2
        if k <= self._moments.mean:
            return max(normal, -700)
        heaviest = expected_counts(self._n, self._urns.weights, self._urns.counts)[-1]
        count = min(heaviest + math.sqrt(2 * (k - self._moments.mean)) + 1, self._n)
        one_urn = float(poisson.log_pmf(math.ceil(count), heaviest)) + math.log(
            self._urns.counts[-1]
        )
        return min(max(normal, one_urn) if self._moments.mean > 1 else one_urn, 0)


class PairsInTwoUrns(TailMethod):
    """With two urns, the pairs rise with the larger count."""

    def __init__(self, urns: Urns, maximum: TailMethod) -> None:
        self._urns, self._maximum = urns, maximum

    def check(self, n: int) -> None:
        """The maximum must be within reach, and the pairs must be whole in doubles."""
        limits.check_countable(pairs_moments(n, self._urns).mean, n)
        self._maximum.check(n)

    def landmarks(self, n: Ints) -> Landmarks:
        """The pairs at the landmarks of the maximum."""
        counts = (np.clip(count, (n + 1) // 2, n) for count in self._maximum.landmarks(n))
        return Landmarks(*(pairs_of(count) + pairs_of(n - count) for count in counts))

    def smaller_tail(self, k: Ints, n: Ints, negligible: Negligible) -> SmallerTail:
        """A tail of the maximum."""
        counts = np.array(list(map(fullest_of_two, k.tolist(), n.tolist())))
        return self._maximum.smaller_tail(counts, n, negligible)
