"""Test whether events come at a steady rate, on simulated times whose rate triples.

Given their number, the events of a homogeneous Poisson process fall into equal intervals like
balls into equal urns.
"""

import numpy as np

import lookup

random, length, m = np.random.default_rng(1), 100.0, 10


def rate(t):
    return 0.5 + t / length


candidates = random.uniform(0, length, random.poisson(rate(length) * length))
times = candidates[random.uniform(0, rate(length), len(candidates)) < rate(candidates)]

counts = lookup.bin_events(times, window=(0, length), m=m)
print("Counts:", counts.tolist())
print(lookup.exact_test(counts, "range"))

trend = rate((np.arange(m) + 0.5) * length / m)
print(f"Power against this trend: {lookup.power('range', len(times), trend):.3f}")
