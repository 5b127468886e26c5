"""Filling each cache with what its own users want most for its size, whatever the other caches store."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from homnc_core.arrays.exact import INT64_LIMIT, Integers, integers, largest, product, reduce_rows
from homnc_core.arrays.rows import Rows
from homnc_core.arrays.sorting import sum_by_key
from homnc_core.budget import Budget
from homnc_core.compiled.kernels import Int32s, Int64s, ReadInt32s, ReadInt64s, kernel
from homnc_core.compiled.lookup import position
from homnc_core.problem import Problem

# When time is up, caches still rank their own demand for so long, if each has at most so many requests.
_GRACE_SECONDS, _MOST_LATE_REQUESTS = 0.25, 2_000_000


class Rankings:
    """Contents by falling demand over size, in exact arithmetic, with ties to the earlier content.

    `requests` counts each cache's. One counts times its link's gain.
    A profile is ranked once for the caches that have no other.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        user, profile, factor = problem.terms
        link, lengths = problem.reach.entries(user), problem.reach.lengths[user]
        factor = factor.repeat(lengths)
        if problem.gain is not None:
            factor = product(factor, problem.gain[link])
        # No demand passes the total.
        self._count = problem.count if problem.total < INT64_LIMIT else problem.count.astype(object)
        # Each cache's profiles, with the sum of the factors of each.
        key = problem.reach.index[link].astype(np.int64) << 32 | profile.repeat(lengths)
        key, self._factor = sum_by_key(key, factor)
        self._profiles = Rows(key.searchsorted(np.arange(problem.caches + 1) << 32), key.astype(np.int32))
        self._lengths = problem.requests.lengths[self._profiles.index]
        self.requests = reduce_rows(np.add, self._lengths, self._profiles.start)
        self._of_profile = lru_cache(64)(self._rank_profile)

    def of(self, cache: int) -> Int32s:
        """Return a cache's ranking. Without sizes, it may end after as many contents as the cache holds."""
        problem, profiles = self._problem, self._profiles[cache]
        if len(profiles) == 1:
            return self._of_profile(int(profiles[0]))
        length = int(problem.capacity[cache])
        own = slice(self._profiles.start[cache], self._profiles.start[cache + 1])
        entry = problem.requests.entries(profiles)
        content = problem.requests.index[entry]
        demand = self._count[entry] * self._factor[own].repeat(self._lengths[own])
        if 20 * len(entry) < problem.contents:
            return self._ranked(*sum_by_key(content, demand), length)
        total = np.zeros(problem.contents, demand.dtype)
        np.add.at(total, content, demand)
        content = np.flatnonzero(total > 0).astype(np.int32)
        return self._ranked(content, total[content], length)

    def _rank_profile(self, profile: int) -> Int32s:
        requests = self._problem.requests
        count = self._problem.count[requests.start[profile] : requests.start[profile + 1]]
        return self._ranked(requests[profile], count, len(count))

    def _ranked(self, content: Int32s, demand: Integers, length: int) -> Int32s:
        if self._problem.size is not None:
            size = self._problem.size[content]
            # Two unequal quotients differ by at least 1 over the product of their sizes.
            demand = product(demand, integers([largest(size) ** 2])) // size
        elif length < len(content):
            leading = demand >= np.partition(demand, -length)[-length]
            content, demand = content[leading], demand[leading]
        if largest(demand) >= 2**32:
            return content[(-demand).argsort(kind="stable")]
        # Sorting numbers is several times quicker than ordering by them.
        return (np.sort(-demand.astype(np.int64) << 31 | content) & 2**31 - 1).astype(np.int32)


def most_wanted(problem: Problem, budget: Budget) -> Rows:
    """Return what each cache takes down its ranking. Once the budget ends, the others stay empty."""
    rankings, nothing = Rankings(problem), np.zeros(0, np.int32)
    return _taken(problem, problem.nothing(), lambda cache: nothing if budget.stopped else rankings.of(cache))


def topped_up(problem: Problem, placement: Rows, worth: Int64s) -> Rows:
    """Fill a placement's room at once. Where ranking would take long, caches go by the contents' `worth`."""
    grace, rankings = Budget(_GRACE_SECONDS), Rankings(problem)
    common = (-worth).argsort()[: np.count_nonzero(worth)].astype(np.int32)
    slow = rankings.requests > _MOST_LATE_REQUESTS
    return _taken(
        problem, placement, lambda cache: common if slow[cache] or grace.stopped else rankings.of(cache)
    )


def _taken(problem: Problem, placement: Rows, ranking: Callable[[int], Int32s]) -> Rows:
    room, least_size = problem.capacity - problem.loads(placement), int(problem.sizes.min(initial=2**62))
    stored = [placement[cache] for cache in range(problem.caches)]
    for cache in np.flatnonzero(room).tolist():
        taken = first_fit(ranking(cache), problem.sizes, least_size, int(room[cache]), stored[cache])
        stored[cache] = np.concatenate([stored[cache], taken])
    return Rows.from_lists(stored)


@kernel
def first_fit(ranking: ReadInt32s, size: ReadInt64s, least_size: int, room: int, held: ReadInt32s) -> Int32s:
    """Return the contents that fit in turn, other than those `held`, which are in ascending order."""
    taken, count = np.empty(min(len(ranking), room), np.int32), 0
    for content in ranking:
        if room < least_size:
            break
        if size[content] <= room and position(held, content) < 0:
            taken[count] = content
            count += 1
            room -= size[content]
    return taken[:count]
