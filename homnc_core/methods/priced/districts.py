"""Splitting a content's choice in the core into independent choices, one for each district.

A cache is *open* for a content if some of its patterns in the core have it and some do not. Join two open
caches if a user reaches both, wants the content, and is not served by a cache that all the patterns have.
The components are the content's *districts*. What is stored in one district does not change what another
is worth, so the patterns are products of local choices, and a sum of a few columns replaces that product.
Every pattern is a combination of its parts, so the new core holds all the solutions of the old one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from homnc_core.arrays.rows import Rows, starts
from homnc_core.budget import Budget
from homnc_core.compiled.graph import root
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, helper, kernel
from homnc_core.methods.priced.column_pool import (
    ColumnBatch,
    ColumnPool,
    Columns,
    entries_of,
    report,
    room_for,
)
from homnc_core.methods.priced.core import Core
from homnc_core.methods.priced.interrupt import WORK_BETWEEN_CLOCKS
from homnc_core.methods.priced.lp.program import RestrictedMaster
from homnc_core.methods.priced.pricing.contract import PricingResult
from homnc_core.methods.priced.pricing.pricer import Pricer
from homnc_core.methods.priced.rounding import members
from homnc_core.methods.priced.thresholds import per_size
from homnc_core.methods.shared.content_types import Requesters, TypeDemand, gather, new_requesters

# A batch has room for so many times the columns that are worth a split, each of so many caches.
_BATCH, _CACHES_FOR_A_COLUMN = 64, 32
# The value of a column that is yet to be computed, and that of one which no threshold admits.
_UNKNOWN, _EXCLUDED = -1, -(1 << 61)


class Near(NamedTuple):
    """A type's columns are in the core if they earn at least its `floor`. `price` is by pattern."""

    demand: TypeDemand
    requesters: Requesters
    columns: Columns
    best: Int32s
    floor: Int64s
    price: Int64s


class Scratch(NamedTuple):
    """`cache` lists those in some pattern of a type. `changed` is by district, and the next five by cache."""

    cache: Int32s
    changed: Int32s
    holders: Int32s
    parent: Int32s
    district: Int32s
    in_best: Int32s
    in_column: Int32s
    pattern: Int32s


def core_within(
    pricer: Pricer, priced: PricingResult, threshold: int, budget: Budget, whole_patterns: bool = False
) -> Core:
    """Return the core of the pool's columns up to a reduced cost, in districts if it is large."""
    types, options = pricer.types, pricer.options
    master = master_within(pricer, priced, threshold)
    may_split = options.districts and not (whole_patterns or types.problem.extended)
    is_large = len(master.cost) >= options.least_split_columns
    split = in_districts(pricer, priced, threshold, budget) if may_split and is_large else None
    return split or Core.of(types, pricer.pool, master, members(types, master))


def master_within(pricer: Pricer, priced: PricingResult, threshold: int) -> RestrictedMaster:
    """Return the program on the pool's columns up to a reduced cost. The pool keeps its amounts."""
    types, pool = pricer.types, pricer.pool
    columns = pool.columns._replace(amount=pool.columns.amount[: len(pool)].copy())
    room, still = types.problem.capacity - priced.load, np.zeros_like(priced.prices)
    return RestrictedMaster.of(columns, types.multiplicity, room, priced, still, per_size(types, threshold))


def in_districts(pricer: Pricer, priced: PricingResult, threshold: int, budget: Budget) -> Core | None:
    """Return the core in which each column changes the best pattern in one district, unless the budget ends.

    A *piece* is a district of a type. Piece `t` is the first of type `t`, and the others follow those.
    """
    if not (found := _pool_of_pieces(pricer, priced, threshold, budget)):
        return None
    types, (pieces, type_of, best) = pricer.types, found
    # All pieces of a type start from its one best pattern, which takes room only once.
    room, still = types.problem.capacity - priced.load, np.zeros_like(priced.prices)
    size, at_pieces = types.multiplicity[type_of], replace(priced, best=best)
    master = RestrictedMaster.of(pieces.columns, size, room, at_pieces, still, threshold)
    piece = np.flatnonzero(master.class_of >= 0)
    of_type = Rows.from_pairs(types.of_content, np.arange(len(types.of_content)), len(types))
    contents = of_type.take(type_of[piece])
    by_class = Rows.from_pairs(
        master.class_of[piece][contents.owner], contents.index, len(master.program.size)
    )
    return Core.of(types, pieces, replace(master, best=best[: len(types)]), by_class)


