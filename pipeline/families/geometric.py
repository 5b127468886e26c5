"""Caches and users at random in the unit square; a user reaches the caches within a radius."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from homnc_core.data import Positions
from homnc_core.instance import Instance
from pipeline import setting_types as converters
from pipeline.families.building.assembly import SyntheticSettings, assemble, capacities, drawn_sizes
from pipeline.families.building.demand import as_floats, zipf_demand
from pipeline.families.building.places import gains_by_distance, links_within, usual_radius
from pipeline.families.building.portable_random import Stream


class Probabilities(StrEnum):
    EXACT = "exact"
    FLOATS = "floats"


@dataclass(frozen=True)
class Settings(SyntheticSettings):
    radius: Annotated[float | None, converters.optional(converters.real(0, 2))]
    max_gain: converters.MaxGain
    probabilities: Annotated[str, converters.choice(Probabilities)]

    def __post_init__(self) -> None:
        self.refuse_too_many_requests(self.users)
        if self.radius is not None:
            links = self.users * self.caches * min(math.pi * self.radius**2, 1)
            converters.refuse_past_limit(links, "links", self, "users", "caches", "radius")


def generate(settings: Settings, seed: int) -> Instance:
    caches = Stream(seed, "caches").uniform(settings.caches, 2)
    users = Stream(seed, "users").uniform(settings.users, 2)
    # From west to east, so that a region of taste is a strip of the square.
    users = users[users[:, 0].argsort(kind="stable")]
    radius = usual_radius(settings.caches) if settings.radius is None else settings.radius
    links = links_within(users, caches, radius)
    demand = zipf_demand(settings, settings.users, seed)
    if settings.probabilities == Probabilities.FLOATS:
        demand = as_floats(demand)
    return assemble(
        links,
        capacities(settings.caches, settings.capacity, settings.spread),
        demand,
        settings.contents,
        positions=Positions(caches, users),
        gain=gains_by_distance(links, users, caches, radius, settings.max_gain),
        size=drawn_sizes(settings, settings.contents, seed),
    )
