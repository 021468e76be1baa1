"""Is a cluster surprising, once we allow that some town had to have the most cases?

Niles and Fallon are from Ewens and Wilf (2007), and New York from Bonetti et al. (2019).
"""

import lookup

for town, cases, n, m in [("Niles", 8, 14_400, 9_000), ("Fallon", 12, 8_000, 12_000)]:
    chance = lookup.at_least("max", cases, n=n, m=m)
    print(f"{town}: some town of its size has {cases} or more cases with probability {chance:.4g}")

# 584 leukaemia cases in 32 regions of about equal population, with from 3 to 39 in a region.
spread = lookup.distribution("range", n=584, m=32)
print(f"New York: the 99th percentile of the range is {spread.ppf(0.99)}")
print(f"New York: the observed range of 36 has p = {spread.at_least(39 - 3):.2g}")
