"""Allocations that need no prices: a first answer under a tight limit, and the use of room that is left."""

import math

from homnc_core.budget import Budget
from homnc_core.methods.priced.state import State, Turns
from homnc_core.methods.shared.greedy_fill import fill
from homnc_core.methods.shared.rankings import most_wanted

# `popular` takes about this work for each link of a request.
_POPULAR_WORK = 30
# It waits for so many times its own work, unless the limit may come before twice that.
_POPULAR_WAITS = 20
_CLOSING_SECONDS = 0.3
# A limit is tight if it leaves fewer seconds than this for each request. Then `greedy` goes first.
_TIGHT_SECONDS = 1e-5
# A request of a shared profile also counts this much for each of its users.
_FOR_A_SHARER = 0.012


def work_before_popular(state: State) -> float:
    problem = state.types.problem
    links = len(problem.requests.index) * len(problem.reach.index) / max(problem.users, 1)
    wait = _POPULAR_WAITS * _POPULAR_WORK * max(links, int(problem.capacity.sum()), 1e6)
    is_tight = state.task.budget.remaining < 2e-9 * wait and links > 1e6
    return 0.0 if is_tight or state.leading or work_before_greedy(state) == 0 else wait


def popular(state: State) -> Turns:
    """Make sure that the answer is never below that of the method `popular`."""
    budget = Budget(_CLOSING_SECONDS) if state.closing else state.task.budget
    if not state.task.after_popular:
        state.incumbent.offer(most_wanted(state.types.problem, budget))
    yield from ()


def work_before_greedy(state: State) -> float:
    demand, task = state.types.demand, state.task
    sharers = len(demand.sharer) / max(len(demand.sharer_start) - 1, 1)
    is_tight = task.budget.remaining < _TIGHT_SECONDS * len(demand.row) * (1 + _FOR_A_SHARER * sharers)
    return 0.0 if is_tight or task.objective_target is not None else math.inf


def greedy(state: State) -> Turns:
    state.incumbent.offer(fill(state.types, state.types.problem.nothing(), state.task.budget)[0])
    yield from ()


def never(state: State) -> float:
    return math.inf


def refill(state: State) -> Turns:
    problem, placement = state.types.problem, state.incumbent.placement
    if (problem.loads(placement) < problem.capacity).any():
        state.incumbent.offer(fill(state.types, placement, state.task.budget)[0])
    yield from ()
