"""Random numbers for kernels, the same on every machine: the hash of a seed and of the rolls so far."""

import numpy as np

from homnc_core.compiled.hashing import mix
from homnc_core.compiled.kernels import Int64s, helper


def seeded(seed: int) -> Int64s:
    return np.array([seed, 0], np.int64)


@helper
def roll(dice: Int64s, sides: int) -> int:
    """Return a number below `sides`, which is at most 2^31."""
    dice[1] += 1
    return (mix(mix(mix(0, dice[0]), dice[1]), 0) & 0xFFFFFFFF) * sides >> 32


@helper
def uniform(dice: Int64s) -> float:
    """Return a number strictly between 0 and 1."""
    return (roll(dice, 2**31) + 0.5) / 2**31
