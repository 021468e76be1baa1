"""Shared birthdays, with 365 equally likely days."""

import lookup

for k in range(2, 7):
    print(
        f"{lookup.smallest_n('max', k, m=365)} people more likely than not have {k} who share one"
    )

print("Among 5 people, all differ with probability", lookup.exact_cdf("max", 1, n=5, m=365))
print("Every day is more likely than not taken among", lookup.smallest_n("min", 1, m=365))
