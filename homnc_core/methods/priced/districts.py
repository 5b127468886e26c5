"""Splitting a content's choice in the core into independent choices, one for each district.

A cache is *open* for a content if some of its patterns in the core have it and some do not. Join two open
caches if a user reaches both, wants the content, and is not served by a cache that all the patterns have.
The components are the content's *districts*. What is stored in one district does not change what another
is worth, so the patterns are products of local choices, and a sum of a few columns replaces that product.
Every pattern is a combination of its parts, so the new core holds all the solutions of the old one.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from homnc_core.arrays.rows import Rows, firsts, starts
from homnc_core.budget import Budget
from homnc_core.compiled.graph import root, twin_labels
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, ReadInt32s, helper, kernel
from homnc_core.methods.priced.column_pool import ColumnPool, Columns, entries_of
from homnc_core.methods.priced.core import Core, toggled
from homnc_core.methods.priced.interrupt import WORK_BETWEEN_CLOCKS, in_batches
from homnc_core.methods.priced.lp.program import RestrictedMaster
from homnc_core.methods.priced.pricing.contract import PricingResult
from homnc_core.methods.priced.pricing.pricer import Pricer
from homnc_core.methods.priced.rounding import members
from homnc_core.methods.priced.thresholds import per_size
from homnc_core.methods.shared.content_types import Requesters, TypeDemand, gather, new_requesters

# The value of a column that is yet to be computed, and that of one which no threshold admits.
_UNKNOWN, _EXCLUDED = -1, -(1 << 61)
# A cache is in none of a type's patterns, in some, or in all.
_ABSENT, _OPEN, _COMMON = range(3)


class Changes(NamedTuple):
    """The columns of type `t` change its `best` one in the entries of `cache` from `start[t]` on.

    Each entry's `district` is named by its least cache. The last two are scratch, by cache.
    """

    best: Int32s
    start: Int64s
    cache: ReadInt32s
    district: Int32s
    state: Int32s
    parent: Int32s


class Parts(NamedTuple):
    """A *part* is what some columns of a type change in one district: a set of `caches`."""

    type_id: Int64s
    district: Int32s
    caches: Rows
    value: Int64s
    amount: Floats


def core_within(
    pricer: Pricer, priced: PricingResult, threshold: int, budget: Budget, whole_patterns: bool = False
) -> Core:
    """Return the core of the pool's columns up to a reduced cost, in districts if it is large."""
    types, options = pricer.types, pricer.options
    master = master_within(pricer, priced, threshold)
    may_split = options.districts and not (whole_patterns or types.problem.extended)
    is_large = len(master.cost) >= options.least_split_columns
    split = in_districts(pricer, priced, master, threshold, budget) if may_split and is_large else None
    return split or Core.of(types, pricer.pool, master, members(types, master))


def master_within(pricer: Pricer, priced: PricingResult, threshold: int) -> RestrictedMaster:
    """Return the program on the pool's columns up to a reduced cost. The pool keeps its amounts."""
    types, pool = pricer.types, pricer.pool
    columns = pool.columns._replace(amount=pool.columns.amount[: len(pool)].copy())
    room, still = types.problem.capacity - priced.load, np.zeros_like(priced.prices)
    return RestrictedMaster.of(columns, types.multiplicity, room, priced, still, per_size(types, threshold))


def in_districts(
    pricer: Pricer, priced: PricingResult, whole: RestrictedMaster, threshold: int, budget: Budget
) -> Core | None:
    """Return the core in which each column changes the best pattern in one district, unless the budget ends.

    A *piece* is a district of a type. Piece `t` has only the best column of type `t`, and the others follow.
    """
    parts = _parts(pricer, whole, budget)
    if parts is None or not (found := _pool_of_pieces(pricer, whole, parts, budget)):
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
    pricer: Pricer, whole: RestrictedMaster, parts: Parts, budget: Budget
) -> tuple[ColumnPool, Int32s, Int32s] | None:
    """Return a pool whose types are the pieces, with each piece's type and its best column."""
    types, pool = pricer.types, pricer.pool
    key, piece = np.unique(parts.type_id << 32 | parts.district, return_inverse=True)
    piece += len(types)
    type_of = np.concatenate([np.arange(len(types)), key >> 32]).astype(np.int32)
    best_pattern, best_value = pool.columns.pattern[whole.best], pool.columns.value[whole.best]
    pattern = pool.numbered(toggled(pool.patterns.take(best_pattern[parts.type_id]), parts.caches))
    unknown = np.flatnonzero(parts.value == _UNKNOWN)
    values = pool.values(types, type_of[piece[unknown]], pattern[unknown], budget)
    if budget.stopped:
        return None
    parts.value[unknown] = values

    count = len(type_of)
    pieces = pool.with_no_columns(count)
    value = np.concatenate([best_value[type_of], parts.value])
    owner = np.concatenate([np.arange(count), piece]).astype(np.int32)
    column = pieces.add_known(owner, np.concatenate([best_pattern[type_of], pattern]), value)
    # Every piece has a column for the empty pattern. It counts only where it is the best one, or a part.
    pieces.columns.value[:count] = _EXCLUDED
    pieces.columns.value[column] = value
    unchanged = types.multiplicity[type_of] - np.bincount(piece, parts.amount, count)
    pieces.columns.amount[column] = np.concatenate([np.maximum(unchanged, 0), parts.amount])
    return pieces, type_of, column[:count]


