"""Reductions: each returns a smaller problem with the same optimum, and the way back."""

from collections.abc import Sequence

import numpy as np

from homnc_core.problem import Problem
from homnc_core.reductions.components import Parts
from homnc_core.reductions.gains import is_costly_to_split, split_gains
from homnc_core.reductions.part import Part, lift
from homnc_core.reductions.twins import merge_cache_twins, merge_user_twins
from homnc_core.reductions.unusable import drop_idle

__all__ = ["Part", "Parts", "lift", "reduce", "sizes"]


def reduce(problem: Problem, level: str, takes_gains: bool = False) -> Parts:
    """Return independent parts whose optima add up to the problem's.

    They have no gains, unless the caller `takes_gains` and wants no reduction, or removing them is costly.
    """
    if takes_gains and problem.gain is not None and (level == "none" or is_costly_to_split(problem)):
        return Parts(Part.whole(problem), split=False)
    whole = Part.whole(split_gains(problem))
    if level == "all":
        # Once is enough: merging twins on one side makes none on the other.
        return Parts(merge_cache_twins(merge_user_twins(drop_idle(whole))), split=True)
    return Parts(whole if level == "none" else merge_cache_twins(whole, level == "cover"), split=False)


def sizes(parts: Sequence[Part]) -> tuple[int, int, int]:
    """Return how many caches, users and distinct contents are left."""
    contents = [part.contents for part in parts]
    distinct = sum(map(len, contents))
    if len(parts) > 1:
        distinct = int(np.count_nonzero(np.bincount(np.concatenate(contents))))
    return sum(part.problem.caches for part in parts), sum(part.problem.users for part in parts), distinct
