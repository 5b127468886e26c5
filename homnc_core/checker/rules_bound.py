"""The checker's own reduction of rules to an instance with none. `docs/certificates.md` defines it.

Each allocation that keeps the rules maps to one of the reduced instance that is worth exactly `offset`
less, whatever a filler is worth. So a bound there, plus the offset, is a bound under the rules.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from homnc_core.arrays.exact import integers, reduce_rows
from homnc_core.arrays.rows import Rows
from homnc_core.checker.certificate.bound import proven_bound
from homnc_core.checker.certificate.document import fields, items, whole
from homnc_core.checker.certificate.extensions import rationals, with_least_sizes
from homnc_core.checker.certificate.limits import SPARE_BITS
from homnc_core.checker.certificate.merging import distinct_rows
from homnc_core.checker.certificate.part import Indices
from homnc_core.checker.faults import OTHER_INSTANCE, OtherInstanceError, require, within_limit
from homnc_core.checker.gains import hits_and_value
from homnc_core.data import InstanceData, Profiles, numbered
from homnc_core.instance import Instance
from homnc_core.rules import Rules, rules_id

FORMAT_VERSION = 3
_FILLER_BITS, _LINK_BITS = 25, 27
_HELD, _BANNED, _PINNED = 1, 2, 3


def proven_bound_under(instance: Instance, rules: Rules, certificate: Any) -> Fraction:
    """Return a value that no allocation exceeds under rules that can be met, or raise `CertificateError`."""
    keys = "format_version", "instance_id", "rules_id", "filler_value", "reduced"
    version, of_instance, of_rules, filler, inner = fields(certificate, "it", *keys)
    require(version == FORMAT_VERSION, f"one for rules has the format_version {FORMAT_VERSION}")
    if of_instance != instance.instance_id:
        raise OtherInstanceError(OTHER_INSTANCE)
    require(of_rules == rules_id(rules), "it is for other rules")
    top, bottom = items(filler, "'filler_value'", 2)
    bits = SPARE_BITS << 12
    filler = Fraction(whole(top, "a filler's value", bits), whole(bottom, "its unit", bits, 1))
    smaller, offset = reduced(instance, rules, filler)
    return proven_bound(smaller, inner) + offset


@dataclass(frozen=True)
class _Cache:
    """`twins` says for each twin's number whether it is only for held copies. `growth` places are extra.

    The ascending contents `marked` have the `marks`.
    """

    twins: dict[int, bool]
    growth: int
    marked: Indices
    marks: Indices


def reduced(instance: Instance, rules: Rules, filler_value: Fraction) -> tuple[Instance, Fraction]:
    """Return the reduced instance and the offset."""
    given, numbers = instance._data, {name: number for number, name in enumerate(instance.contents)}

    def listed(copies: Any) -> list[set[int]]:
        names = ((copies or {}).get(cache, ()) for cache in instance.caches)
        return [{numbers[name] for name in each if name in numbers} for each in names]

    held, pinned, banned = map(listed, (rules.current, rules.pin, rules.ban))
    pins = Rows.from_lists(map(list, pinned))
    left = given.capacity - reduce_rows(np.add, instance.sizes[pins.index], pins.start)
    data = with_least_sizes(replace(given, capacity=np.maximum(left, 0)))
    spare = (rules.extra or 0) + int(np.minimum(left, 0).sum())

    caches, capacities = [], dict[str, int]()
    for cache, name in enumerate(instance.caches):
        most = rules.max_new.get(name) if isinstance(rules.max_new, Mapping) else rules.max_new
        new = len(numbers) if most is None else most - len(pinned[cache] - held[cache])
        places = own = int(data.capacity[cache])
        if given.size is None:
            overfull = min(int(left[cache]), 0)
            places += spare if rules.max_extra is None else min(spare, rules.max_extra + overfull)
            usable = new + len(held[cache] - pinned[cache] - banned[cache])
            places = min(places, usable, len(numbers) - len(pinned[cache]))
        elif new:
            new = places
        twins = {}
        for kind, room in (("any", min(places, new)), ("held", places - new)):
            if room > 0:
                twins[len(capacities)], capacities[f"{kind} {name}"] = kind == "held", room
        mark = dict.fromkeys(held[cache] if places > new else (), _HELD)
        mark |= dict.fromkeys(banned[cache], _BANNED) | dict.fromkeys(pinned[cache], _PINNED)
        marked, marks = np.array(sorted(mark.items()), np.int64).reshape(-1, 2).T
        caches.append(_Cache(twins, max(0, places - own), marked, marks))

    users, fillers = _Users(data, caches), 0
    if (growth := sum(cache.growth for cache in caches)) > spare:
        within_limit(growth, _FILLER_BITS, "fillers")
        gain = max((gain for links in users.links for gain in links.values()), default=Fraction(1))
        for own_cache in filter(lambda cache: cache.growth, caches):
            contents = len(numbers) + fillers + np.arange(own_cache.growth)
            links = dict.fromkeys([*own_cache.twins, len(capacities)], gain)
            users.add(links, filler_value / gain, users.profile(contents, np.ones_like(contents)))
            fillers += own_cache.growth
        capacities["pool"] = spare
    names = [_prefixed("content ", given.content_names), _prefixed("filler ", numbered(fillers))]
    offset = hits_and_value(given, pins)[1] - fillers * filler_value
    return Instance(users.data(capacities, pa.concat_arrays(names))), offset


class _Users:
    """The reduced users, whose `links` map twins to gains. A request is worth a count times a rate."""

    def __init__(self, data: InstanceData, caches: list[_Cache]) -> None:
        self._data, self._caches = data, caches
        self.links: list[dict[int, Fraction]] = []
        self._rates: list[Fraction] = []
        self._profile_of: list[int] = []
        self._profiles: list[tuple[Indices, Indices]] = []
        self._numbers: dict[tuple[int, bytes], int] = {}
        self._size = 0
        self._named = np.zeros(len(data.content_names), bool)
        for cache in caches:
            self._named[cache.marked] = True
        users = list(self._wanting())
        for split in (self._named_pieces, self._other_requests):
            known: dict[Any, list[tuple[dict[int, Fraction], int]]] = {}
            for rate, profile, links in users:
                if (profile, links) not in known:
                    known[profile, links] = list(split(profile, links))
                for piece_links, piece_profile in known[profile, links]:
                    self.add(piece_links, rate, piece_profile)

    def add(self, links: dict[int, Fraction], rate: Fraction, profile: int) -> None:
        self._size += len(links)
        within_limit(self._size, _LINK_BITS, "links once users are split by the rules")
        self.links.append(links)
        self._rates.append(rate)
        self._profile_of.append(profile)

    def profile(self, contents: Indices, count: Indices) -> int:
        self._profiles.append((contents, count))
        return len(self._profiles) - 1

    def data(self, capacities: dict[str, int], content_names: pa.Array) -> InstanceData:
        wanted = Rows.from_lists(contents for contents, _ in self._profiles)
        count = np.concatenate([np.zeros(0, np.int64), *(count for _, count in self._profiles)])
        ones = np.ones(len(wanted), np.int64)
        profiles, _ = Profiles.from_entries(wanted.owner, wanted.index, count, len(wanted), ones)
        gains = [gain for links in self.links for gain in links.values()]
        return InstanceData(
            cache_names=pa.array(list(capacities), pa.large_string()),
            user_names=numbered(len(self.links)),
            content_names=content_names,
            capacity=integers(list(capacities.values())),
            links=Rows.from_lists(map(list, self.links)),
            weight=rationals(self._rates),
            profile=np.array(self._profile_of, np.int32),
            profiles=profiles,
            gain=None if self._data.gain is None else rationals(gains),
            size=self._data.size,
        )

    def _wanting(self) -> Iterator[tuple[Fraction, int, tuple[tuple[int, Any], ...]]]:
        """Yield the rate, the profile and the links of each user who can gain anything."""
        data = self._data
        for user, profile in enumerate(data.profile.tolist()):
            places = range(*data.links.start[user : user + 2])
            gains = [1 if data.gain is None else data.gain[link] for link in places]
            links = tuple(link for link in zip(data.links[user].tolist(), gains, strict=True) if link[1])
            if links and data.weight[user]:
                yield data.weight[user] * data.profiles.scale[profile], profile, links

    def _named_pieces(self, profile: int, links: Any) -> Iterator[tuple[dict[int, Fraction], int]]:
        """Yield a piece for each way in which the caches in reach mark a content that the user wants."""
        entries, contents = self._requests(profile, named=True)
        marks = np.zeros((len(entries), len(links)), np.int8)
        for column, (cache, _) in enumerate(links):
            own = self._caches[cache]
            place = own.marked.searchsorted(contents)
            marks[:, column] = np.append(own.marks, 0)[place] * (np.append(own.marked, -1)[place] == contents)
        piece, first = distinct_rows(np.arange(len(entries) + 1) * len(links), marks.ravel())
        members = Rows.from_pairs(piece, entries, len(first))
        for number in first.argsort().tolist():
            key = profile, members[number].tobytes()
            yield self._open(links, marks[first[number]].tolist()), self._shared(key, members[number])

    def _other_requests(self, profile: int, links: Any) -> Iterator[tuple[dict[int, Fraction], int]]:
        if len(entries := self._requests(profile, named=False)[0]):
            yield self._open(links, [0] * len(links)), self._shared((profile, b""), entries)

    def _requests(self, profile: int, named: bool) -> tuple[Indices, Indices]:
        requests = self._data.profiles.contents
        chosen = np.flatnonzero(self._named[requests[profile]] == named)
        return requests.start[profile] + chosen, requests[profile][chosen]

    def _shared(self, key: tuple[int, bytes], entries: Indices) -> int:
        if key not in self._numbers:
            profiles = self._data.profiles
            self._numbers[key] = self.profile(profiles.contents.index[entries], profiles.count[entries])
        return self._numbers[key]

    def _open(self, links: Any, marks: list[int]) -> dict[int, Fraction]:
        """Return the twins that may store a content with these marks, with their gains over a pinned copy."""
        marked = list(zip(links, marks, strict=True))
        served = max((gain for (_, gain), mark in marked if mark == _PINNED), default=0)
        return {
            number: gain - served
            for (cache, gain), mark in marked
            if gain > served and mark != _BANNED
            for number, only_held in self._caches[cache].twins.items()
            if mark == _HELD or not only_held
        }


def _prefixed(prefix: str, names: pa.Array) -> pa.Array:
    text = pa.large_string()
    return pc.binary_join_element_wise(pa.scalar(prefix, text), names, pa.scalar("", text))
