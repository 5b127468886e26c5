"""A planted minimum vertex cover, with many twins on both sides.

The first caches and the first users are hubs, and the others leaves. Every link touches a hub, so the
hubs are a cover. Each hub is linked to a leaf that is picked for no other hub, so there is a matching
of the same size, and no cover is smaller.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from homnc_core.arrays.rows import Rows, starts
from homnc_core.errors import InputError
from homnc_core.instance import Instance
from pipeline import setting_types as converters
from pipeline.families.building.assembly import SyntheticSettings, assemble, capacities, drawn_sizes
from pipeline.families.building.demand import zipf_demand
from pipeline.families.building.portable_random import Indices, Stream

USUAL_COVER = 4


@dataclass(frozen=True)
class Settings(SyntheticSettings):
    cover: Annotated[int, converters.optional(converters.whole(0, 10**7))]
    hub_caches: Annotated[int, converters.optional(converters.whole(0, 10**7))]
    leaf_capacity: Annotated[int | None, converters.optional(converters.capacity)]
    density: converters.Share
    split: converters.Caches

    def __post_init__(self) -> None:
        most = min(self.caches, self.users)
        if self.cover is None:
            object.__setattr__(self, "cover", min(USUAL_COVER, most))
        if self.hub_caches is None:
            object.__setattr__(self, "hub_caches", (self.cover + 1) // 2)
        if self.cover > most:
            raise InputError(
                f"family.cover={self.cover}: {self.caches} caches and {self.users} users have a cover of "
                f"{most}. Lower it, or raise family.caches and family.users to {self.cover}."
            )
        if self.hub_caches > self.cover:
            raise InputError(f"family.hub_caches={self.hub_caches}: give at most family.cover, {self.cover}.")
        self.refuse_too_many_requests(self.users)
        links = self.hub_caches * self.users + max(self.cover - self.hub_caches, 1) * self.caches * self.split
        converters.refuse_past_limit(links, "possible links", self, "caches", "users", "cover", "split")


def generate(settings: Settings, seed: int) -> Instance:
    hubs = settings.hub_caches
    capacity = capacities(settings.caches, settings.capacity, settings.spread)
    if settings.leaf_capacity is not None:
        capacity[hubs:] = settings.leaf_capacity
    # Twins of a hub would raise the cover, so only leaves are split.
    copies = np.where(np.arange(settings.caches) < hubs, 1, settings.split)
    original = np.arange(settings.caches).repeat(copies)
    twin = np.arange(len(original)) - starts(copies)[original]
    return assemble(
        _users_of_caches(settings, seed).take(original).transposed(settings.users),
        (capacity[original] + twin) // copies[original],
        zipf_demand(settings, settings.users, seed),
        settings.contents,
        size=drawn_sizes(settings, settings.contents, seed),
    )


def _users_of_caches(settings: Settings, seed: int) -> Rows:
    hub_caches, hub_users = settings.hub_caches, settings.cover - settings.hub_caches
    stream = Stream(seed, "links")
    core_user, core_cache = np.nonzero(stream.uniform(hub_users, hub_caches) < settings.density)
    leaf_user, its_cache = _attach(stream, settings.users - hub_users, hub_caches, settings.density)
    leaf_cache, its_user = _attach(stream, settings.caches - hub_caches, hub_users, settings.density)
    cache = np.concatenate([core_cache, its_cache, hub_caches + leaf_cache])
    user = np.concatenate([core_user, hub_users + leaf_user, its_user])
    return Rows.from_pairs(cache, user, settings.caches)


def _attach(stream: Stream, leaves: int, hubs: int, density: float) -> tuple[Indices, ...]:
    """Link each leaf to one hub in turn, and to each other hub with probability `density`."""
    linked = stream.uniform(leaves, hubs) < density
    if hubs:
        linked[np.arange(leaves), np.arange(leaves) % hubs] = True
    return np.nonzero(linked)