def _pool_of_pieces(
    pricer: Pricer, priced: PricingResult, threshold: int, budget: Budget
) -> tuple[ColumnPool, Int32s, Int32s] | None:
    """Return a pool whose types are the pieces, with each piece's type and its best column."""
    pool = pricer.pool
    type_of, key, value, amount = _parts(pricer, priced, threshold, budget)
    count, best = len(type_of), priced.best[type_of]
    best_key = np.arange(count) << 32 | pool.columns.pattern[best]
    key, which = np.unique(np.concatenate([best_key, key]), return_inverse=True)
    known = np.full(len(key), _UNKNOWN)
    np.maximum.at(known, which, np.concatenate([pool.columns.value[best], value]))
    piece, pattern = (key >> 32).astype(np.int32), key.astype(np.int32)
    unknown = np.flatnonzero(known == _UNKNOWN)
    values = pool.values(pricer.types, type_of[piece[unknown]], pattern[unknown], budget)
    if budget.stopped:
        return None
    known[unknown] = values

    pieces = pool.with_no_columns(count)
    pieces.add_known(piece, pattern, known)
    column = np.where(pattern > 0, count - 1 + (pattern > 0).cumsum(), piece).astype(np.int32)
    pieces.columns.value[:count] = _EXCLUDED
    pieces.columns.value[column] = known
    pieces.columns.amount[column] = np.bincount(which[count:], amount, len(key))
    return pieces, type_of, column[which[:count]]


def _parts(
    pricer: Pricer, priced: PricingResult, threshold: int, budget: Budget
) -> tuple[Int32s, Int64s, Int64s, Floats]:
    """Return each piece's type. For each part of a column, return piece << 32 | pattern, value and amount."""
    types, pool = pricer.types, pricer.pool
    # The running sum may wrap around, but the differences between its entries are right.
    price = np.diff(starts(priced.prices[pool.patterns.index])[pool.patterns.start])
    near = Near(
        types.demand,
        new_requesters(types.problem.users),
        pool.columns,
        priced.best,
        priced.profit - threshold,
        price,
    )
    scratch = Scratch(*np.zeros((len(Scratch._fields), types.problem.caches), np.int32))
    type_of = [np.arange(len(types), dtype=np.int32)]
    parts: list[tuple[Int64s, Int64s, Floats]] = []
    done, room = 0, 1 + _BATCH * pricer.options.least_split_columns
    while not parts or (done < len(types) and not budget.stopped):
        batch, amount = room_for(room, room * _CACHES_FOR_A_COLUMN), np.empty(room)
        before, (done, more) = done, _split(near, scratch, done, sum(map(len, type_of)), batch, amount)
        room *= 4 if done == before else 1
        pattern = pool.numbered(batch)
        key = batch.type_id[: len(pattern)].astype(np.int64) << 32 | pattern
        parts.append((key, batch.value[: len(key)], amount[: len(key)]))
        type_of.append(more)
    key, value, amount = (np.concatenate(each) for each in zip(*parts, strict=True))
    return np.concatenate(type_of), key, value, amount


@kernel
def _split(
    near: Near, scratch: Scratch, first: int, next_piece: int, batch: ColumnBatch, amount: Floats
) -> tuple:
    """Report the parts of the types' columns, from the `first` type on while there is room.

    Return where it stopped, and the type of each piece that it numbered from `next_piece` on.
    """
    type_of, pieces = np.empty(len(amount), np.int32), 0
    work, degree = 0, 1 + len(near.demand.reach) // len(near.demand.reach_start)
    for type_id in range(first, len(near.best)):
        patterns, caches = _count_holders(near, type_id, scratch)
        users = gather(near.demand, type_id, near.requesters) if patterns > 1 else 0
        districts = _find_districts(near.demand, near.requesters.user[:users], scratch, patterns, caches)
        most, used = patterns * districts, batch.size[0]
        fits = used + most <= len(amount) and batch.start[used] + most * caches <= len(batch.cache)
        if not fits or work > WORK_BETWEEN_CLOCKS:
            return type_id, type_of[:pieces]
        work += 2 * users * degree + patterns * caches
        _mark(near.columns, near.best[type_id], scratch.in_best, 1)
        column = type_id if districts else -1
        while column >= 0:
            if _is_near(near, type_id, column):
                _report_parts(near.columns, column, scratch, caches, districts, batch, amount)
            column = near.columns.after[column]
        _mark(near.columns, near.best[type_id], scratch.in_best, 0)
        for item in range(used, batch.size[0]):
            district = batch.type_id[item]
            batch.type_id[item] = next_piece + pieces + district - 1 if district else type_id
        for _ in range(districts - 1):
            type_of[pieces] = type_id
            pieces += 1
    return len(near.best), type_of[:pieces]


