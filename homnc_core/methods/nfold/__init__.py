"""The n-fold program of Theorem 1, solved through its structure, in exact arithmetic and with no solver.

`simplex` finds an optimal vertex of the linear relaxation. Some integer optimum is at most g(C) changes
away from it, so `deviation` searches those changes by dynamic programming, at a cost that does not grow
with the capacities. docs/methods.md has the argument.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import dot
from homnc_core.errors import RefusedError
from homnc_core.methods.contract import Outcome, Task
from homnc_core.methods.nfold.changes import Changes
from homnc_core.methods.nfold.columns import Columns
from homnc_core.methods.nfold.deviation import Search
from homnc_core.methods.nfold.simplex import optimal_vertex
from homnc_core.methods.nfold.vertex import Vertex
from homnc_core.methods.shared.pattern_table import refuse_large_table, table_steps
from homnc_core.methods.shared.stopping import conclude, decided, killable
from homnc_core.problem import Problem
from homnc_core.solution import Statistics

MAX_CACHES = 16
MAX_PATTERNS = 2**25
FIRST_OFFER = 32
FIRST_WIDTH = 16
MAX_WIDTH = 2**18


def solve(problem: Problem, task: Task) -> Outcome:
    if not problem.contents or not problem.capacity.any():
        return conclude(problem, task, problem.nothing(), 0)
    refuse_large_table(problem, "nfold", MAX_PATTERNS)
    if problem.caches > MAX_CACHES:
        raise RefusedError(
            f"The method nfold would have {problem.caches} caches, and its limit is {MAX_CACHES}. "
            "Use the method auto."
        )
    if decided(task, 0, problem.total) or task.budget.stopped:
        return conclude(problem, task, problem.nothing(), problem.total)
    return killable(_solve, problem, task, table_steps(problem))


def _solve(problem: Problem, task: Task) -> Outcome:
    columns = Columns.of(problem)
    vertex, optimal = optimal_vertex(columns, task.budget)
    if not optimal:
        return conclude(problem, task, problem.nothing(), min(vertex.upper_bound(), problem.total))

    counts, bound, states = _best_nearby(vertex, task)
    statistics = Statistics(states=states, content_types=columns.kinds)
    return replace(conclude(problem, task, columns.placement(counts), bound), statistics=statistics)


def _best_nearby(vertex: Vertex, task: Task) -> tuple[NDArray[np.int64], int, int]:
    """Return the best counts found, a bound, and the number of states made.

    A small search finds a good allocation, which makes a larger one cheap. So the search is repeated with
    more changes or more states, whichever held it back, until it has left out nothing that could do better.
    """
    counts = vertex.rounded_down()
    value = dot(vertex.columns.value, counts)
    changes = Changes.of(vertex, value)
    bound, offered, width, states = changes.value_after(0), FIRST_OFFER, FIRST_WIDTH, 0
    while not decided(task, value, bound) and not task.budget.stopped and width <= MAX_WIDTH:
        search = Search(changes, changes.allowance(value), offered, width)
        search.run(task.budget)
        if search.counts is not None:
            counts, value = search.counts, dot(vertex.columns.value, search.counts)
        unoffered, unexplored = changes.value_after(search.unoffered), changes.value_after(search.unexplored)
        bound = min(bound, max(value, unoffered, unexplored))
        states += search.states
        offered *= 4 if unoffered > value else 1
        width *= 4 if unexplored > value else 1
    return counts, bound, states
