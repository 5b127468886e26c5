"""A network from topohub or from a file: caches at the best-connected nodes, reached within some hops."""

import json
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction
from functools import cache, lru_cache
from importlib import resources
from typing import Annotated, Any

import numpy as np
import pyarrow as pa
import topohub

from homnc_core.arrays.exact import Rationals
from homnc_core.arrays.rows import Rows, firsts
from homnc_core.data import Positions
from homnc_core.display import counted
from homnc_core.errors import InputError, suggestion
from homnc_core.formats.messages import note, shown, warn
from homnc_core.instance import Instance
from pipeline import setting_types as converters
from pipeline.families.building.assembly import SizeSettings, assemble, capacities, drawn_sizes
from pipeline.families.building.demand import DemandSettings, Weights, zipf_demand
from pipeline.families.building.places import along_the_ground
from pipeline.families.building.portable_random import Floats, Indices
from pipeline.families.inputs.reader_options import Encoding

COLLECTIONS = ("sndlib", "topozoo")
MICROSECONDS_PER_KM = 5  # Light in fibre.


class Gains(StrEnum):
    HOPS = "hops"
    LATENCY = "latency"


@dataclass(frozen=True)
class _Network:
    """Nodes in the file's order. `traffic` is what each sends and receives: all zero if it is unknown.

    `latency` has the whole microseconds of each entry of `neighbours`, if they were asked for.
    """

    names: list[str]
    neighbours: Rows
    traffic: list[Fraction]
    points: Floats | None
    latency: Indices | None


@cache
def networks() -> dict[str, str]:
    """Return the networks' keys, such as `topozoo/Abilene`, by their lower-case form."""
    keys = [
        f"{collection}/{file.name.removesuffix('.json')}"
        for collection in COLLECTIONS
        for file in (resources.files(topohub) / "data" / collection).iterdir()
        if file.name.endswith(".json")
    ]
    return {key.lower(): key for key in sorted(keys)}


def _key_or_file(value: Any) -> str:
    value = os.fspath(value) if isinstance(value, os.PathLike) else converters.text(value)
    typed = value.lower()
    if typed in networks():
        return networks()[typed]
    if os.path.isfile(path := os.path.expanduser(value)):
        return str(path)
    if named := [key for lower, key in networks().items() if lower.endswith(f"/{typed}")]:
        raise converters.BadSetting(f"name its collection too: {' or '.join(named)}.")
    raise converters.BadSetting(f"there is no such network or file. {suggestion(typed, networks().values())}")


@dataclass(frozen=True)
class Settings(DemandSettings, SizeSettings):
    network: Annotated[str, _key_or_file]
    caches: Annotated[int | None, converters.optional(converters.caches)]
    users: Annotated[int | None, converters.optional(converters.users)]
    capacity: converters.Capacity
    spread: converters.Share
    hops: Annotated[int, converters.whole(0, 1000)]
    gains: Annotated[str | None, converters.optional(converters.choice(Gains))]
    origin: Annotated[str | None, converters.optional(converters.text)]
    origin_distance: Annotated[float, converters.real(0, 10**6)]
    latency_column: Annotated[str | None, converters.optional(converters.text)]
    encoding: Encoding

    def __post_init__(self) -> None:
        names = _network(self).names
        nodes = len(names)
        if self.origin is not None and self.origin not in names:
            raise InputError(
                f"family.origin={shown(self.origin)}: {self.network} has no such node. "
                f"{suggestion(self.origin, names)}"
            )
        if self.caches is not None and self.caches > nodes:
            raise InputError(
                f"family.caches={self.caches}: {self.network} has {nodes} nodes. "
                "Give at most that, or null for a cache at each."
            )
        self.refuse_too_many_requests(self.users or nodes)


def input_paths(settings: Mapping[str, Any]) -> tuple[str, ...]:
    return () if str(settings.get("network")).lower() in networks() else ("network",)


