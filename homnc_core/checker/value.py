"""The exact value of an allocation: the sum of w(u)·p(u,s) over the requests that a linked cache holds."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers, product, reduce_rows, summable
from homnc_core.arrays.rows import Rows, firsts, runs, starts
from homnc_core.arrays.sorting import sum_by_key
from homnc_core.data import InstanceData

_BATCH = 1 << 20
_LONG_PROFILE = 32


def value(data: InstanceData, stored: Rows) -> Fraction:
    """Return what the caches' contents are worth if every gain is 1: the weighted hits."""
    count, scale = summable(data.profiles.count), data.profiles.scale
    length = data.profiles.contents.lengths[data.profile]
    shared = shares_long_profile(data)
    hits = np.zeros(len(length), count.dtype)
    if shared.any():
        by_link = hits_by_link(data, count, stored, shared.nonzero()[0], data.links.index)
        hits[:] = reduce_rows(np.add, by_link, data.links.start)
    others = (~shared).nonzero()[0]
    for batch in runs(length[others].cumsum() // _BATCH):
        hits[others[batch]] = _hits_by_request(data, count, stored, others[batch])
    top = product(product(data.weight.numerator, scale.numerator[data.profile]), hits)
    return total(top, product(data.weight.denominator, scale.denominator[data.profile]))


def total(numerator: Integers, denominator: Integers) -> Fraction:
    """Add fractions: first those with one denominator, then in pairs, so that few numbers get long."""
    if numerator.dtype != object and denominator.dtype != object:
        common = np.gcd(numerator, denominator)
        numerator, denominator = numerator // common, denominator // common
    bottoms, tops = sum_by_key(denominator, numerator)
    terms = list(map(Fraction, tops.tolist(), bottoms.tolist()))
    while len(terms) > 1:
        terms = [sum(terms[at + 1 : at + 2], terms[at]) for at in range(0, len(terms), 2)]
    return terms[0] if terms else Fraction(0)


def _hits_by_request(data: InstanceData, count: Integers, stored: Rows, users: NDArray[np.int64]) -> Integers:
    """Return each user's count of hits. Sets of caches are compared as bit masks, 64 caches at a time."""
    requests, links = data.profiles.contents, data.links.take(users)
    profile = data.profile[users]
    adjacent = slice(requests.start[profile[0]], requests.start[profile[-1] + 1])
    entry = adjacent if (np.diff(profile) == 1).all() else requests.entries(profile)
    asked = Rows(starts(requests.lengths[profile]), requests.index[entry])
    hit = np.zeros(len(asked.index), bool)
    mask = np.min_scalar_type(2 ** min(len(stored), 64) - 1)  # Narrow masks stay in the processor's cache.
    holders = np.zeros(len(data.content_names), mask)
    holder = stored.owner

    order = (links.index >> 6).argsort(kind="stable")
    user, cache = links.owner[order], links.index[order].astype(np.int64)
    for block in runs(cache >> 6):
        lowest = cache[block.start] & ~63
        held = slice(stored.start[lowest], stored.start[min(lowest + 64, len(stored))])
        np.bitwise_or.at(holders, stored.index[held], (np.int64(1) << (holder[held] & 63)).astype(mask))
        begins = firsts(user[block]).nonzero()[0]
        reached = np.bitwise_or.reduceat(1 << (cache[block] & 63), begins).astype(mask)
        linked = user[block][begins]
        if 2 * len(linked) > len(users):
            everyone = np.zeros(len(users), mask)
            everyone[linked] = reached
            hit |= holders.take(asked.index) & everyone.repeat(asked.lengths) != 0
        else:
            theirs = asked.entries(linked)
            lengths = asked.start[linked + 1] - asked.start[linked]
            hit[theirs] |= holders[asked.index[theirs]] & reached.repeat(lengths) != 0
        holders[stored.index[held]] = 0
    return reduce_rows(np.add, count[entry] * hit, asked.start)


def shares_long_profile(data: InstanceData) -> NDArray[np.bool_]:
    """Mark the users for whom it is quicker to go through what their caches hold."""
    length = data.profiles.contents.lengths[data.profile]
    return (np.bincount(data.profile)[data.profile] > 1) & (length > _LONG_PROFILE)


def hits_by_link(
    data: InstanceData, count: Integers, stored: Rows, users: NDArray[np.int64], caches: NDArray[np.int32]
) -> Integers:
    """Return the count of these users' hits through each link, by going through what their caches hold.

    `caches` has each user's caches in some order. The last of them that holds a content serves it.
    """
    requests, first_link = data.profiles.contents, data.links.start.tolist()
    # Each list starts with a content that nobody wants, since `reduceat` cannot add up an empty one.
    wanted = np.zeros(len(data.content_names) + 1, count.dtype)
    last_place = np.zeros(len(wanted), np.int64)
    held = np.insert(stored.index.astype(np.int64), stored.start[:-1], -1)
    held_by = np.split(held, stored.start[1:-1] + np.arange(1, len(stored)))
    lengths = stored.lengths[caches] + 1
    before = starts(lengths)
    places = np.arange(reduce_rows(np.add, lengths, data.links.start).max(initial=0))
    hits = np.zeros(len(caches), count.dtype)
    users = users[data.links.lengths[users] > 0]
    users = users[data.profile[users].argsort(kind="stable")]
    for alike in runs(data.profile[users]):
        profile = data.profile[users[alike.start]]
        wanted[requests[profile]] = count[requests.start[profile] : requests.start[profile + 1]]
        known: dict[bytes, Integers] = {}
        for user in users[alike].tolist():
            begin, end = first_link[user], first_link[user + 1]
            if (key := caches[begin:end].tobytes()) not in known:
                seen = np.concatenate([held_by[cache] for cache in caches[begin:end].tolist()])
                last_place[seen] = places[: len(seen)]
                served = wanted.take(seen) * (last_place.take(seen) == places[: len(seen)])
                known[key] = np.add.reduceat(served, before[begin:end] - before[begin])
            hits[begin:end] = known[key]
        wanted[requests[profile]] = 0
    return hits
