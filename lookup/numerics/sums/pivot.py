"""The series of the outcomes whose j-th most extreme count is t.

Balls in the j extreme ("chosen") urns are counted by w, and the others by z. Ties at t go to the
earlier urn, so one urn, the pivot, is the last chosen one that holds exactly t. Before it, urns
at t are chosen; after it they are not. Every series here is a sum of products, apart from one
complement that is taken only when it loses less than a bit.

A series is a log weight per row times values of modulus at most 1 at the nodes. The same code
gives the log weights alone, for the search for a tilt.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from lookup.arrays import Complexes, Floats
from lookup.numerics.poisson import reach
from lookup.numerics.series.circle import Circle, power
from lookup.numerics.series.saddle import DEPTH, SEARCH_DEPTH

_NEGLIGIBLE = np.exp(-DEPTH)


class Factor(NamedTuple):
    """One urn held to one window. Without a circle, it is only a log weight."""

    log: Floats
    circle: Circle | None = None
    anchor: Floats = np.zeros(0)
    deviation: Complexes = np.zeros(0, complex)

    def powers(self, first: int, count: int) -> Complexes:
        """The values to the powers first, first + 1, ..., by (row, power, node).

        Only a window of one count may have negative powers.
        """
        assert self.circle is not None
        size = self.circle.size
        values = np.empty((count, len(self.log), self.circle.kept), complex)
        values[0] = self.circle.turn(self.anchor % size * (first % size)) + 1
        if first > 0:
            values[0] *= power(self.deviation, first) + 1
        base = (self.deviation + 1) * (self.circle.turn(self.anchor) + 1) if count > 1 else 0
        for i in range(1, count):
            np.multiply(values[i - 1], base, out=values[i])
        return values.transpose(1, 0, 2)


class Urn(NamedTuple):
    """An urn's windows: beyond t, at t and both, in w; short of t, at t and both, in z."""

    beyond: Factor
    chosen_tie: Factor
    chosen: Factor
    short: Factor
    other_tie: Factor
    other: Factor


class Split(NamedTuple):
    """A sum of terms (axis 1), each a weight times a series in w times a series in z."""

    log: Floats
    w: Complexes | None = None
    z: Complexes | None = None


class Joint(NamedTuple):
    """A series in w (axis 1) and z (axis 2)."""

    log: Floats
    values: Complexes | None = None


def pivot_inside(urn: Urn, urns: int, chosen: int) -> Split:
    """A group of equal urns that holds the pivot; term d - 1 has d chosen urns at t."""
    ties = np.arange(1, chosen + 1)
    log_rest, rest = _with_ties(urn, urns - chosen, chosen)
    log = log_rest + _log_choose(urns, chosen)[chosen - ties]
    log += urn.beyond.log[:, None] * (chosen - ties) + urn.chosen_tie.log[:, None] * ties
    if rest is None:
        return Split(log)
    return Split(
        log, urn.beyond.powers(0, chosen)[:, ::-1] * urn.chosen_tie.powers(1, chosen), rest
    )


def _with_ties(urn: Urn, others: int, most: int) -> tuple[Floats, Complexes | None]:
    """For d = 1..most: others + d urns, none beyond t and d or more at t, over (tie series)^d.

    That is the sum over e >= 0 of C(others + d, d + e) tie^e short^(others - e). Where ties are
    many it is all outcomes less the terms with e < 0 instead.
    """
    depth = SEARCH_DEPTH if urn.short.circle is None else DEPTH
    last = min(others, most + int(reach(most, depth)))
    tie, short, other = urn.other_tie.log[:, None], urn.short.log[:, None], urn.other.log[:, None]
    many = (tie - other > np.log(most / (others + most))) & (others > last)
    first = -most if many.any() else 0
    last = 0 if many.all() else last
    extra, ties = np.arange(first, last + 1), np.arange(1, most + 1)
    log_term = np.where((extra < 0) == many, tie * extra + short * (float(others) - extra), -np.inf)
    log_terms = _tie_choices(others, most, first, last) + log_term[:, None]
    log_all = other * (float(others) + ties) - tie * ties
    peak = np.where(many, log_all, log_terms.max(axis=2))
    weights = np.exp(log_terms - peak[..., None]) * np.where(many, -1, 1)[..., None]
    total = weights.sum(axis=2) + many
    if urn.short.circle is None:
        return peak + np.log(total), None
    # Terms past the last that matters to any row need no values.
    count = 1 + int(np.flatnonzero((np.abs(weights) > _NEGLIGIBLE).any(axis=(0, 1))).max(initial=0))
    count = max(count, 1 - first)
    tie_powers = urn.other_tie.powers(first, count)
    terms = urn.short.powers(others - first - count + 1, count)[:, ::-1] * tie_powers
    values = (weights[..., :count] @ terms.view(np.float64)).view(np.complex128)
    if first:
        everything = urn.other.powers(others + 1, most) * tie_powers[:, most - 1 :: -1]
        values += many[..., None] * everything
    return peak + np.log(total), values / total[..., None]


