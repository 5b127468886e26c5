"""Least recently used and its relatives, on caches whose ranges overlap.

Each cache keeps its contents in a ring, from the newest to the next to go. A request costs one
look-up for each cache in reach, and constant time for each copy that it adds or evicts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from homnc_core.compiled.dice import roll, seeded, uniform
from homnc_core.compiled.kernels import Int32s, Int64s, helper, kernel
from homnc_core.online.directory import NONE, Directory, add, empty, find, remove
from homnc_core.online.network import Batch, Network, Served, repeats, rows_seen


class Variant(NamedTuple):
    """By default each cache in reach refreshes the content, or inserts it with the chance `q`.

    With `only_one`, the first holder refreshes, or else one cache at random inserts. With `lazy`, only
    a sole holder refreshes, and caches insert only on a miss.
    """

    only_one: bool = False
    lazy: bool = False
    refreshes: bool = True
    evicts_at_random: bool = False
    q: float = 1.0


class _Caches(NamedTuple):
    """The ring of cache `c` runs through its slots and a head, which is `c` places after the last slot.

    For evicting at random, `listed` has the `held[c]` slots that are in use, from the cache's first slot on.
    """

    directory: Directory
    older: Int32s
    newer: Int32s
    room: Int64s
    listed: Int32s
    held: Int64s
    insertions: Int64s
    dice: Int64s


def replay(network: Network, batches: list[Batch], variant: Variant, seed: int) -> Iterator[Served]:
    fitting = network.capacity // (network.size.min() if len(network.size) else 1)
    directory = empty(np.minimum(fitting, rows_seen(network, batches)).clip(max=len(network.size)))
    places = np.arange(len(directory.content) + len(network.capacity), dtype=np.int32)
    caches = _Caches(
        directory,
        older=places,
        newer=places.copy(),
        room=network.capacity.copy(),
        listed=np.empty(len(directory.content) if variant.evicts_at_random else 0, np.int32),
        held=np.zeros_like(network.capacity),
        insertions=np.zeros(1, np.int64),
        dice=seeded(seed),
    )
    for requests in batches:
        hits, caches.insertions[0] = np.zeros(len(network.cache), np.int64), 0
        _serve(network, caches, variant, requests, hits)
        yield Served(hits, int(caches.insertions[0]))


@kernel
def _serve(network: Network, caches: _Caches, variant: Variant, requests: Batch, hits: Int64s) -> None:
    for row in range(len(requests.user)):
        user, content, left = requests.user[row], requests.content[row], repeats(requests, row)
        while left:
            server, holders, large_enough = _look_up(network, caches, variant, user, content)
            lacking = 0 if holders and (variant.only_one or variant.lazy) else large_enough - holders
            if lacking:
                _offer(network, caches, variant, user, content, lacking)
            # Once no cache can insert the content, the rest of the row's requests are alike.
            alike = 1 if lacking and variant.q > 0 else left
            if server != NONE:
                hits[server] += alike
            left -= alike


@helper
def _look_up(
    network: Network, caches: _Caches, variant: Variant, user: int, content: int
) -> tuple[int, int, int]:
    """Refresh the holders. Return the first one's link, their number, and that of the caches large enough."""
    server, holders, large_enough = NONE, 0, 0
    for link in range(network.start[user], network.start[user + 1]):
        cache = network.cache[link]
        if network.size[content] <= network.capacity[cache]:
            large_enough += 1
            slot = find(caches.directory, cache, content)
            if slot != NONE:
                server = link if server == NONE else server
                holders += 1
                if variant.refreshes and not variant.lazy:
                    _refresh(caches, cache, slot)
                if variant.only_one:
                    break
    if variant.lazy and holders == 1:
        _refresh(caches, network.cache[server], find(caches.directory, network.cache[server], content))
    return server, holders, large_enough


@helper
def _offer(
    network: Network, caches: _Caches, variant: Variant, user: int, content: int, lacking: int
) -> None:
    """Let the caches in reach that lack the content insert it. There are so many of them."""
    to_pass = roll(caches.dice, lacking) if variant.only_one else 0
    for link in range(network.start[user], network.start[user + 1]):
        cache = network.cache[link]
        if (
            network.size[content] <= network.capacity[cache]
            and find(caches.directory, cache, content) == NONE
        ):
            if to_pass == 0 if variant.only_one else variant.q == 1 or uniform(caches.dice) < variant.q:
                _insert(network, caches, variant, cache, content)
            to_pass -= 1


@helper
def _insert(network: Network, caches: _Caches, variant: Variant, cache: int, content: int) -> None:
    directory = caches.directory
    head = len(directory.content) + cache
    while caches.room[cache] < network.size[content]:
        evicted = _draw_slot(caches, cache) if variant.evicts_at_random else caches.newer[head]
        caches.room[cache] += network.size[directory.content[evicted]]
        _unlink(caches, evicted)
        remove(directory, cache, evicted)
    caches.room[cache] -= network.size[content]
    caches.insertions[0] += 1
    slot = add(directory, cache, content)
    _link_first(caches, head, slot)
    if variant.evicts_at_random:
        caches.listed[directory.start[cache] + caches.held[cache]] = slot
        caches.held[cache] += 1


@helper
def _draw_slot(caches: _Caches, cache: int) -> int:
    """Take a slot at random off the cache's list. The last one takes its place."""
    first = caches.directory.start[cache]
    place = first + roll(caches.dice, caches.held[cache])
    slot = caches.listed[place]
    caches.held[cache] -= 1
    caches.listed[place] = caches.listed[first + caches.held[cache]]
    return slot


@helper
def _refresh(caches: _Caches, cache: int, slot: int) -> None:
    _unlink(caches, slot)
    _link_first(caches, len(caches.directory.content) + cache, slot)


@helper
def _unlink(caches: _Caches, slot: int) -> None:
    caches.older[caches.newer[slot]] = caches.older[slot]
    caches.newer[caches.older[slot]] = caches.newer[slot]


@helper
def _link_first(caches: _Caches, head: int, slot: int) -> None:
    second = caches.older[head]
    caches.older[slot], caches.newer[slot] = second, head
    caches.older[head] = caches.newer[second] = slot
