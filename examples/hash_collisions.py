"""Knuth's collision test: does a hash function scatter keys as random draws would?

2^14 keys go into 2^20 buckets. Too many collisions show crowding, and too few show a pattern.
"""

import hashlib
import zlib

import lookup

KEYS = [f"user-{number}".encode() for number in range(2**14)]
BUCKETS = 2**20
HASHES = {
    "SHA-256": lambda key: int.from_bytes(hashlib.sha256(key).digest()),
    "CRC-32": zlib.crc32,
    "Adler-32": zlib.adler32,
}


def shown(chance):
    return f"{chance:.3g}" if chance > 1e-300 else "below 1e-300"


ideal = lookup.distribution("collisions", n=len(KEYS), m=BUCKETS)
low, high = ideal.interval(0.99)
print(f"An ideal hash gives {ideal.mean():.1f} collisions, and {low} to {high} in 99% of trials.")
for name, function in HASHES.items():
    collisions = len(KEYS) - len({function(key) % BUCKETS for key in KEYS})
    so_few, so_many = ideal.cdf(collisions), ideal.at_least(collisions)
    verdict = "passes" if min(so_few, so_many) > 0.005 else "fails"
    print(f"{name} {verdict}: {collisions} collisions")
    print(f"  The chance of so few is {shown(so_few)}, and of so many {shown(so_many)}.")
