"""The on-the-fly path, cold, beside the R peers and NumPy simulation.

A whole distribution is both tails at every k between the tails of 1e-16. "10x" has ten times the
balls, and ten times the urns too where n / m is below 2.
"""

import time

import numpy as np

import lookup
from benchmarks.timing import fresh, header, peer, row, shown, vector

RISING = list(range(1, 33))
TRACTS = np.linspace(1, 9, 790).round(4).tolist()
# Statistic, j, n, the number of equal urns or the weights, and XOMultinom's quicker route for it.
CASES = [
    ("max", None, 584, 32, "pmaxmultinom_corrado"),
    ("min", None, 584, 32, "pminmultinom_corrado"),
    ("range", None, 584, 32, "prangemultinom_corrado"),
    ("top_sum", 3, 584, 32, "pJlargemultinom_bonetti"),
    ("top_sum", 10, 584, 32, None),
    ("bottom_sum", 5, 584, 32, None),
    ("jth_largest", 5, 584, 32, None),
    ("max", None, 14400, 9000, "pmaxmultinom_corrado"),
    ("max", None, 10**9, 10**9, None),
    ("max", None, 10**9, 2**32, None),
    ("max", None, 10**9, 10**5, None),
    ("min", None, 10**9, 10**5, None),
    ("max", None, 10**5, 10, None),
    *(("range", None, 10**4, m, None) for m in (3, 100, 10**4)),
    *(("top_sum", min(5, m - 1), 10**4, m, None) for m in (3, 100, 10**4)),
    ("range", None, 10**6, 10**6, None),
    ("max", None, 584, RISING, "pmaxmultinom_corrado"),
    ("range", None, 584, RISING, "prangemultinom_corrado"),
    ("max", None, 600, TRACTS, None),
    ("top_sum", 3, 100, RISING[:20], None),
]
DRAWS = 10_000


def _whole(name, j, n, urns):
    given = {"m": urns} if isinstance(urns, int) else {"p": urns}
    call = f"lookup.distribution({name!r}, {n}, j={j}, tables=False, **given)"
    setup = f"from lookup.laws.moments import listing; given = {given!r}"
    return fresh(f"listing({call}._law, {n}, 1e-16)", setup)


def _simulation(n, urns):
    """The time for DRAWS draws of sorted counts, scaled up from fewer draws and urns."""
    m = urns if isinstance(urns, int) else len(urns)
    part = min(m, 10**6)
    p = np.ones(part) if isinstance(urns, int) else np.array(urns)
    draws, start = min(DRAWS, 2 * 10**6 // part), time.perf_counter()
    np.sort(np.random.default_rng(0).multinomial(n * part // m, p / p.sum(), draws))
    return (time.perf_counter() - start) * DRAWS / draws * m / part


def _xomultinom(route, name, j, n, urns):
    weights = [1] * urns if isinstance(urns, int) else urns
    k = lookup.distribution(name, n, j=j, p=weights).to_frame().k.tolist()
    k = [7] if n > 10_000 else k  # One value is all that it gives in reasonable time.
    call = f"XOMultinom:::{route}({vector(k)}, {n}, p, {f'{j}, ' if j else ''}FALSE, FALSE)"
    return peer("XOMultinom", call, f"p <- prop.table({vector(weights)})")


def _report(label, measured, larger, theirs, simulated):
    ours, memory = measured
    row(
        label,
        shown(ours),
        f"{memory:.0f}",
        shown(larger[0]),
        *(shown(t, ours) for t in (theirs, simulated)),
    )


def _scaled(code, setup=""):
    """A call that depends on `scale`, at 1 and at 10."""
    return (fresh(f"lookup.{code}", f"scale = {scale}; {setup}") for scale in (1, 10))


def _distributions():
    for name, j, n, urns, route in CASES:
        equal = isinstance(urns, int)
        size = f"{n:,} in {urns:,}" if equal else f"{n} in {len(urns)} unequal"
        _report(
            f"{name}{f' j={j}' if j else ''}, {size}",
            _whole(name, j, n, urns),
            _whole(name, j, 10 * n, 10 * urns if equal and n < 2 * urns else urns),
            _xomultinom(route, name, j, n, urns) if route else "",
            _simulation(n, urns),
        )


def _boxes():
    few = "box_probability(584 * scale, [1] * 32, upper=18 * scale + 10 * scale**0.5)"
    call = "pmultinom(upper = rep(28, 32), size = 584, probs = rep(1 / 32, 32), method = 'exact')"
    _report("box, 584 in 32", *_scaled(few), peer("pmultinom", call), _simulation(584, 32))
    setup = "p = np.linspace(1, 3, 10_000); upper = np.ceil(scale * 5 * p + 14 * scale**0.5)"
    many = _scaled("box_probability(10**5 * scale, p, 1, upper)", setup)
    _report("box, 100,000 in 10,000 unequal", *many, "", _simulation(10**5, 10**4))


def main():
    header("Work", "lookup", "MB", "10x", "R peer", f"{DRAWS:,} simulated")
    _distributions()
    _boxes()
    search = _scaled("sample_size('max', [1 + 0.5 / scale**0.5] + [1] * 7)")
    _report("sample size, max, 8 urns, one up by half", *search, "", "")
