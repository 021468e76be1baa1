"""A tour: answers from the tables, from SQL, and from computing on the fly."""

from pathlib import Path

import pandas as pd

import lookup

deaths = pd.read_csv(Path(__file__).with_name("horse_kicks.csv")).deaths
print("Deaths by horse kick in 14 Prussian army corps, 1875-1894 (von Bortkiewicz, 1898)")
for name, j in [("max", None), ("min", None), ("range", None), ("top_sum", 2)]:
    print(" ", lookup.exact_test(deaths, name, j=j))

query = "SELECT sf FROM distributions WHERE statistic = 'max' AND n = 196 AND m = 14 AND k = 24"
print(f"\n{query}\n ", lookup.connect().execute(query).fetchall()[0][0])

print("\nThe 99th percentile of the range, for 584 cases in 32 regions")
print(" ", lookup.quantile("range", 0.99, n=584, m=32))

niles = lookup.distribution("max", n=14400, m=9000)
print("\nThe Niles cluster: P(max >= 8), for 14,400 cases in 9,000 towns")
print(f"  {niles.at_least(8):.4f} ({niles.source})")
