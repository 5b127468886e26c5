"""Gains, for the checker: an allocation's exact value with them, and its own way to remove them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Rationals, product, summable
from homnc_core.arrays.rows import Rows, runs
from homnc_core.checker.value import hits_by_link, shares_long_profile, total, value
from homnc_core.data import InstanceData

_BATCH = 1 << 20

Indices = NDArray[Any]


def ranked(gain: Rationals) -> tuple[list[Fraction], Indices]:
    """Return the distinct gains in ascending order, and the place of each gain among them."""
    tops, top = np.unique(gain.numerator, return_inverse=True)
    bottoms, bottom = np.unique(gain.denominator, return_inverse=True)
    pairs, pair = np.unique(top.astype(np.int64) << 32 | bottom, return_inverse=True)
    values = list(map(Fraction, tops[pairs >> 32].tolist(), bottoms[pairs & 0xFFFFFFFF].tolist()))
    order = np.array(sorted(range(len(values)), key=values.__getitem__), np.int64)
    return [values[at] for at in order], order.argsort()[pair]


def hits_and_value(data: InstanceData, stored: Rows) -> tuple[Fraction, Fraction]:
    """Return the sum of w(u)·p(u,s) over the hits, and that with each times its best link's gain."""
    if data.gain is None:
        weighted_hits = value(data, stored)
        return weighted_hits, weighted_hits
    count, user = summable(data.profiles.count), data.links.owner
    rising = np.lexsort((ranked(data.gain)[1], user))
    caches, shared = data.links.index[rising], shares_long_profile(data)
    by_rank = hits_by_link(data, count, stored, shared.nonzero()[0], caches)
    others, copies = (~shared).nonzero()[0], _Copies(stored)
    work = data.profiles.contents.lengths[data.profile[others]].cumsum()
    for batch in runs(work // _BATCH):
        for link, entry in _served(data, copies, others[batch], caches):
            np.add.at(by_rank, link, count[entry])
    hits = np.empty_like(by_rank)
    hits[rising] = by_rank
    used = np.flatnonzero(hits)
    rate = (data.weight * data.profiles.scale.take(data.profile)).take(user[used])
    worth = rate * data.gain.take(used)
    weighted_hits = total(product(rate.numerator, hits[used]), rate.denominator)
    return weighted_hits, total(product(worth.numerator, hits[used]), worth.denominator)


class _Copies:
    """The stored copies, as sorted keys. A table of their remainders rules out most other keys quickly."""

    def __init__(self, stored: Rows) -> None:
        self._keys = np.append(stored.owner.astype(np.int64) << 32 | stored.index, 2**63 - 1)
        self._remainders = np.zeros(16 * len(self._keys) + 1, bool)
        self._remainders[self._keys % len(self._remainders)] = True

    def has(self, cache: Indices, content: Indices) -> NDArray[np.bool_]:
        key = cache.astype(np.int64) << 32 | content
        found = self._remainders[key % len(self._remainders)]
        key = key[found]
        found[found] = self._keys[self._keys.searchsorted(key)] == key
        return found


def _served(
    data: InstanceData, copies: _Copies, users: Indices, caches: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """Yield links, and the requests of these users that they serve. Each tries her last cache first."""
    requests, start = data.profiles.contents, data.links.start
    entry, lengths = requests.entries(data.profile[users]), requests.lengths[data.profile[users]]
    first, link = start[users].repeat(lengths), start[users + 1].repeat(lengths)
    waiting = link > first
    while waiting.any():
        entry, first, link = entry[waiting], first[waiting], link[waiting] - 1
        hit = copies.has(caches[link], requests.index[entry])
        yield link[hit], entry[hit]
        waiting = ~hit & (link > first)
