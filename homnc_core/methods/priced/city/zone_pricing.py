"""The best pattern in each zone, by variable elimination, for `LANES` types at once.

The tables hold integers, with values rounded up and prices down.
"""

from typing import NamedTuple

import numpy as np

from homnc_core.compiled.bits import count_bits, next_packed, packed
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, Singles, helper, kernel
from homnc_core.compiled.lanes import LANES, add_lanes, copy_lanes, min_lanes
from homnc_core.methods.priced.city.first_order_steps import SHARE_BITS
from homnc_core.methods.priced.city.zone_tables import Tables
from homnc_core.methods.shared.content_types import (
    ContentTypes,
    Requesters,
    TypeDemand,
    gather,
    new_requesters,
)

# A zone's users are worth less than 2^this together, and so is a price.
_BITS = 29
# A share moves in proportion to its size, plus this.
_LEAST_SHARE = 0.03


class Lanes(NamedTuple):
    """`LANES` types, each in units of 2^`bits` steps. The lanes are innermost.

    By user: her `worth`, her `share` of it as a fraction, its `drift`, what she `offers`, and the zones that
    `serve` her. By position: its `price`, and whether it is `left_out` of the best pattern.
    """

    bits: Int64s
    worth: Int32s
    share: Singles
    drift: Singles
    offers: Int32s
    serve: Int32s
    price: Int32s
    left_out: Int32s


class Room(NamedTuple):
    """One zone's tables. Each entry has the `least` loss, and that if its cache is `taken`."""

    least: Int32s
    taken: Int32s
    missed: Int32s
    entry: Int32s


def new_lanes(types: ContentTypes, type_ids: Int32s, tables: Tables, share: Singles) -> Lanes:
    users, caches = types.problem.users, types.problem.caches
    worth = _worths(types.demand, new_requesters(users), type_ids).reshape(users, LANES)
    by_zone = np.add.reduceat(worth[tables.piece_user] * 1.0, tables.piece_start[tables.zone_start[:-1]])
    bits = np.maximum(np.frexp(by_zone.max(axis=0))[1].astype(np.int64) - _BITS + 1, 0)
    offers, serve = np.zeros((2, users * LANES), np.int32)
    price, left_out = np.zeros((2, caches * LANES), np.int32)
    rounded = (-(-worth >> bits)).astype(np.int32).ravel()
    return Lanes(bits, rounded, share, np.zeros_like(share), offers, serve, price, left_out)


def new_room(tables: Tables) -> Room:
    entries = LANES * int(np.diff(tables.table_start[tables.zone_start]).max())
    widest = LANES * int(np.diff(tables.table_start).max())
    least, taken = np.empty((2, entries), np.int32)
    return Room(least, taken, np.empty(widest, np.int32), np.empty(LANES, np.int32))


@kernel
def _worths(demand: TypeDemand, requesters: Requesters, type_ids: Int32s) -> Int64s:
    worth = np.zeros(len(requesters.user) * LANES, np.int64)
    for lane, type_id in enumerate(type_ids):
        for place in range(gather(demand, type_id, requesters)):
            worth[requesters.user[place] * LANES + lane] = requesters.worth[place]
    return worth


