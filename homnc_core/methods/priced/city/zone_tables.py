"""Planning the variable elimination in zones. A *piece* is a user with only her links into one zone."""

from typing import NamedTuple

import numpy as np

from homnc_core.arrays.rows import Rows, firsts, starts
from homnc_core.compiled.kernels import Int32s, Int64s


class Tables(NamedTuple):
    """The plan of the elimination. Zone `z` has the *positions* from `zone_start[z]` on, each for a `cache`.

    A position's table begins at `table_start`, and has an entry for each choice of the later positions in its
    `scope`, with a set bit for one that is left out. The tables of its `child`ren depend on it, in their
    lowest bit, and on the part `child_mask` of its scope. Its pieces have the part `piece_mask` of its scope
    in reach, and all of them the part `users_mask`.
    """

    zone_start: Int64s
    cache: Int32s
    table_start: Int64s
    scope_start: Int64s
    scope: Int32s
    child_start: Int64s
    child: Int32s
    child_mask: Int64s
    piece_start: Int64s
    piece_user: Int32s
    piece_mask: Int64s
    users_mask: Int64s


def tables_of(reach: Rows, zones: list[list[int]]) -> Tables:
    cache = np.array([each for order in zones for each in order], np.int32)
    zone_start = starts(np.array([len(order) for order in zones]))
    zone = np.arange(len(zones)).repeat(np.diff(zone_start))
    # Each user's links by position, so that a piece's first link is to the position that gets it.
    by_position = Rows.from_pairs(reach.owner, cache.argsort()[reach.index], len(reach))
    user, position = by_position.owner, by_position.index
    is_first = firsts(user) | firsts(zone[position])
    piece = is_first.cumsum() - 1
    home = position[is_first]

    later = Rows.from_pairs(home[piece][~is_first], position[~is_first], len(cache))
    scopes = [set(later[each].tolist()) for each in range(len(cache))]
    children: list[list[int]] = [[] for _ in cache]
    for each, own in enumerate(scopes):
        if own:
            parent = min(own)
            scopes[parent] |= own - {parent}
            children[parent].append(each)
    scope, child = Rows.from_lists(map(list, scopes)), Rows.from_lists(children)
    keys = scope.owner.astype(np.int64) << 32 | scope.index

    def bits(owner: np.ndarray, member: np.ndarray) -> Int64s:
        """Return each member's bit in its owner's scope, and 0 for the owner itself."""
        place = keys.searchsorted(owner.astype(np.int64) << 32 | member)
        return np.where(member == owner, 0, 1 << place - scope.start[owner])

    piece_mask = np.add.reduceat(bits(home[piece], position), np.flatnonzero(is_first))
    users_mask = np.zeros(len(cache), np.int64)
    np.bitwise_or.at(users_mask, home, piece_mask)
    of_child = scope.take(child.index)
    child_bits = bits(child.owner[of_child.owner], of_child.index)
    order = home.argsort(kind="stable")
    return Tables(
        zone_start=zone_start,
        cache=cache,
        table_start=starts(1 << scope.lengths),
        scope_start=scope.start.copy(),
        scope=scope.index.copy(),
        child_start=child.start.copy(),
        child=child.index.copy(),
        child_mask=np.diff(starts(child_bits)[of_child.start]),
        piece_start=home[order].searchsorted(np.arange(len(cache) + 1)),
        piece_user=user[is_first][order],
        piece_mask=piece_mask[order],
        users_mask=users_mask,
    )