def _log_choose(total: int, most: int) -> Floats:
    """log C(total, i) for i = 0..most <= total, accurate for any total."""
    i = np.arange(1, most + 1)
    return np.append(0, np.cumsum(np.log((float(total + 1) - i) / i)))


@lru_cache(maxsize=32)
def _tie_choices(others: int, most: int, first: int, last: int) -> Floats:
    """log C(others + d, d + e) for d = 1..most and e = first..last."""
    table = np.full((most, last + most + 1), -np.inf)
    for d in range(1, most + 1):
        table[d - 1, most - d :] = _log_choose(others + d, d + last)
    return table[:, most + first :]


def all_groups(urns: list[Urn], counts: list[int], j: int) -> Joint:
    """Take in the groups one by one, by the number chosen so far and whether the pivot is past."""
    before, after = {0: Joint(np.zeros(len(urns[0].beyond.log)))}, dict[int, Joint]()
    left = sum(counts)
    for urn, count in zip(urns, counts, strict=True):
        left -= count
        most = min(count, j)
        if count == 1:
            early = {0: _alone(urn.short, 1), 1: _alone(urn.chosen, 2)}
            late = {0: _alone(urn.other, 1), 1: _alone(urn.beyond, 2)}
            pivots = {1: _alone(urn.chosen_tie, 2)}
        else:
            early = _spread(urn.chosen, urn.short, count, most)
            late = _spread(urn.beyond, urn.other, count, most)
            pivots = {q: _join(pivot_inside(urn, count, q)) for q in range(1, most + 1)}
        reachable = range(max(0, j - left), j + 1)
        into_after = {i: _pairs(before, pivots, i) + _pairs(after, late, i) for i in reachable}
        into_before = {i: _pairs(before, early, i) for i in reachable[:-1]}
        after = {i: _add_products(pairs) for i, pairs in into_after.items() if pairs}
        before = {i: _add_products(pairs) for i, pairs in into_before.items() if pairs}
    return after[j]


def _alone(factor: Factor, spare_axis: int) -> Joint:
    """One urn, which is a series in one variable only."""
    if factor.circle is None:
        return Joint(factor.log)
    values = (factor.deviation + 1) * (factor.circle.turn(factor.anchor) + 1)
    return Joint(factor.log, np.expand_dims(values, spare_axis))


def _spread(chosen: Factor, other: Factor, urns: int, most: int) -> dict[int, Joint]:
    """A group without the pivot, by how many of its urns are chosen."""
    choices = _log_choose(urns, most)
    logs = [choices[i] + i * chosen.log + float(urns - i) * other.log for i in range(most + 1)]
    if chosen.circle is None:
        return {i: Joint(log) for i, log in enumerate(logs)}
    w, z = chosen.powers(0, most + 1), other.powers(urns - most, most + 1)[:, ::-1]
    joints = {}
    for i, log in enumerate(logs):  # A factor of 1 keeps no axis, which saves most of the work.
        in_w, in_z = w[:, i, : None if i else 1, None], z[:, i, None, : None if i < urns else 1]
        joints[i] = Joint(log, in_w * in_z)
    return joints


def shares(logs: Floats) -> tuple[Floats, Floats]:
    """The log of the sum along axis 1, and each term's share of it."""
    peak = logs.max(axis=1, keepdims=True)
    weights = np.exp(logs - peak)
    total = weights.sum(axis=1, keepdims=True)
    return (peak + np.log(total))[:, 0], weights / total


def _join(split: Split) -> Joint:
    log, weights = shares(split.log)
    if split.w is None or split.z is None:
        return Joint(log)
    return Joint(log, (split.w * weights[..., None]).transpose(0, 2, 1) @ split.z)


def _pairs(states: dict[int, Joint], steps: dict[int, Joint], i: int) -> list[tuple[Joint, Joint]]:
    return [(states[i - more], step) for more, step in steps.items() if i - more in states]


def _add_products(pairs: list[tuple[Joint, Joint]]) -> Joint:
    logs = [state.log + step.log for state, step in pairs]
    if pairs[0][1].values is None:
        return Joint(reduce(np.logaddexp, logs))
    log, weights = shares(np.array(logs).T)
    terms = []
    for (state, step), weight in zip(pairs, weights.T, strict=True):
        assert step.values is not None
        term = weight[:, None, None] * step.values
        terms.append(term if state.values is None else term * state.values)
    total, *others = sorted(terms, key=np.size, reverse=True)
    for term in others:
        total = np.add(total, term, out=total if 1 not in total.shape[1:] else None)
    return Joint(log, total)
