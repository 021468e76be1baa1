"""The true size and power of the range test, with exact and with approximate critical values."""

import numpy as np

import lookup
from lookup.approximations import young_range

print("  n   m   exact: k  size   power    Young: k  size   power")
for n, m in [(15, 30), (30, 20), (100, 25), (200, 10)]:
    null = lookup.distribution("range", n, m)
    alternative = lookup.distribution("range", n, p=[2.5] + [1] * (m - 1))
    exact = lookup.critical_value("range", 0.05, n, m).k
    young = 1 + int(np.argmax(young_range(np.arange(n), n, m) >= 0.95))
    cells = [
        f"{k:9}  {null.at_least(k):.3f}  {alternative.at_least(k):.3f}" for k in (exact, young)
    ]
    print(f"{n:3} {m:3}  " + "   ".join(cells))
