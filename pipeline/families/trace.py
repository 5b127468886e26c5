"""A request log, whose users are put at real positions near real sites, or at random in the plane."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from homnc_core.arrays.exact import Integers, Rationals, integers, product
from homnc_core.arrays.rows import Rows
from homnc_core.data import Positions
from homnc_core.errors import InputError
from homnc_core.formats.logs.reading import Batch, LogReader
from homnc_core.formats.logs.totals import Totals, add_up
from homnc_core.formats.messages import shown, warn
from homnc_core.formats.options import Options
from homnc_core.instance import Instance
from pipeline import setting_types as converters
from pipeline.families import Workload
from pipeline.families.building import log_order, scatter
from pipeline.families.building.assembly import SizeSettings, assemble, capacities, drawn_sizes
from pipeline.families.building.demand import Demand
from pipeline.families.building.places import chord, gains_by_distance, links_within, on_earth
from pipeline.families.building.portable_random import Floats, Indices, Named, Stream
from pipeline.families.building.scatter import PlaceBy, Scatter
from pipeline.families.inputs import sites as site_tables
from pipeline.families.inputs.reader_options import SEPARATORS, Conditions, Separator, TableSettings
from pipeline.families.inputs.request_log import RequestLog
from pipeline.families.inputs.sites import Places, read_positions, read_sites

USUAL_CACHES = 8
_USUAL_CAPACITY = 20
# With a smaller share of the users in reach of a cache, the places are probably not as meant.
_HARDLY_ANY = 0.1

_Column = Annotated[str | None, converters.optional(converters.text)]


@dataclass(frozen=True)
class Settings(TableSettings, SizeSettings):
    path: converters.InputPath
    user_column: _Column
    content_column: _Column
    count_column: _Column
    time_column: _Column
    keep: Conditions
    separator: Separator
    deal_to: Annotated[int | None, converters.optional(converters.users)]
    users: Annotated[int | None, converters.optional(converters.users)]
    contents: Annotated[int | None, converters.optional(converters.contents)]
    train: Annotated[float | None, converters.optional(converters.real(0, 1))]
    size_unit: Annotated[int | None, converters.optional(converters.whole(1, 10**15))]
    size_column: _Column
    sites: converters.InputPath
    capacity_column: _Column
    positions: converters.InputPath
    position_user_column: _Column
    scatter: Annotated[str, converters.choice(Scatter)]
    place_by: Annotated[str, converters.choice(PlaceBy)]
    radius: Annotated[float, converters.real(0, 10**8)]
    max_gain: converters.MaxGain
    caches: Annotated[int | None, converters.optional(converters.caches)]
    capacity: converters.Capacity
    spread: converters.Share

    def __post_init__(self) -> None:
        if self.path is None:
            raise InputError("family.path=null: name the request log, as in family.path=access.log.")
        for column, table in {"capacity_column": "sites", "position_user_column": "positions"}.items():
            if getattr(self, column) is not None and getattr(self, table) is None:
                raise InputError(f"family.{column} names a column of family.{table}. Give that table too.")
        if self.place_by == PlaceBy.NAME and self.positions is not None:
            raise InputError(
                "family.place_by=name is for made-up places. With family.positions, name the users' column "
                "by family.position_user_column instead."
            )
        mapped = "size" in dict(self.log_options.columns)
        if self.max_size > 1 and (self.size_unit or self.size_column or mapped):
            raise InputError(
                f"family.max_size={self.max_size} draws sizes, but they are also taken from the log. "
                "Leave it out, or leave out family.size_unit and family.size_column."
            )

    @property
    def columns(self) -> tuple[str | None, str | None, str | None]:
        return self.user_column, self.content_column, self.count_column

    @property
    def log_options(self) -> Options:
        options = self.options(lambda ours: ours not in site_tables.COLUMNS)
        return replace(options, separator=SEPARATORS.get(self.separator or "", self.separator))

    @property
    def place_options(self) -> Options:
        return self.options(lambda ours: ours in site_tables.COLUMNS)


def workload(settings: Settings, seed: int, in_order: bool) -> Workload:
    """The whole log decides the users, contents and links, so that they are the same for every `train`."""
    log, sites = _log(settings, seed, keep=in_order), _sites(settings)
    users = _busiest(log.totals, log.users, settings.users)
    links, gain, positions = _links(settings, sites, log.users, users, seed)
    by_content = replace(log.totals, user=log.totals.content, content=log.totals.user)
    contents = _busiest(by_content, log.contents, settings.contents)
    gain = None if gain is None else gain.take(links.entries(users))
    links, positions = links.take(users), replace(positions, users=positions.users[users])
    _warn_of_reach(links, sites, settings)
    capacity = capacities(len(positions.caches), settings.capacity, settings.spread)
    if sites is not None and sites.capacity is not None:
        capacity = sites.capacity
    size = _sizes(settings, log, contents, int(capacity.max()), seed)

    def kept(batch: Batch) -> Batch:
        return _restricted(batch, users, contents) if settings.users or settings.contents else batch

    def instance(totals: Totals) -> Instance:
        names = log.users.take(users)
        profiles, weights = totals.profiles(names)
        return assemble(
            links,
            capacity,
            Demand(profiles, np.arange(len(links)), weights),
            log.contents.take(contents),
            cache_names=None if sites is None else sites.names,
            user_names=names,
            positions=positions,
            gain=gain,
            size=size,
        )

    if settings.train is None and not in_order:
        whole = kept(Batch(log.totals.user, log.totals.content, log.totals.count))
        assert whole.count is not None
        return Workload(instance(Totals(whole.user, whole.content, whole.count)))
    if settings.train is None:
        parts: tuple[Iterable[Batch], ...] = (log.batches(),)
    else:
        parts = log_order.split(log.batches(), log.requests, settings.train)
    phases: list[Iterable[Batch]] = [list(map(kept, part)) if in_order else map(kept, part) for part in parts]
    totals = [add_up(phase) for phase in phases]
    if settings.train and log.requests and not totals[0].requests:
        warn(f"family.train={settings.train:g} leaves no request of {settings.path} to train on. Raise it.")
    seen, *unseen = map(instance, totals)
    arrivals = log_order.arrivals(map(list, phases)) if in_order else None
    return Workload(seen, unseen[0] if unseen else None, arrivals)


def try_inputs(points: Sequence[Settings]) -> None:
    by_log: dict[object, list[Settings]] = {}
    for each in points:
        columns = *each.columns, each.size_column, each.time_column, *(each.keep or ())
        reading = each.path, columns, each.log_options, each.deal_to, not each.size_unit
        by_log.setdefault(reading, []).append(each)
    for sharing in by_log.values():
        settings = max(sharing, key=lambda each: each.train is not None)
        log = _log(settings, seed=0)
        if settings.train is not None and log.totals.count.which is not None:
            for batch in log.batches():
                batch.whole_counts("family.train")
        by_positions = {
            (it.positions, it.position_user_column, it.place_options, it.users): it for it in sharing
        }
        for settings in (each for each in by_positions.values() if each.positions is not None):
            _positions(settings, log.users, _busiest(log.totals, log.users, settings.users))
    by_sites = {(it.sites, it.caches, it.capacity_column, it.place_options): it for it in points}
    for settings in by_sites.values():
        _sites(settings)


def _log(settings: Settings, seed: int, keep: bool = False) -> RequestLog:
    assert settings.path is not None
    order_matters = keep or settings.train is not None
    reader = LogReader(
        settings.path,
        *settings.columns,
        options=settings.log_options,
        has_users=not settings.deal_to,
        sizes=settings.size_unit is not None,
        size=settings.size_column,
        time=settings.time_column,
        keep=settings.keep or (),
        watches_order=order_matters,
    )
    log = RequestLog(reader, settings.deal_to, seed, keep)
    if order_matters:
        log.warn_of_order()
    return log


def _sizes(
    settings: Settings, log: RequestLog, contents: Indices, capacity: int, seed: int
) -> Integers | None:
    """Return the sizes of the kept contents. Bytes are rounded up to whole units, and to at least one."""
    if log.bytes is None:
        drawn = drawn_sizes(settings, len(log.contents), seed)
        return None if drawn is None else drawn[contents]
    unit = settings.size_unit or 1
    size = integers(np.maximum(-(-log.bytes[contents] // unit), 1))
    too_large = np.count_nonzero(size > capacity)
    if capacity and 2 * too_large > len(size):
        named = "the largest capacity" if settings.capacity_column else f"family.capacity={capacity}"
        warn(
            f"{too_large:,} of {len(size):,} contents fit in no cache: {named} "
            f"is {capacity * unit:,} bytes. Raise it, or family.size_unit."
        )
    return size


def _sites(settings: Settings) -> Places | None:
    if settings.sites is None:
        return None
    sites = read_sites(settings.sites, settings.place_options, settings.capacity_column)
    if settings.capacity_column and (settings.capacity != _USUAL_CAPACITY or settings.spread):
        warn("family.capacity and family.spread are not used, because of family.capacity_column.")
    if len(sites.degrees) < (settings.caches or 0):
        raise InputError(
            f"family.caches={settings.caches}: {settings.sites} has {len(sites.degrees):,} sites. "
            "Give at most that, or null for all."
        )
    return sites.first(settings.caches)


def _positions(settings: Settings, users: pa.Array, kept: Indices) -> tuple[Floats | None, Indices]:
    """Return the listed positions, and the row of each user. By name, only those who are kept need one."""
    if settings.positions is None:
        return None, np.arange(len(users))
    listed = read_positions(settings.positions, settings.place_options, settings.position_user_column)
    if listed.names is None:
        return listed.degrees, np.arange(len(users)) % len(listed.degrees)
    row = pc.index_in(users.cast(listed.names.type), listed.names)
    if len(missing := users.take(kept).filter(row.take(kept).is_null())):
        raise InputError(
            f"{settings.positions} has no position for {len(missing):,} of {len(kept):,} users, such as "
            f"{shown(missing[0].as_py())}. Its first name is {shown(listed.names[0].as_py())}. "
            "Add them, or check family.position_user_column."
        )
    return listed.degrees, row.fill_null(0).to_numpy()


def _links(
    settings: Settings, listed: Places | None, names: pa.Array, kept: Indices, seed: int
) -> tuple[Rows, Rationals | None, Positions]:
    """Return each user's caches, their gains, and where all of them are."""
    sites, users = None if listed is None else listed.degrees, len(names)
    positions, place = _positions(settings, names, kept)
    known = positions if sites is None else sites
    in_degrees = known is not None
    if sites is None:
        sites = scatter.in_box(Stream(seed, "caches"), settings.caches or USUAL_CACHES, known)
    by_name = settings.place_by == PlaceBy.NAME
    stream = Named(seed, "users", names.to_pylist()) if by_name else Stream(seed, "users")
    if positions is None and settings.scatter == Scatter.SITES:
        points = scatter.near_sites(stream, users, sites, settings.radius, in_degrees)
        positions = scatter.as_degrees(points) if in_degrees else points
    else:
        positions = scatter.in_box(stream, users, known) if positions is None else positions
        points = on_earth(positions) if in_degrees else positions
    centres, radius = (on_earth(sites), chord(settings.radius)) if in_degrees else (sites, settings.radius)
    links = links_within(points, centres, radius).take(place)
    gain = gains_by_distance(links, points[place], centres, radius, settings.max_gain)
    if in_degrees:
        return links, gain, Positions(sites[:, ::-1], positions[place, ::-1], in_degrees=True)
    return links, gain, Positions(sites, positions[place])


