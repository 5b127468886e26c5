"""The dynamic program over capacity vectors, of Ganian, Mc Inerney and Tsigkari.

A table holds, for each vector of capacities, the best value of the contents so far. The next content
tries each of its patterns on the whole table at once. That is Π (κ(c) + 1) states and at most
|S| · 2^C passes over them: XP in C. No choices are stored. The tables of the two halves of the
catalogue say how to share the capacity between them, and each half is then solved within its share.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers
from homnc_core.budget import Budget
from homnc_core.errors import RefusedError
from homnc_core.methods.contract import Outcome, Task
from homnc_core.methods.shared.pattern_table import (
    entry_bytes,
    irredundant,
    pattern_values,
    placement_of,
    refuse_large_table,
    slowdown,
    table_steps,
)
from homnc_core.methods.shared.stopping import conclude, decided, killable
from homnc_core.problem import Problem
from homnc_core.solution import Statistics

MAX_PATTERNS = 2**22
MAX_TABLE_BYTES = 2**28
# A step tries one pattern of one content in one state.
MAX_STEPS = 10**11


class _OutOfTimeError(Exception):
    pass


def solve(problem: Problem, task: Task) -> Outcome:
    if not problem.contents or not problem.capacity.any():
        return replace(conclude(problem, task, problem.nothing(), 0), statistics=Statistics(states=1))
    states = _count_states(problem)
    steps = table_steps(problem) + states * slowdown(problem) / 10
    return replace(killable(_solve, problem, task, steps), statistics=Statistics(states=states))


def _solve(problem: Problem, task: Task) -> Outcome:
    placement, bound = problem.nothing(), problem.total
    if not decided(task, 0, bound):
        values = pattern_values(problem)
        with suppress(_OutOfTimeError):
            patterns = _best_patterns(values, irredundant(values), problem.capacity, task.budget)
            placement = placement_of(np.array(patterns), problem.caches)
            bound = int(values[np.arange(problem.contents), patterns].sum())
    return conclude(problem, task, placement, bound)


def _best_patterns(
    values: Integers, useful: NDArray[np.bool_], capacity: NDArray[np.int64], budget: Budget
) -> list[int]:
    """Return a pattern for each row of `values`, of the greatest total value within the capacity."""
    if not capacity.any():
        return [0] * len(values)
    full = sum(1 << cache for cache in np.flatnonzero(capacity == 0).tolist())
    useful = useful & (np.arange(values.shape[1]) & full == 0)
    if len(values) == 1:
        return [int((values[0] * useful[0]).argmax())]
    first, second = slice(len(values) // 2), slice(len(values) // 2, None)
    together = _table(values[first], useful[first], capacity, budget)
    together += np.flip(_table(values[second], useful[second], capacity, budget))
    share = np.array(np.unravel_index(together.argmax(), together.shape))
    del together
    patterns = _best_patterns(values[first], useful[first], share, budget)
    return patterns + _best_patterns(values[second], useful[second], capacity - share, budget)


def _table(
    values: Integers, useful: NDArray[np.bool_], capacity: NDArray[np.int64], budget: Budget
) -> Integers:
    """Return the best value of these contents within each vector of capacities."""
    table, caches = np.zeros(capacity + 1, values.dtype), range(len(capacity))
    for worth, kept in zip(values, useful, strict=True):
        before = table.copy()
        for pattern in np.flatnonzero(kept)[1:].tolist():
            if budget.stopped:
                raise _OutOfTimeError
            with_room = table[tuple(slice(pattern >> cache & 1, None) for cache in caches)]
            left = before[tuple(slice(-1 if pattern >> cache & 1 else None) for cache in caches)]
            np.maximum(with_room, left + worth[pattern], out=with_room)
    return table


def _count_states(problem: Problem) -> int:
    """Return the size of a table, or refuse."""
    refuse_large_table(problem, "dp", MAX_PATTERNS)
    states = math.prod((problem.capacity + 1).tolist())
    passes = problem.contents << problem.caches
    most = min(MAX_TABLE_BYTES // entry_bytes(problem), MAX_STEPS // (passes * slowdown(problem)))
    if states > most:
        raise RefusedError(
            f"The method dp would have {states:,} states, one for each vector of capacities, and its limit "
            f"for {problem.caches} caches and {problem.contents:,} contents is {most:,}. Use nfold or auto."
        )
    return states
