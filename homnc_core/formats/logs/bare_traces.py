"""Whether a table with no header is a trace of `time id size`, by what its sample bears out."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from homnc_core.formats.logs.contract import UNIX_TIME, Titles

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_OPERATION = re.compile(r"[rw]s?|(.*[._])?(read|write|get|set|put|head|post|delete)([._].*)?", re.IGNORECASE)
_NEARLY_ALL = 0.9
# Counts and ratings are mostly smaller, and sizes in bytes larger.
_SMALL = 32
# The columns of a matrix hold one kind of number, so their largest values are within this factor.
_ALIKE = 20
_LONGEST_KEY = 250
_RARELY = 0.25
# Disks are read in sectors, so their few sizes come again and again.
_SECTOR = 512


def usual_columns(sample: list[list[str]]) -> Titles:
    """Return nothing for another kind of table, and no size if a further column might be the size."""
    if not _has_shape(sample) or not _is_borne_out(sample):
        return {}
    columns = {"time": ("1",), "content": ("2",)}
    return columns if _has_doubtful_size(sample) else columns | {"size": ("3",)}


def doubt(sample: list[list[str]]) -> str | None:
    """Return what speaks against the reading, though not enough to refuse it."""
    if any(float(first) > float(second) for first, second in pairwise(sample[0])):
        return "the times are not in order"
    ids, sizes = sample[1], sample[2]
    same = _same_sizes(ids, sizes)
    # In `time user item`, a user's item changes about as often as the item does from row to row.
    by_chance = sum(first != second for first, second in pairwise(sizes)) / len(sizes)
    if len(same) > 3 and same.count(False) > _RARELY * by_chance * len(same):
        return "an id's size keeps changing"
    are_blocks = all(float(size) % _SECTOR == 0 for size in sizes)
    if not same and not are_blocks and 1 < len(set(sizes)) < _NEARLY_ALL * len(sizes):
        return "the sizes come again, and no id does"
    return None


def _has_shape(sample: list[list[str]]) -> bool:
    """Traces of disks are wider, and have a server or an operation in the second column."""
    if len(sample) < 3 or not sample[2]:
        return False
    is_one_word = len(set(sample[1])) == 1 < len(sample[1]) and not sample[1][0].isdigit()
    if all(map(_OPERATION.fullmatch, sample[1])) or (len(sample) > 3 and is_one_word):
        return False
    return all(map(_NUMBER.fullmatch, sample[0])) and all(map(str.isdecimal, sample[2]))


def _is_borne_out(sample: list[list[str]]) -> bool:
    """In a trace an id keeps its size, or time goes on. Not so in a matrix, or in `user item count`."""
    same, sizes = _same_sizes(sample[1], sample[2]), list(map(float, sample[2]))
    is_wide, is_small = len(sample) > 3, median(sizes) < _SMALL
    if _nearly_all(same) and median(sizes) > 0 and (len(same) > 1 or not is_small):
        return True
    if is_wide and all(_NUMBER.fullmatch(cell) for column in sample for cell in column):
        largest = [max(1.0, *map(float, column)) for column in sample[1:4]]
        if max(largest) <= _ALIKE * min(largest) and not 0 < min(sizes) == max(sizes):
            return False
    if all(map(UNIX_TIME.fullmatch, sample[0])):
        return True
    steps = [float(second) - float(first) for first, second in pairwise(sample[0])]
    if steps and not _nearly_all([step >= 0 for step in steps]):
        return not (same or is_wide or is_small)
    return all(same) or not is_small or 0 not in steps


def _has_doubtful_size(sample: list[list[str]]) -> bool:
    """A key-value store writes the length of the key, and later the size of the value."""
    ids, sizes = sample[1], list(map(float, sample[2]))
    if all(map(UNIX_TIME.fullmatch, sample[2])) and not _nearly_all(_same_sizes(ids, sample[2])):
        return True
    is_like_a_store = len(sample) > 5 or len(set(sizes)) <= len(set(map(len, ids)))
    may_be_key = is_like_a_store and max(sizes) <= _LONGEST_KEY and not all(map(str.isdecimal, ids))
    return any(
        may_be_key or (len(set(column)) > 1 and _nearly_all(_same_sizes(ids, column)))
        for column in sample[3:]
        if all(map(str.isdecimal, column)) and sum(map(float, column)) > sum(sizes)
    )


def _same_sizes(ids: list[str], sizes: list[str]) -> list[bool]:
    """Say for each id that comes again whether it has the size that it had before."""
    last, same = dict[str, str](), []
    for name, size in zip(ids, sizes, strict=True):
        if name in last:
            same.append(last[name] == size)
        last[name] = size
    return same


def _nearly_all(facts: Sequence[bool]) -> bool:
    return sum(facts) >= _NEARLY_ALL * len(facts) > 0
