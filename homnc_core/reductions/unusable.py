"""Dropping what can add nothing to any allocation's value."""

from dataclasses import replace

import numpy as np

from homnc_core.compiled.graph import transposed
from homnc_core.compiled.kernels import Bools, Int32s, Int64s, ReadInt32s, ReadInt64s, kernel
from homnc_core.reductions.part import Part


def drop_idle(part: Part) -> Part:
    """Keep only the links from a user who wants something to a cache with room, and their ends."""
    problem = part.problem
    wanting = np.zeros(problem.users, bool)
    wanting[problem.term_user] = True
    useful = wanting.repeat(problem.reach.lengths) & (problem.capacity > 0)[problem.reach.index]
    caches = np.bincount(problem.reach.index[useful], minlength=problem.caches) > 0
    users = np.bincount(problem.reach.owner[useful], minlength=problem.users) > 0
    return part if caches.all() and users.all() else part.relabelled(_labels(caches), _labels(users))


def cut_capacity(part: Part) -> Part:
    """No cache needs more room than the number of contents that its users want, if their size is 1."""
    problem = part.problem
    if problem.size is not None:
        return part
    served = transposed(problem.reach, problem.caches)
    user, profile, _ = problem.terms
    capacity = _usable(
        problem.capacity,
        served.start,
        served.index,
        user.searchsorted(np.arange(problem.users + 1)),
        profile,
        problem.requests.start,
        problem.requests.index,
        problem.contents,
    )
    if (capacity == problem.capacity).all():
        return part
    return replace(part, problem=replace(problem, capacity=capacity))


def _labels(kept: Bools) -> Int32s:
    return kept.cumsum(dtype=np.int32) * kept - 1


@kernel
def _usable(
    capacity: ReadInt64s,
    served_start: ReadInt64s,
    served: ReadInt32s,
    term_start: ReadInt64s,
    term_profile: ReadInt32s,
    request_start: ReadInt64s,
    requested: ReadInt32s,
    contents: int,
) -> Int64s:
    usable = np.zeros(len(capacity), np.int64)
    counted_for = np.zeros(contents, np.int32)
    for cache in range(len(capacity)):
        for link in range(served_start[cache], served_start[cache + 1]):
            for term in range(term_start[served[link]], term_start[served[link] + 1]):
                entry, end = request_start[term_profile[term]], request_start[term_profile[term] + 1]
                while entry < end and usable[cache] < capacity[cache]:
                    usable[cache] += counted_for[requested[entry]] != cache + 1
                    counted_for[requested[entry]] = cache + 1
                    entry += 1
    return usable
