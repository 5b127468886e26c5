"""Random numbers and functions that give the same bits on every machine and NumPy version.

IEEE 754 fixes the result of +, −, ×, ÷ and the square root, and NumPy promises the raw output of PCG64
for good. Its distributions, `pow`, `cos`, sums of floats and unstable sorts have no such promise, so
no generator uses them.
"""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

EXPONENT_BITS = 24


class Stream:
    """The random numbers for one purpose, so that a setting changes only what it is about."""

    def __init__(self, seed: int, purpose: str) -> None:
        digest = hashlib.sha256(f"{seed}/{purpose}".encode()).digest()
        self._bits = np.random.PCG64(int.from_bytes(digest[:16], "big"))

    def below(self, limit: int | Indices, *shape: int) -> Indices:
        """Return whole numbers from 0 to `limit` − 1; an array of limits runs along the last axis."""
        drawn = (self._bits.random_raw(shape) >> np.uint64(1)).view(np.int64)
        drawn %= limit
        return drawn

    def uniform(self, *shape: int) -> Floats:
        """Return numbers from 0 up to, but not including, 1."""
        return (self._bits.random_raw(shape) >> np.uint64(11)) / 2**53

    def subsets(self, rows: int, size: int, limit: int) -> Indices:
        """Return rows of `size` different numbers below `limit`, each row ascending."""
        if 4 * size > limit:
            return np.sort(self.uniform(rows, limit).argsort(kind="stable")[:, :size])
        drawn = np.sort(self.below(limit, rows, size))
        while (repeated := drawn[:, 1:] == drawn[:, :-1]).any():
            drawn[:, 1:][repeated] = self.below(limit, int(repeated.sum()))
            drawn.sort()
        return drawn


class Named:
    """Up to four random numbers for each name. They do not depend on the other names, or on their order."""

    def __init__(self, seed: int, purpose: str, names: list[str]) -> None:
        digests = (hashlib.sha256(f"{seed}/{purpose}/{name}".encode()).digest() for name in names)
        self._bits = np.frombuffer(b"".join(digests), ">u8").reshape(-1, 4)

    def uniform(self, rows: int, columns: int) -> Floats:
        return (self._bits[:rows, :columns] >> np.uint64(11)) / 2**53


def power(base: NDArray[Any], exponent: float) -> Floats:
    """Return `base ** exponent` by repeated square roots, the exponent rounded to `EXPONENT_BITS` bits."""
    whole, bits = divmod(round(exponent * 2**EXPONENT_BITS), 2**EXPONENT_BITS)
    root, result = base.astype(np.float64), np.ones(len(base))
    for _ in range(whole):
        result *= root
    while bits:
        np.sqrt(root, out=root)
        bit, bits = divmod(2 * bits, 2**EXPONENT_BITS)
        if bit:
            result *= root
    return result


def sine(degrees: Floats) -> Floats:
    """Return the sine of angles of up to 450 degrees either way, by Taylor's series."""
    angle = degrees * (math.pi / 180)
    square, factor = angle * angle, np.ones_like(angle)
    for odd in range(49, 1, -2):
        factor = 1 - factor * square / (odd * (odd - 1))
    return angle * factor
