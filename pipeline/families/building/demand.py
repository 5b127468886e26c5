"""Zipf demand, shared by the families that make up their requests."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from homnc_core.arrays.exact import Rationals
from homnc_core.arrays.sorting import sort_entries
from homnc_core.data import Profiles
from pipeline import setting_types as converters
from pipeline.families.building.portable_random import Indices, Stream, power

# The most popular content's mass. The masses of the largest catalogue still add up within int64.
TOP_MASS = 2**35

_Places = NDArray[np.int32]
_Entries = tuple[_Places, _Places, Indices]


class Weights(StrEnum):
    TRAFFIC = "traffic"
    EQUAL = "equal"


@dataclass(frozen=True)
class DemandSettings:
    contents: Annotated[int, converters.contents]
    support: Annotated[int | None, converters.optional(converters.contents)]
    zipf: Annotated[float, converters.real(0, 10)]
    taste: converters.Share
    regions: Annotated[int | None, converters.optional(converters.users)]
    max_count: Annotated[int, converters.whole(1, 10**6)]
    weights: Annotated[str, converters.choice(Weights)]

    def refuse_too_many_requests(self, users: int) -> None:
        if self.support is not None:
            requests = users * min(self.support, self.contents)
            converters.refuse_past_limit(requests, "requests", self, "users", "support")


@dataclass(frozen=True)
class Demand:
    """The distributions of requests, which of them is each user's, and each user's weight."""

    profiles: Profiles
    profile: Indices
    weight: Rationals


def zipf_demand(settings: DemandSettings, users: int, seed: int) -> Demand:
    mass = np.ceil(TOP_MASS / power(np.arange(1, settings.contents + 1), settings.zipf)).astype(np.int64)
    if settings.support is None:
        profile = np.zeros(users, np.int64)
        profiles, total = Profiles.from_entries(*_shared_requests(mass, settings.max_count), 1)
    else:
        profile = np.arange(users)
        profiles, total = Profiles.from_entries(*_personal_requests(mass, users, settings, seed), users)
    weight = total[profile] if settings.weights == Weights.TRAFFIC else np.ones(users, np.int64)
    return Demand(profiles, profile, Rationals.of(weight))


def as_floats(demand: Demand) -> Demand:
    """Round each probability to a double, and read it as a file's would be: by its shortest decimal form."""
    from homnc_core.formats.instances.demand import Requests, profiles_of
    from homnc_core.formats.values.number_column import from_arrow

    profiles = demand.profiles
    owner = profiles.contents.owner
    exact = profiles.scale.take(owner) * Rationals.of(profiles.count)
    rounded = from_arrow(pa.array(exact.floats()), str)
    requests = Requests(owner, profiles.contents.index, rounded, str)
    return replace(demand, profiles=profiles_of(requests, np.ones(len(profiles), bool), str)[0])


def _shared_requests(mass: Indices, least: int) -> _Entries:
    count = np.rint(mass / mass[-1] * least).astype(np.int64)
    return np.zeros(len(mass), np.int32), np.arange(len(mass), dtype=np.int32), count


def _personal_requests(mass: Indices, users: int, settings: DemandSettings, seed: int) -> _Entries:
    """Return which user wants which content, and how often.

    A user draws one rank from each band, by mass, so it has exactly `support` different ones. Its count
    is uniform from 1 to `max_count`, times the band's mass over the last band's. So a rank's expected
    count is proportional to its mass, whichever band it is in.
    """
    support = min(settings.support or settings.contents, settings.contents)
    before = np.concatenate([[0], mass.cumsum()])
    edge = before[_bands(mass, before, support)]
    band_mass = np.diff(edge)
    content = _by_taste(_ranks(Stream(seed, "ranks"), before, edge, users), settings, seed)
    count = Stream(seed, "counts").below(settings.max_count, users, support)
    count[:] = np.rint((count + 1) * (band_mass / band_mass[-1])).clip(min=1)
    return sort_entries(np.arange(users, dtype=np.int32).repeat(support), content.ravel(), count.ravel())


def _ranks(stream: Stream, before: Indices, edge: Indices, users: int) -> _Places:
    """Draw a rank for each user between each two edges. `before` is the mass before each rank."""
    point = stream.below(np.diff(edge), users, len(edge) - 1)
    point += edge[:-1]
    # Band by band, the search stays within the processor's cache.
    return before[1:].searchsorted(point.T, side="right").T.astype(np.int32, order="C")


def _bands(mass: Indices, before: Indices, bands: int) -> Indices:
    """Return where the bands of ranks start, and where the last ends.

    A rank that outweighs an equal share of what is left has a band to itself. The others are cut into
    bands of about equal mass.
    """
    band = np.arange(bands)
    share = (before[-1] - before[:bands]) // (bands - band)
    alone = int((mass[:bands] <= share).argmax())
    start = before.searchsorted(before[alone] + (band - alone).clip(min=0) * share[alone])
    start[:alone] = band[:alone]
    return np.append(start, len(mass))


def _by_taste(rank: _Places, settings: DemandSettings, seed: int) -> _Places:
    """Return the content at each rank in its user's own ranking.

    A share `taste` of the ranks lie on a circle in random order, which each region turns by its own
    amount. The other ranks are the same for all. Regions are runs of consecutive users.
    """
    stream = Stream(seed, "taste")
    lot = stream.uniform(settings.contents)
    circle = np.flatnonzero(lot < settings.taste)
    if not len(circle):
        return rank
    circle = circle[lot[circle].argsort(kind="stable")].astype(np.int32)
    seat = np.full(settings.contents, -1, np.int32)
    seat[circle] = np.arange(len(circle))
    users = len(rank)
    regions = min(settings.regions or users, users)
    turn = stream.below(len(circle), regions).astype(np.int32)[np.arange(users) * regions // users]
    seated = seat[rank]
    return np.where(seated < 0, rank, circle[(seated + turn[:, None]) % len(circle)])
