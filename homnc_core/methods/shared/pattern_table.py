"""Patterns as bit masks, for the methods that look at all 2^C of them. Bit `c` stands for cache `c`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers, reduce_rows
from homnc_core.arrays.rows import Rows
from homnc_core.errors import RefusedError
from homnc_core.problem import Problem

MAX_TABLE_BYTES = 2**29


def pattern_values(problem: Problem) -> Integers:
    """Return the matrix of V_s(P), by content and pattern, in a type that holds twice the total.

    A content's value is all its demand, less that of the users whose caches all lie outside the pattern.
    A subset-sum transform gives those sums in C · 2^C additions.
    """
    mask = reduce_rows(np.add, np.int64(1) << problem.reach.index, problem.reach.start)
    demand = replace(problem, term_user=mask[problem.term_user].astype(np.int32)).demand()
    within: Integers = np.zeros((1 << problem.caches, problem.contents), value_type(problem))
    within[demand.users.index, demand.users.owner] = demand.value
    for cache in range(problem.caches):
        halves = within.reshape(len(within) >> (cache + 1), 2, problem.contents << cache)
        halves[:, 1] += halves[:, 0]
    return np.ascontiguousarray((within[-1] - within[::-1]).T)


def irredundant(values: Integers) -> NDArray[np.bool_]:
    """Mark, by content, the patterns from which no cache can be taken without a loss."""
    useful = np.ones(values.shape, bool)
    for cache in range(values.shape[1].bit_length() - 1):
        halves = values.reshape(-1, 2, 1 << cache)
        useful.reshape(halves.shape)[:, 1] &= halves[:, 1] > halves[:, 0]
    return useful


def members(caches: int) -> NDArray[np.int64]:
    """Return the 0/1 matrix that says, by pattern and cache, which caches a pattern has."""
    return np.arange(1 << caches)[:, None] >> np.arange(caches) & 1


def pattern_sums(of_cache: Integers) -> Integers:
    """Return, by pattern, the sum of its caches' numbers."""
    sums = np.zeros(1, of_cache.dtype)
    for number in of_cache:
        sums = np.concatenate([sums, sums + np.array([number], of_cache.dtype)])
    return sums


def placement_of(patterns: NDArray[np.int64], caches: int) -> Rows:
    """Return the placement that gives each content its pattern."""
    return Rows.from_lists(np.flatnonzero(patterns >> cache & 1) for cache in range(caches))


def value_type(problem: Problem) -> type[Any]:
    """Return the type of array that holds twice the problem's total."""
    return np.int64 if problem.total < 2**62 else object


def entry_bytes(problem: Problem) -> int:
    """Return about how much memory one value takes in an array."""
    return 8 if value_type(problem) is np.int64 else 40 + problem.total.bit_length() // 7


def slowdown(problem: Problem) -> int:
    """Return about how many times longer than int64 a value takes to add."""
    return 1 if value_type(problem) is np.int64 else 20 + problem.total.bit_length() // 100


def table_steps(problem: Problem) -> int:
    """Return about how many steps `pattern_values` takes."""
    return ((problem.contents << problem.caches) + problem.demand_size) * slowdown(problem)


def refuse_large_table(problem: Problem, method: str, entries: int) -> None:
    """Refuse a problem whose `pattern_values` would be too many, or take too much memory."""
    most = min(entries, MAX_TABLE_BYTES // entry_bytes(problem))
    if problem.contents << problem.caches > most:
        raise RefusedError(
            f"The method {method} would list {problem.contents:,} · 2^{problem.caches} patterns, and its "
            f"limit is {most:,}. Use the method auto, which does not list them."
        )