def generate(settings: Settings, seed: int) -> Instance:
    network = _network(settings)
    nodes = len(network.names)
    sites = (-network.neighbours.lengths).argsort(kind="stable")[: settings.caches]
    users = settings.users or nodes
    home = np.arange(users) * nodes // users
    demand = zipf_demand(settings, users, seed)
    if settings.weights == Weights.TRAFFIC and any(network.traffic):
        demand = replace(demand, weight=_shares_of_traffic(network.traffic, home))
    names = pa.array(network.names, pa.large_string())
    links, gain = _within_hops(network.neighbours, sites, settings.hops), None
    converters.refuse_past_limit(int(links.lengths[home].sum()), "links", settings, "users", "caches", "hops")
    if settings.gains is not None:
        links, gain = _with_gains(network, links, sites, settings)
    positions = None
    if (points := network.points) is not None:
        # Most networks give longitude and latitude, and some only a drawing.
        positions = Positions(points[sites], points[home], in_degrees=not (abs(points) > (180, 90)).any())
    return assemble(
        links.take(home),
        capacities(len(sites), settings.capacity, settings.spread),
        demand,
        settings.contents,
        cache_names=names.take(sites),
        user_names=names.take(home) if users <= nodes else None,
        positions=positions,
        gain=None if gain is None else gain.take(links.entries(home)),
        size=drawn_sizes(settings, settings.contents, seed),
    )


def _with_gains(network: _Network, links: Rows, sites: Indices, settings: Settings) -> tuple[Rows, Rationals]:
    """Lengths are in thousandths of a hop or of a millisecond."""
    from pipeline.families.building.routes import Routes

    one_hop = np.full(len(network.neighbours.index), 1000)
    routes = Routes(network.neighbours, one_hop if network.latency is None else network.latency)
    origin = routes.remote_node() if settings.origin is None else network.names.index(settings.origin)
    to_origin = routes.distances(origin) + round(settings.origin_distance * 1000)
    if cut_off := np.count_nonzero(np.isinf(to_origin)):
        warn(
            f"{settings.network}: {cut_off:,} of {len(to_origin):,} nodes have no route to the origin, "
            f"{shown(network.names[origin])}. Their users reach no cache."
        )
    links, saved = routes.savings(links, sites, to_origin, settings.hops)
    return links, Rationals.of(saved, np.full(len(saved), 1000))


def _within_hops(neighbours: Rows, sites: Indices, hops: int) -> Rows:
    """Return, for each node, the sites at most `hops` links away."""
    from scipy import sparse

    nodes, marks = len(neighbours), np.ones(len(sites), bool)
    ones = np.ones(len(neighbours.index), bool)
    step = sparse.csr_array((ones, neighbours.index, neighbours.start), (nodes, nodes))
    reached = sparse.csr_array((marks, (sites, np.arange(len(sites)))), (nodes, len(sites)))
    for _ in range(hops):
        # A step may make far more links than memory holds, so they are bounded beforehand.
        in_reach = np.diff(reached.indptr).astype(np.int64)
        if (in_reach + step @ in_reach).clip(max=len(sites)).sum() > converters.MAX_ENTRIES:
            raise InputError(
                f"family.hops={hops}: that may make over {converters.MAX_ENTRIES:,} links. Lower it."
            )
        before, reached = reached.nnz, reached + step @ reached
        if reached.nnz == before:
            break
    node, site = reached.nonzero()
    return Rows.from_pairs(node, site, nodes)


def _shares_of_traffic(traffic: list[Fraction], home: Indices) -> Rationals:
    """Divide each node's traffic equally among its users."""
    residents = np.bincount(home, minlength=len(traffic)).clip(min=1)
    shares = [total / count for total, count in zip(traffic, residents.tolist(), strict=True)]
    top, bottom = [share.numerator for share in shares], [share.denominator for share in shares]
    return Rationals.of(top, bottom).take(home)


def _network(settings: Settings) -> _Network:
    timed = settings.gains == Gains.LATENCY
    if settings.network.lower() in networks():
        return _from_topohub(settings.network, timed)
    status = os.stat(settings.network)
    version = status.st_mtime_ns, status.st_size
    path = os.path.abspath(settings.network)
    return _from_file(path, settings.encoding, timed, settings.latency_column, version)


