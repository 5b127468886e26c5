"""Splitting a problem into connected components, which share neither a user nor a cache."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import integers
from homnc_core.arrays.rows import Rows, starts
from homnc_core.compiled.graph import component_labels
from homnc_core.reductions.part import Part
from homnc_core.reductions.unusable import cut_capacity


class Parts(Sequence[Part]):
    """Independent parts whose optima add up to that of the `whole`. Each is made when first asked for.

    If `split`, they are its components, each with only the contents that its users want, the capacity
    that they can use, and its own unit. Every user must then reach a cache.
    """

    def __init__(self, whole: Part, split: bool) -> None:
        self.whole, self._split, self._made = whole, split, dict[int, Part]()
        reach, caches = whole.problem.reach, whole.problem.caches
        if split:
            self._of_cache = component_labels(reach.start, reach.index, caches)
            self._of_user = self._of_cache[reach.index[reach.start[:-1]]]
        self._count = int(self._of_cache.max(initial=-1)) + 1 if split else 1

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: Any) -> Any:
        if not 0 <= place < len(self):
            raise IndexError(place)
        if place not in self._made:
            self._made[place] = self.joined([place])
        return self._made[place]

    @property
    def most_caches(self) -> int:
        return int(np.bincount(self._of_cache).max(initial=0)) if self._split else self.whole.problem.caches

    @property
    def demand_sizes(self) -> list[int]:
        """How many entries each component's demand has."""
        problem = self.whole.problem
        user, profile, _ = problem.terms
        sizes = np.bincount(self._of_user[user], problem.requests.lengths[profile], len(self))
        return sizes.astype(np.int64).tolist()

    def joined(self, places: Sequence[int]) -> Part:
        """Return some of the parts as one."""
        part, problem = self.whole, self.whole.problem
        if not self._split:
            return part
        if len(places) < len(self):
            caches, users, term, share = (
                np.sort(each.take(np.array(places)).index) for each in self._members
            )
            reach = problem.reach.take(users)
            piece = replace(
                problem,
                capacity=problem.capacity[caches],
                reach=Rows(reach.start, caches.searchsorted(reach.index).astype(np.int32)),
                term_user=users.searchsorted(problem.term_user[term]).astype(np.int32),
                term_profile=problem.term_profile[term],
                factor=problem.factor[term],
            )
            merged_into = caches.searchsorted(part.merged_into[share]).astype(np.int32)
            part = Part(piece, part.given[share], merged_into, part.contents)
        return cut_capacity(_trimmed(part))

    @cached_property
    def _members(self) -> list[Rows]:
        """Each component's caches, users, terms, and caches as given."""
        of_term, of_given = (
            self._of_user[self.whole.problem.term_user],
            self._of_cache[self.whole.merged_into],
        )
        labels = self._of_cache, self._of_user, of_term, of_given
        return [Rows.from_pairs(label, np.arange(len(label)), len(self)) for label in labels]


def _trimmed(part: Part) -> Part:
    """Take the common factor into the unit, and keep only the profiles and contents that users have."""
    problem, requests = part.problem, part.problem.requests
    common = int(np.gcd.reduce(problem.factor))
    if common > 1:
        problem = replace(problem, factor=integers(problem.factor // common), unit=problem.unit * common)
    used, term_profile = _renumbered(problem.term_profile, len(requests))
    entries = slice(None) if len(used) == len(requests) else requests.entries(used)
    kept, index = _renumbered(requests.index[entries], problem.contents)
    problem = replace(
        problem,
        contents=len(kept),
        size=None if problem.size is None else problem.size[kept],
        requests=Rows(starts(requests.lengths[used]), index),
        count=integers(problem.count[entries]),
        term_profile=term_profile,
    )
    return Part(problem, part.given, part.merged_into, part.contents[kept])


def _renumbered(numbers: NDArray[np.int32], limit: int) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Return the distinct numbers and each one's place among them, as `np.unique` does, in linear time."""
    occurs = np.zeros(limit, bool)
    occurs[numbers] = True
    distinct = np.flatnonzero(occurs)
    if len(distinct) == limit:
        return distinct, numbers
    place = np.empty(limit, np.int32)
    place[distinct] = np.arange(len(distinct))
    return distinct, place[numbers]
