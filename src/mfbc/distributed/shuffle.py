"""The pseudorandom permutation of a matrix's rows or columns. It is computed, so no rank keeps a table of it.

A Feistel network permutes the numbers of some count of bits: each round adds a hash of one half of the bits
to the other half, which the same step undoes. A result beyond the length goes through the network again,
until one falls within it (cycle walking).

References
----------
J. Black and P. Rogaway, "Ciphers with Arbitrary Finite Domains", CT-RSA 2002, LNCS 2271, 114–130.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mfbc.runtime.arrays import Array, Offsets
from mfbc.runtime.jit import kernel

# Each half is changed three times.
ROUNDS = 6
# 2³² divided by the golden ratio, for multiplicative hashing. With 31-bit factors no product overflows.
MULTIPLIER = 0x9E3779B1
LOW_31_BITS = (1 << 31) - 1


class Shuffle(NamedTuple):
    """A permutation of one side's indices, which gives every range about as many hubs.

    It depends only on the length and the seed, so operands line up whether or not they are transposed.
    """

    length: int
    seed: int

    def positions(self, indices: Array) -> Offsets:
        """Return the shuffled position of each of these original indices."""
        return self._permuted(indices, backward=False)

    def originals(self, first: int, end: int) -> Offsets:
        """Return the original indices at the shuffled positions `first:end`, as a read-only array."""
        return _originals(self, first, end)

    def _permuted(self, indices: Array, backward: bool) -> Offsets:
        numbers = np.array(indices, np.int64)
        _permute(numbers, self.length, max(self.length - 1, 1).bit_length(), _keys(self.seed), backward)
        return numbers


@lru_cache(8)
def _originals(shuffle: Shuffle, first: int, end: int) -> Offsets:
    """Compute the indices of a block's side once, since each step of a search asks for them again."""
    indices = shuffle._permuted(np.arange(first, end), backward=True)
    indices.flags.writeable = False
    return indices


@lru_cache(8)
def _keys(seed: int) -> Offsets:
    # Unlike a Generator, RandomState gives the same stream in every version of NumPy that a rank may have.
    return np.random.RandomState(seed).randint(LOW_31_BITS, size=ROUNDS, dtype=np.int64)


@kernel
def _permute(numbers: Offsets, length: int, bits: int, keys: Offsets, backward: bool) -> None:
    """Replace each number below `length` ≤ 2^bits with its image, or with `backward` its preimage."""
    low_half = (1 << bits // 2) - 1
    high_half = (1 << bits) - 1 - low_half
    for i in range(len(numbers)):
        x = numbers[i]
        while True:
            for step in range(ROUNDS):
                turn = ROUNDS - 1 - step if backward else step
                changed = low_half if turn & 1 else high_half
                hashed = (x & ~changed ^ keys[turn]) * MULTIPLIER
                hashed = ((hashed ^ hashed >> 29) & LOW_31_BITS) * MULTIPLIER
                x ^= (hashed ^ hashed >> 29) & changed
            if x < length:
                break
        numbers[i] = x
