"""Merging caches that serve the same users, and users who reach the same caches."""

import numpy as np

from homnc_core.compiled.graph import transposed, twin_labels
from homnc_core.compiled.vertex_cover import minimum_cover
from homnc_core.reductions.part import Part


def merge_cache_twins(part: Part, outside_cover: bool = False) -> Part:
    """Lemma 6: twins become one cache with the sum of their capacities. With sizes that is false.

    Corollary 2 does so only for the caches outside a minimum vertex cover.
    """
    problem = part.problem
    if problem.size is not None:
        return part
    mergeable = ~minimum_cover(problem.reach, problem.caches).caches if outside_cover else None
    label = twin_labels(transposed(problem.reach, problem.caches), mergeable)
    if not len(label) or label[-1] == len(label) - 1:
        return part
    return part.relabelled(label, np.arange(problem.users, dtype=np.int32))


def merge_user_twins(part: Part) -> Part:
    """Twins see the same contents, so they become one user with the sum of their demands."""
    problem = part.problem
    return part.relabelled(np.arange(problem.caches, dtype=np.int32), twin_labels(problem.reach))