@helper
def _is_near(near: Near, type_id: int, column: int) -> bool:
    return near.columns.value[column] - near.price[near.columns.pattern[column]] >= near.floor[type_id]


@helper
def _mark(columns: Columns, column: int, marks: Int32s, mark: int) -> None:
    for cache in columns.cache[entries_of(columns, column)]:
        marks[cache] = mark


@helper
def _count_holders(near: Near, type_id: int, scratch: Scratch) -> tuple[int, int]:
    """List the caches of a type's patterns in order. Return how many patterns and caches there are."""
    patterns = caches = 0
    column = type_id
    while column >= 0:
        if _is_near(near, type_id, column):
            patterns += 1
            for cache in near.columns.cache[entries_of(near.columns, column)]:
                if not scratch.holders[cache]:
                    place = caches
                    while place and scratch.cache[place - 1] > cache:
                        scratch.cache[place] = scratch.cache[place - 1]
                        place -= 1
                    scratch.cache[place] = scratch.parent[cache] = cache
                    caches += 1
                scratch.holders[cache] += 1
        column = near.columns.after[column]
    return patterns, caches


@helper
def _find_districts(demand: TypeDemand, users: Int32s, scratch: Scratch, patterns: int, caches: int) -> int:
    """Number the districts, with -1 for a cache that is not open. Clear `holders`. Return how many."""
    for user in users:
        reach = demand.reach[demand.reach_start[user] : demand.reach_start[user + 1]]
        is_served, joined = False, -1
        for cache in reach:
            is_served |= scratch.holders[cache] == patterns
        if is_served:
            continue
        for cache in reach:
            if scratch.holders[cache]:
                own = root(scratch.parent, cache)
                other = own if joined < 0 else joined
                joined = scratch.parent[max(own, other)] = min(own, other)
    districts = 0
    for cache in scratch.cache[:caches]:
        if scratch.holders[cache] == patterns:
            scratch.district[cache] = -1
        elif scratch.parent[cache] == cache:
            scratch.district[cache] = districts
            districts += 1
        else:
            scratch.district[cache] = scratch.district[root(scratch.parent, cache)]
        scratch.holders[cache] = 0
    return districts


@helper
def _report_parts(
    columns: Columns,
    column: int,
    scratch: Scratch,
    caches: int,
    districts: int,
    batch: ColumnBatch,
    amount: Floats,
) -> None:
    """For each district that a column changes, report the best pattern with only that change.

    A column with an amount is reported for every district. The batch's `type_id` gets the district.
    """
    _mark(columns, column, scratch.in_column, 1)
    changes = 0
    for cache in scratch.cache[:caches]:
        if scratch.in_column[cache] != scratch.in_best[cache]:
            changes += 1 - scratch.changed[scratch.district[cache]]
            scratch.changed[scratch.district[cache]] = 1
    for district in range(districts):
        if scratch.changed[district] or columns.amount[column] > 0:
            size = 0
            for cache in scratch.cache[:caches]:
                is_here = scratch.district[cache] == district
                scratch.pattern[size] = cache
                size += scratch.in_column[cache] if is_here else scratch.in_best[cache]
            value = columns.value[column] if changes == scratch.changed[district] else _UNKNOWN
            amount[batch.size[0]] = columns.amount[column]
            scratch.changed[district] = 0
            report(batch, district, value, scratch.pattern[:size])
    _mark(columns, column, scratch.in_column, 0)