def _warn_of_reach(links: Rows, sites: Places | None, settings: Settings) -> None:
    linked = np.count_nonzero(links.lengths)
    in_box = settings.positions is None and settings.scatter == Scatter.BOX
    far = scatter.far_site(sites.degrees) if sites and in_box and 2 * linked < len(links) else None
    if linked >= _HARDLY_ANY * len(links) and not far:
        return
    near_sites = ", or give family.scatter=sites, which puts the users near the sites."
    advice = "Raise it" + (near_sites if in_box else ".")
    if sites and far:
        site, metres = far
        name = site if sites.names is None else shown(sites.names[site].as_py())
        advice = (
            f"The users are scattered over the box round all sites, and the site {name} ({sites.row(site)}, "
            f"at {sites.degrees[site, 0]:g}, {sites.degrees[site, 1]:g}) lies {metres / 1000:,.0f} km "
            f"from most others. Remove it{near_sites}"
        )
    elif sites and settings.positions is not None:
        advice = "Raise it, and check that the sites and the positions are of one region."
    who = f"Only {linked:,} of {len(links):,} users are" if linked else "No user is"
    warn(f"{who} within family.radius={settings.radius:g} metres of a cache. {advice}")


def _busiest(totals: Totals, users: pa.Array, most: int | None) -> Indices:
    """Return, in the log's order, the users with the most requests. Of equals, the first in the log win."""
    if most is None:
        return np.arange(len(users))
    weights = totals.profiles(users)[1]
    common = math.lcm(*np.unique(weights.denominator).tolist())
    requests = product(weights.numerator, integers(common // weights.denominator.astype(object)))
    return np.sort((-requests).argsort(kind="stable")[:most])


def _restricted(batch: Batch, users: Indices, contents: Indices) -> Batch:
    """Return the rows of these users for these contents, which are numbered again from 0."""
    rows = np.flatnonzero(np.isin(batch.user, users) & np.isin(batch.content, contents))
    some = batch.take(rows)
    user, content = users.searchsorted(some.user), contents.searchsorted(some.content)
    return replace(some, user=user.astype(np.int32), content=content.astype(np.int32))