@lru_cache(maxsize=8)
def _from_file(
    path: str, encoding: str | None, timed: bool, column: str | None, version: tuple[int, int]
) -> _Network:
    """Links go both ways. A repeated link counts once, and a node's link to itself not at all."""
    from pipeline.families.inputs.networks import read_network

    graph = read_network(path, encoding, timed, column)
    place = {node: index for index, node in enumerate(graph)}
    ends = np.array([(place[a], place[b]) for a, b in graph.edges() if a != b], np.int64).reshape(-1, 2)
    neighbours = Rows.from_pairs(ends.ravel(), ends[:, ::-1].ravel(), len(place))
    nodes = [
        {str(key).lower(): value for key, value in data.items()} | {"id": node}
        for node, data in graph.nodes.items()
    ]
    labels = [str(node.get("label", node.get("name", node["id"]))) or str(node["id"]) for node in nodes]
    names = _distinct_names(labels, [node["id"] for node in nodes])
    if len(set(names)) < len(names):
        names = [f"{name} #{index}" for index, name in enumerate(names)]
    points = np.array([[_degrees(node.get(key)) for key in ("longitude", "latitude")] for node in nodes])
    links = counted(len(neighbours.index) // 2, "link")
    note(f"{path} is read as a network of {counted(len(names), 'node')} and {links}.")
    latency = None
    if timed:
        given = [data["latency"] for a, b, data in graph.edges(data=True) if a != b]
        latency = _of_neighbours(ends, _microseconds(np.array(given, float), ends, points, names, path))
    traffic = [Fraction(0)] * len(names)
    return _Network(names, neighbours, traffic, None if np.isnan(points).all() else points, latency)


def _microseconds(given: Floats, ends: Indices, points: Floats, names: list[str], path: str) -> Floats:
    """Return the latencies that the file gives in milliseconds, or if it gives none, those of fibre."""
    found = given * 1000
    if np.isnan(given).all():
        points = np.where(abs(points) > (180, 90), np.nan, points)
        first, second = points[ends[:, 0], ::-1], points[ends[:, 1], ::-1]
        fibre = along_the_ground(first, second) / 1000 * MICROSECONDS_PER_KM
        found = np.where(np.isnan(first + second).any(axis=1), np.nan, fibre)
        if not np.isnan(found).any():
            note(f"{path} gives no latency, so each link has that of fibre between its nodes' coordinates.")
    for a, b in ends[np.isnan(found)][:1]:
        raise InputError(
            f"{path}: the link from {shown(names[a])} to {shown(names[b])} has no latency. Give every link a "
            "latency in milliseconds (family.latency_column names another attribute), or every node a "
            "Latitude and a Longitude, or use family.gains=hops."
        )
    return found


def _of_neighbours(ends: Indices, microseconds: Floats) -> Indices:
    """Return a latency of at least 1 for each node's neighbours in turn. Of repeated links, the quickest."""
    key, latency = ends.ravel() << 32 | ends[:, ::-1].ravel(), np.rint(microseconds).clip(min=1).repeat(2)
    order = np.lexsort((latency, key))
    return latency[order][firsts(key[order])].astype(np.int64)


def _degrees(value: Any) -> float:
    return float(value) if isinstance(value, int | float) and abs(value) <= 180 else np.nan


@lru_cache(maxsize=256)
def _from_topohub(key: str, timed: bool) -> _Network:
    # `topohub.get` would leave the file open.
    topology = json.loads((resources.files(topohub) / "data" / f"{key}.json").read_bytes())
    place = {str(node["id"]): index for index, node in enumerate(topology["nodes"])}
    ends = np.array([[place[str(edge["source"])], place[str(edge["target"])]] for edge in topology["edges"]])
    traffic = [Fraction(0)] * len(place)
    for source, demands in topology["graph"]["demands"].items():
        for target, amount in demands.items():
            for end in (source, target):
                traffic[place[str(end)]] += Fraction(repr(amount))
    neighbours = Rows.from_pairs(ends.ravel(), ends[:, ::-1].ravel(), len(place))
    points = np.array([node["pos"] for node in topology["nodes"]], np.float64)
    # Twelve of SNDlib's networks have the pixels of a drawing, which topohub takes for degrees.
    if timed and (points == points.round()).all():
        raise InputError(
            f"family.network={key} has no latencies: its coordinates are those of a drawing, and not of "
            "a map. Use family.gains=hops."
        )
    kilometres = np.array([edge["dist"] for edge in topology["edges"]], np.float64)
    latency = _of_neighbours(ends, kilometres * MICROSECONDS_PER_KM) if timed else None
    names = _distinct_names([node["name"] for node in topology["nodes"]], list(place))
    return _Network(names, neighbours, traffic, points, latency)


def _distinct_names(names: list[Any], ids: list[Any]) -> list[str]:
    uses = Counter(names)
    return [str(name) if uses[name] == 1 else f"{name} #{own}" for name, own in zip(names, ids, strict=True)]
