"""Capacities and sizes, and putting them together with links and demand into an instance."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pyarrow as pa

from homnc_core.arrays.exact import Integers, Rationals, integers, product
from homnc_core.arrays.rows import Rows
from homnc_core.data import InstanceData, Positions, numbered
from homnc_core.instance import Instance
from pipeline import setting_types as converters
from pipeline.families.building.demand import Demand, DemandSettings
from pipeline.families.building.portable_random import Indices, Stream, power

# The mass of size 1. Those of all sizes still add up within int64.
_TOP_MASS = 2**42


@dataclass(frozen=True)
class SizeSettings:
    max_size: Annotated[int, converters.whole(1, 10**6)]
    size_skew: Annotated[float, converters.real(0, 10)]


@dataclass(frozen=True)
class SyntheticSettings(DemandSettings, SizeSettings):
    """What the families share that make up their caches, users and requests."""

    caches: converters.Caches
    users: converters.Users
    capacity: converters.Capacity
    spread: converters.Share


def capacities(caches: int, capacity: int, spread: float) -> Indices:
    """Return capacities that fall evenly from `capacity` to (1 − `spread`) times that."""
    fall = product(np.arange(caches), np.full(caches, round(capacity * spread)))
    return integers(capacity - fall // max(caches - 1, 1))


def drawn_sizes(settings: SizeSettings, contents: int, seed: int) -> Indices | None:
    """A size k has a chance in proportion to k^−`size_skew`, whatever the content's popularity."""
    if settings.max_size == 1:
        return None
    mass = np.rint(_TOP_MASS / power(np.arange(1, settings.max_size + 1), settings.size_skew))
    ends = mass.astype(np.int64).cumsum()
    return ends.searchsorted(Stream(seed, "sizes").below(int(ends[-1]), contents), side="right") + 1


def assemble(
    links: Rows,
    capacity: Indices,
    demand: Demand,
    contents: int | pa.Array,
    *,
    cache_names: pa.Array | None = None,
    user_names: pa.Array | None = None,
    positions: Positions | None = None,
    gain: Rationals | None = None,
    size: Integers | None = None,
) -> Instance:
    """Return the instance. `contents` is their names or their number; what has no name is numbered."""
    return Instance(
        InstanceData(
            cache_names=numbered(len(capacity)) if cache_names is None else cache_names,
            user_names=numbered(len(links)) if user_names is None else user_names,
            content_names=numbered(contents) if isinstance(contents, int) else contents,
            capacity=capacity,
            links=links,
            weight=demand.weight,
            profile=demand.profile.astype(np.int32),
            profiles=demand.profiles,
            positions=positions,
            gain=gain,
            size=size,
        )
    )
