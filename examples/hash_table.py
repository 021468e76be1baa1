"""How many slots must each bucket have, so that an ideal hash overflows none?"""

import lookup

keys, risk = 10**8, 1e-9
for bits in (20, 24, 28, 32):
    fullest = lookup.distribution("max", n=keys, m=2**bits)
    slots = fullest.isf(risk)
    print(
        f"2^{bits} buckets: the fullest holds {fullest.mean():.2f} on average; {slots} slots "
        f"keep the risk under {risk:g}, with {keys / (slots * 2**bits):.1%} of them in use"
    )
