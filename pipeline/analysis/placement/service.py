"""Which cache serves which request, added up by cache, by copy, by user and by content.

A request goes to the cache of the greatest gain that has the content, and equals share it evenly. Amounts are
floats: shares of all requests, by weight. The cost is, for each link, the shorter of the user's requests and
the cache's contents. Users with the same requests and links are counted once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Rationals, largest, product
from homnc_core.arrays.rows import Rows, firsts
from homnc_core.data import InstanceData

Floats = NDArray[np.float64]
Indices = NDArray[Any]

_BATCH = 1 << 20
# A user with fewer requests costs less than looking for others like her.
_LONG_PROFILE = 32


@dataclass(frozen=True, eq=False)
class Service:
    """Arrays by user, by content, by copy (an entry of the placement) and by cache.

    `cache_value` and `cache_loss` count each hit by its gain, as shares of the value. The loss is what would
    go if the cache alone were emptied. A cache is `complete` if it holds all that its users ask for.
    """

    user_share: Floats
    user_hit_ratio: Floats
    content_share: Floats
    content_hits: Floats
    copy_hits: Floats
    cache_hits: Floats
    cache_value: Floats
    cache_loss: Floats
    complete: NDArray[np.bool_]


def measure(data: InstanceData, stored: Rows) -> Service:
    links, requests = data.links, data.profiles.contents
    caches, contents = len(stored), len(data.content_names)
    share, probability = _relative(data.weight), _probabilities(data)
    share /= share.sum() or 1
    gain = np.ones(len(links.index)) if data.gain is None else _relative(data.gain)
    stand_in = _stand_ins(data, gain)
    group_share = np.bincount(stand_in, share, len(links))
    user_of, holder = links.owner, stored.owner

    ratio, copy_hits = np.zeros(len(links)), np.zeros(len(stored.index))
    value, loss, matched = np.zeros(caches), np.zeros(caches), np.zeros(len(gain))
    counted = stand_in[user_of] == user_of
    for link, entry, copy in _matches(data, stored, np.flatnonzero(counted)):
        np.add.at(matched, link, 1)
        key = user_of[link].astype(np.int64) << 32 | entry
        order = key.argsort(kind="stable") if data.gain is None else np.lexsort((-gain[link], key))
        link, entry, copy, first = link[order], entry[order], copy[order], firsts(key[order])
        user, request, leader = user_of[link], first.cumsum() - 1, np.flatnonzero(first)
        amount, offered = group_share[user] * probability[entry], gain[link]
        is_best = offered == offered[leader][request]
        served = amount * is_best / np.bincount(request, is_best)[request]
        runner_up = np.append(offered * ~first, 0)[leader + 1]
        np.add.at(ratio, user[leader], probability[entry[leader]])
        np.add.at(copy_hits, copy, served)
        np.add.at(value, holder[copy], served * offered)
        np.add.at(loss, holder[copy[leader]], amount[leader] * (offered[leader] - runner_up))

    asked = requests.lengths[data.profile]
    lacking = counted & (matched < asked[user_of]) & (group_share[user_of] > 0)
    profile_share = np.bincount(data.profile, share, len(requests))
    return Service(
        user_share=share,
        user_hit_ratio=np.where(asked > 0, ratio[stand_in], np.nan),
        content_share=_sums(requests.index, profile_share[requests.owner] * probability, contents),
        content_hits=_sums(stored.index, copy_hits, contents),
        copy_hits=copy_hits,
        cache_hits=_sums(holder, copy_hits, caches),
        cache_value=value / (value.sum() or 1),
        cache_loss=loss / (value.sum() or 1),
        complete=np.bincount(links.index[lacking], minlength=caches) == 0,
    )


def _sums(index: Indices, values: Floats, size: int) -> Floats:
    return np.bincount(index, values, size).astype(np.float64)


def _relative(numbers: Rationals) -> Floats:
    """Return floats in proportion to the numbers, however large or small those are."""
    if numbers.numerator.dtype != object and numbers.denominator.dtype != object:
        return np.asarray(numbers.numerator / numbers.denominator)
    exact = [numbers[at] for at in range(len(numbers))]
    most = max(exact) or 1
    return np.array([float(each / most) for each in exact])


def _probabilities(data: InstanceData) -> Floats:
    profiles = data.profiles
    scale = profiles.scale.take(profiles.contents.owner)
    top = profiles.count if largest(scale.numerator) == 1 else product(profiles.count, scale.numerator)
    return np.asarray(top / scale.denominator, np.float64)


def _stand_ins(data: InstanceData, gain: Floats) -> Indices:
    """Return, for each user, the first one with the same requests, links and gains."""
    profile, start = data.profile, data.links.start
    shared = (np.bincount(profile)[profile] > 1) & (data.profiles.contents.lengths[profile] > _LONG_PROFILE)
    stand_in, known = np.arange(len(profile)), dict[tuple[int, bytes, bytes], int]()
    for user in np.flatnonzero(shared).tolist():
        key = profile[user], data.links[user].tobytes(), gain[start[user] : start[user + 1]].tobytes()
        stand_in[user] = known.setdefault(key, user)
    return stand_in


def _matches(data: InstanceData, stored: Rows, links: Indices) -> Iterator[tuple[Indices, ...]]:
    """Yield each link with each request that it can serve, and the copy. A user's links come together."""
    requests, user = data.profiles.contents, data.links.owner[links]
    profile, cache = data.profile[user], data.links.index[links]
    asked, held = requests.lengths[profile], stored.lengths[cache]
    request_keys, copy_keys = _keys(requests), _keys(stored)
    batch = np.minimum(asked, held).cumsum() // _BATCH
    batch = np.maximum.accumulate(batch * firsts(user))
    for first, last in pairwise([*np.flatnonzero(firsts(batch)).tolist(), len(links)]):
        places, by_request = np.arange(first, last), asked[first:last] <= held[first:last]
        asking, holding = places[by_request], places[~by_request]
        entry, copy = requests.entries(profile[asking]), stored.entries(cache[holding])
        asking, holding = asking.repeat(asked[asking]), holding.repeat(held[holding])
        entries = np.append(entry, _find(request_keys, profile[holding], stored.index[copy]))
        copies = np.append(_find(copy_keys, cache[asking], requests.index[entry]), copy)
        found = (entries >= 0) & (copies >= 0)
        yield links[np.append(asking, holding)[found]], entries[found], copies[found]


def _keys(rows: Rows) -> Indices:
    """Return a number for each entry, ascending, and then one above them all."""
    return np.append(rows.owner.astype(np.int64) << 32 | rows.index, 2**63 - 1)


def _find(keys: Indices, row: Indices, index: Indices) -> Indices:
    wanted = row.astype(np.int64) << 32 | index
    place = keys.searchsorted(wanted)
    return np.where(keys[place] == wanted, place, -1)
