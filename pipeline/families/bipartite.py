"""Each user reaches a set number of caches: any, neighbours on a ring, or a path up a tree."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import count
from typing import Annotated

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.instance import Instance
from pipeline import setting_types as converters
from pipeline.families.building.assembly import SyntheticSettings, assemble, capacities, drawn_sizes
from pipeline.families.building.demand import zipf_demand
from pipeline.families.building.portable_random import Indices, Stream


class Shape(StrEnum):
    RANDOM = "random"
    RING = "ring"
    TREE = "tree"


@dataclass(frozen=True)
class Settings(SyntheticSettings):
    shape: Annotated[str, converters.choice(Shape)]
    degree: converters.Caches

    def __post_init__(self) -> None:
        self.refuse_too_many_requests(self.users)
        links = self.users * min(self.degree, self.caches)
        converters.refuse_past_limit(links, "links", self, "users", "degree")


def generate(settings: Settings, seed: int) -> Instance:
    users, caches, degree = settings.users, settings.caches, min(settings.degree, settings.caches)
    stream = Stream(seed, "links")
    if settings.shape == Shape.RANDOM:
        reached = stream.subsets(users, degree, caches)
    elif settings.shape == Shape.TREE and degree > 1:
        reached = _tree(stream, users, caches, degree)
    else:  # A tree of one level is a ring too.
        reached = (np.sort(stream.below(caches, users))[:, None] + np.arange(degree)) % caches
    return assemble(
        Rows.from_table(reached),
        capacities(caches, settings.capacity, settings.spread),
        zipf_demand(settings, users, seed),
        settings.contents,
        size=drawn_sizes(settings, settings.contents, seed),
    )


def _tree(stream: Stream, users: int, caches: int, levels: int) -> Indices:
    """Return a leaf and its ancestors for each user, in the narrowest tree of at most `levels` levels.

    The caches fill the tree level by level from the root. A short path repeats the root.
    """
    depth = min(levels, caches.bit_length())
    children = next(width for width in count(2) if (width**depth - 1) // (width - 1) >= caches)
    first_leaf = (caches - 2) // children + 1
    path = [first_leaf + np.sort(stream.below(caches - first_leaf, users))]
    while path[-1].any():
        path.append((path[-1] - 1).clip(min=0) // children)
    return np.column_stack(path)
