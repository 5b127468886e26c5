"""Parts of open-addressed hash tables."""

import numpy as np

from homnc_core.compiled.kernels import ReadInt64s, helper


@helper
def mix(digest: int, value: int) -> int:
    """Fold a value into a hash."""
    digest = (digest + value + 1) * -7046029254386353131
    return digest ^ (digest >> 29)


@helper
def table_size(keys: int) -> int:
    """Return a power of two with room for the keys of an open-addressed hash table."""
    size = 4
    while size < 2 * keys:
        size *= 2
    return size


@helper
def equal_rows(start: ReadInt64s, values: np.ndarray, one: int, other: int) -> bool:
    length = start[one + 1] - start[one]
    if length != start[other + 1] - start[other]:
        return False
    offset = 0
    while offset < length and values[start[one] + offset] == values[start[other] + offset]:
        offset += 1
    return offset == length