def _parts(pricer: Pricer, whole: RestrictedMaster, budget: Budget) -> Parts | None:
    """Return each type's distinct parts, unless the budget ends. One that is a whole column has its value."""
    types, columns, lp = pricer.types, pricer.pool.columns, whole.program
    choosing = np.flatnonzero(whole.class_of >= 0)
    # Each type gets its own copy of its class's columns.
    widths = np.zeros(len(types), np.int64)
    widths[choosing] = np.diff(lp.first)[whole.class_of[choosing]]
    type_of = np.arange(len(types)).repeat(widths)
    column = Rows(lp.first.view(), lp.row[:0]).entries(whole.class_of[choosing])
    changed = Rows(lp.start.view(), lp.row.view()).take(column)
    district = np.empty(len(changed.index), np.int32)
    scratch = np.zeros((2, types.problem.caches), np.int32)
    changes = Changes(whole.best, changed.start[starts(widths)], changed.index, district, *scratch)
    job = partial(_find_districts, types.demand, new_requesters(types.problem.users), columns, changes)
    if in_batches(job, choosing, budget)[0] < len(choosing):
        return None

    # Cut each column into its districts. Parts of one type that have the same caches are the same.
    key = changed.owner.astype(np.int64) << 32 | district
    order = key.argsort(kind="stable")
    first = np.flatnonzero(firsts(key[order]))
    caches = Rows(np.append(first, len(order)), changed.index[order])
    owner = key[order[first]] >> 32
    type_id, source = type_of[owner], column[owner]
    _, example, part = np.unique(type_id << 32 | twin_labels(caches), return_index=True, return_inverse=True)

    value = columns.value[whole.best[type_id]] + whole.added_values(columns)[source]
    known = np.full(len(example), _UNKNOWN)
    np.maximum.at(known, part, np.where(caches.lengths == changed.lengths[owner], value, _UNKNOWN))
    share = types.multiplicity[type_id] / lp.size[whole.class_of[type_id]]
    amount = np.bincount(part, share * whole.amount[source]).astype(float)
    return Parts(type_id[example], district[order[first[example]]], caches.take(example), known, amount)


@kernel
def _find_districts(
    demand: TypeDemand, requesters: Requesters, columns: Columns, changes: Changes, type_ids: Int64s
) -> tuple:
    """Write the districts of the first few types. Return how many types, and the work."""
    state, parent = changes.state, changes.parent
    work = 0
    for done, type_id in enumerate(type_ids):
        if work > WORK_BETWEEN_CLOCKS:
            return done, work
        best = columns.cache[entries_of(columns, changes.best[type_id])]
        entries = range(changes.start[type_id], changes.start[type_id + 1])
        for cache in best:
            state[cache] = _COMMON
        for entry in entries:
            state[changes.cache[entry]] = _OPEN
            parent[changes.cache[entry]] = changes.cache[entry]
        for user in requesters.user[: gather(demand, type_id, requesters)]:
            reach = demand.reach[demand.reach_start[user] : demand.reach_start[user + 1]]
            _join(reach, state, parent)
            work += 2 * len(reach)
        for entry in entries:
            changes.district[entry] = root(parent, changes.cache[entry])
            state[changes.cache[entry]] = _ABSENT
        for cache in best:
            state[cache] = _ABSENT
        work += len(entries)
    return len(type_ids), work


@helper
def _join(reach: ReadInt32s, state: Int32s, parent: Int32s) -> None:
    """Join the open caches in a user's reach, unless a common one serves her."""
    for cache in reach:
        if state[cache] == _COMMON:
            return
    joined = -1
    for cache in reach:
        if state[cache] == _OPEN:
            own = root(parent, cache)
            other = own if joined < 0 else joined
            joined = parent[max(own, other)] = min(own, other)
