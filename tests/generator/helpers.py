"""What the tests of the generator share."""

import time
from fractions import Fraction

from generator import schedulers, units
from generator.counting.fixed_point import LIMB_BITS


class Interrupted(Exception):
    """Stands for whatever ends a build early."""


def content(path):
    return {f.relative_to(path).as_posix(): f.read_bytes() for f in path.rglob("*") if f.is_file()}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def watch_units(monkeypatch, stop_after=None):
    """A list that collects the units which builds in this process go on to compute."""
    computed = []

    def compute(unit):
        if len(computed) == stop_after:
            raise Interrupted
        computed.append(unit)
        return units.compute(unit)

    monkeypatch.setattr(schedulers, "compute", compute)
    return computed


def as_fractions(numbers):
    """The exact values of a row of fixed-point numbers."""
    return [
        sum(Fraction(int(limb), 2 ** (LIMB_BITS * place)) for place, limb in enumerate(limbs))
        for limbs in numbers.T
    ]
