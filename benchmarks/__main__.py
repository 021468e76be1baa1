"""`python -m benchmarks [NAME...]` runs the named benchmarks, or the four quick ones."""

import sys
from importlib import import_module

QUICK, SLOW = ["lookups", "computing", "fit", "sql"], ["accuracy", "layout"]

for name in sys.argv[1:] or QUICK:
    if name not in QUICK + SLOW:
        sys.exit(f"unknown benchmark {name!r}; choose from {', '.join(QUICK + SLOW)}")
    print(f"\n## {name}\n")
    import_module(f"benchmarks.{name}").main()