@kernel
def price_zones(tables: Tables, lanes: Lanes, room: Room, prices: Int64s, mass: Floats) -> tuple:
    """Return a ceiling on each lane's profit in steps, and the load of the best patterns on each cache."""
    ceiling, load = np.zeros(LANES, np.int64), np.zeros(len(prices))
    for user in range(len(lanes.worth) // LANES):
        own = slice(user * LANES, (user + 1) * LANES)
        worth, share, offers, serve = lanes.worth[own], lanes.share[own], lanes.offers[own], lanes.serve[own]
        for lane in range(len(worth)):
            part = np.int32(share[lane] * np.float32(1 << SHARE_BITS))
            offers[lane] = -(-worth[lane] * part >> SHARE_BITS)
            ceiling[lane] += worth[lane] - (worth[lane] * part >> SHARE_BITS)
            serve[lane] = 0
    for position, cache in enumerate(tables.cache):
        for lane in range(LANES):
            lanes.price[position * LANES + lane] = min(prices[cache] >> lanes.bits[lane], 1 << _BITS)
    for zone in range(len(tables.zone_start) - 1):
        first, end = tables.zone_start[zone], tables.zone_start[zone + 1]
        origin = tables.table_start[first]
        for position in range(first, end):
            _fill_table(tables, lanes, room, position, origin)
            if tables.scope_start[position] == tables.scope_start[position + 1]:
                for lane in range(LANES):
                    ceiling[lane] -= room.least[(tables.table_start[position] - origin) * LANES + lane]
        for position in range(end - 1, first - 1, -1):
            _decide(tables, lanes, room, position, origin)
            for lane in range(LANES):
                load[tables.cache[position]] += mass[lane] * (1 - lanes.left_out[position * LANES + lane])
    for user in tables.piece_user:
        offers = lanes.offers[user * LANES :]
        for lane in range(LANES):
            ceiling[lane] += offers[lane]
    for lane in range(LANES):
        ceiling[lane] = min(ceiling[lane], 1 << 61 - lanes.bits[lane]) << lanes.bits[lane]
    return ceiling, load


@helper
def _fill_table(tables: Tables, lanes: Lanes, room: Room, position: int, origin: int) -> None:
    """A *loss* is the prices of the caches taken, plus the offers of the pieces that they miss."""
    users_mask = tables.users_mask[position]
    _sum_missed(tables, lanes, room, position)
    begin = (tables.table_start[position] - origin) * LANES
    size = tables.table_start[position + 1] - tables.table_start[position]
    index = 0
    for entry in range(size):
        copy_lanes(room.taken, begin + entry * LANES, lanes.price, position * LANES)
        copy_lanes(room.least, begin + entry * LANES, room.missed, index * LANES)
        index = next_packed(index, entry, users_mask)
    for place in range(tables.child_start[position], tables.child_start[position + 1]):
        child, mask = tables.child[place], tables.child_mask[place]
        if_taken = (tables.table_start[child] - origin) * LANES
        index = 0
        for entry in range(size):
            add_lanes(room.taken, begin + entry * LANES, room.least, if_taken + 2 * index * LANES)
            add_lanes(room.least, begin + entry * LANES, room.least, if_taken + (2 * index + 1) * LANES)
            index = next_packed(index, entry, mask)
    for entry in range(size):
        min_lanes(room.least, begin + entry * LANES, room.taken, begin + entry * LANES)


@helper
def _sum_missed(tables: Tables, lanes: Lanes, room: Room, position: int) -> None:
    """For each choice of the caches in `users_mask`, sum the offers of the pieces that it misses."""
    users_mask = tables.users_mask[position]
    bits = count_bits(users_mask)
    missed = room.missed[: LANES << bits]
    for item in range(len(missed)):
        missed[item] = 0
    for piece in range(tables.piece_start[position], tables.piece_start[position + 1]):
        index = packed(tables.piece_mask[piece], users_mask)
        add_lanes(missed, index * LANES, lanes.offers, tables.piece_user[piece] * LANES)
    for bit in range(bits):
        for block in range(0, 1 << bits, 2 << bit):
            for index in range(block, block + (1 << bit)):
                add_lanes(missed, (index + (1 << bit)) * LANES, missed, index * LANES)


@helper
def _decide(tables: Tables, lanes: Lanes, room: Room, position: int, origin: int) -> None:
    """Take a position's best choice, given the later ones, and count the pieces that are served."""
    entry, left_out = room.entry, lanes.left_out[position * LANES :]
    for lane in range(LANES):
        entry[lane] = 0
    scope = tables.scope[tables.scope_start[position] : tables.scope_start[position + 1]]
    for bit, later in enumerate(scope):
        choice = lanes.left_out[later * LANES :]
        for lane in range(LANES):
            entry[lane] |= choice[lane] << bit
    for lane in range(LANES):
        item = (tables.table_start[position] - origin + entry[lane]) * LANES + lane
        left_out[lane] = room.least[item] < room.taken[item]
    for piece in range(tables.piece_start[position], tables.piece_start[position + 1]):
        mask, serve = np.int32(tables.piece_mask[piece]), lanes.serve[tables.piece_user[piece] * LANES :]
        for lane in range(LANES):
            serve[lane] += (left_out[lane] == 0) | (mask & ~entry[lane] != 0)


@kernel
def move_shares(lanes: Lanes, pace: Singles, step: float, momentum: float) -> None:
    """Raise the shares of users whom no zone serves, and lower them where several do. `pace` is by user."""
    kept, new = np.float32(momentum), np.float32(1 - momentum)
    least = np.float32(_LEAST_SHARE)
    none, whole = np.float32(0), np.float32(1)
    for user in range(len(pace)):
        own = slice(user * LANES, (user + 1) * LANES)
        share, drift, serve = lanes.share[own], lanes.drift[own], lanes.serve[own]
        length = np.float32(step * pace[user])
        for lane in range(len(share)):
            drift[lane] = kept * drift[lane] + new * (whole - np.float32(serve[lane]))
            share[lane] = min(max(share[lane] + length * (share[lane] + least) * drift[lane], none), whole)
