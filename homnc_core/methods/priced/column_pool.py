"""The columns found so far: for each type, some patterns with their values in steps."""

from functools import partial
from typing import NamedTuple

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.budget import Budget
from homnc_core.compiled.hashing import mix
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, helper, kernel
from homnc_core.methods.priced.interrupt import WORK_BETWEEN_CLOCKS, in_batches
from homnc_core.methods.shared.content_types import (
    ContentTypes,
    Requesters,
    TypeDemand,
    gather,
    new_requesters,
)


class ColumnBatch(NamedTuple):
    """Columns that a search reports. `size[0]` are in use, and their patterns ascend."""

    type_id: Int32s
    value: Int64s
    start: Int64s
    cache: Int32s
    size: Int64s


class Columns(NamedTuple):
    """Column `t` is the empty pattern of type `t`. Its others follow through `after`, ending in -1.

    Each pattern is stored once, and a type's columns are in the order of their patterns' numbers.
    `amount` is how many contents took the column in the last linear program. There are `size[0]` columns,
    and `patterns[0]` patterns.
    """

    after: Int32s
    pattern: Int32s
    value: Int64s
    amount: Floats
    start: Int64s
    cache: Int32s
    size: Int64s
    patterns: Int64s


class Valuing(NamedTuple):
    type_id: Int32s
    pattern: Int32s
    value: Int64s


class ColumnPool:
    def __init__(self, types: int, caches: int) -> None:
        room = 2 * types + 256
        self.columns = Columns(
            after=np.full(room, -1, np.int32),
            pattern=np.zeros(room, np.int32),
            value=np.zeros(room, np.int64),
            amount=np.zeros(room),
            start=np.zeros(1024, np.int64),
            cache=np.empty(4096 + caches, np.int32),
            size=np.array([types]),
            patterns=np.ones(1, np.int64),
        )
        self._table = np.zeros(0, np.int32)

    def __len__(self) -> int:
        return int(self.columns.size[0])

    @property
    def patterns(self) -> Rows:
        start = self.columns.start[: self.columns.patterns[0] + 1]
        return Rows(start, self.columns.cache[: start[-1]])

    def with_no_columns(self, types: int) -> "ColumnPool":
        """Return a pool for other types that has these patterns. It must be given no new pattern."""
        pool, own = ColumnPool(types, 0), self.columns
        pool.columns = pool.columns._replace(start=own.start, cache=own.cache, patterns=own.patterns)
        return pool

    def add(self, found: ColumnBatch) -> None:
        """Add the columns that are new."""
        pattern = self.numbered(found)
        self.add_known(found.type_id[: len(pattern)], pattern, found.value[: len(pattern)])

    def numbered(self, found: ColumnBatch) -> Int32s:
        """Add the patterns that are new, and return the number of each column's pattern."""
        done, pattern = 0, np.empty(found.size[0], np.int32)
        while done < len(pattern):
            fresh = len(self._table) < 2 * len(self.columns.start)
            if fresh:
                self._table = np.zeros(2 * len(self.columns.start), np.int32)
            done = _number(self.columns, self._table, fresh, found, done, pattern)
            if done < len(pattern):
                self._grow_patterns(int(found.start[done + 1] - found.start[done]))
        return pattern

    def add_known(self, type_ids: Int32s, pattern: Int32s, value: Int64s) -> None:
        """Add the columns that are new, of patterns that are in the pool."""
        while len(self) + len(type_ids) > len(self.columns.after):
            names = "after", "pattern", "value", "amount"
            self.columns = self.columns._replace(
                **{name: _doubled(getattr(self.columns, name)) for name in names}
            )
        # In any other order, a type with n columns would cost n² steps.
        order = (type_ids.astype(np.int64) << 32 | pattern).argsort(kind="stable")
        _link(self.columns, type_ids, pattern, value, order)

    def values(self, types: ContentTypes, type_ids: Int32s, pattern: Int32s, budget: Budget) -> Int64s:
        """Return each pattern's value for its type, in steps: the first few only, if the budget ends."""
        wanted = Valuing(type_ids, pattern, np.zeros(len(type_ids), np.int64))
        scratch = new_requesters(types.problem.users), np.full(types.problem.caches, -1, np.int32)
        job = partial(_value, types.demand, self.columns, wanted, *scratch)
        return wanted.value[: in_batches(job, np.arange(len(type_ids)), budget)[0]]

    def _grow_patterns(self, entries: int) -> None:
        start, cache, patterns = self.columns.start, self.columns.cache, self.columns.patterns[0]
        start = _doubled(start) if patterns + 1 == len(start) else start
        cache = _doubled(cache) if start[patterns] + entries > len(cache) else cache
        self.columns = self.columns._replace(start=start, cache=cache)


def room_for(columns: int, entries: int) -> ColumnBatch:
    start = np.empty(columns + 1, np.int64)
    start[0] = 0
    type_id, value = np.empty(columns, np.int32), np.empty(columns, np.int64)
    return ColumnBatch(type_id, value, start, np.empty(entries, np.int32), np.zeros(1, np.int64))


def _doubled(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array, np.zeros_like(array)])


@helper
def report(found: ColumnBatch, type_id: int, value: int, pattern: Int32s) -> None:
    """Append a column, sorting its pattern."""
    column = found.size[0]
    begin = found.start[column]
    for count in range(len(pattern)):
        place = begin + count
        while place > begin and found.cache[place - 1] > pattern[count]:
            found.cache[place] = found.cache[place - 1]
            place -= 1
        found.cache[place] = pattern[count]
    found.type_id[column] = type_id
    found.value[column] = value
    found.start[column + 1] = begin + len(pattern)
    found.size[0] = column + 1


@helper
def entries_of(columns: Columns, column: int) -> slice:
    """Return where a column's pattern is in `cache`."""
    return slice(columns.start[columns.pattern[column]], columns.start[columns.pattern[column] + 1])


@helper
def add_up(columns: Columns, of_cache: Int64s, of_pattern: Int64s) -> None:
    """Sum a number, such as the price, over each pattern's caches."""
    for pattern in range(len(of_pattern)):
        total = 0
        for entry in range(columns.start[pattern], columns.start[pattern + 1]):
            total += of_cache[columns.cache[entry]]
        of_pattern[pattern] = total


@kernel
def best_columns(columns: Columns, multiplicity: Int64s, prices: Int64s) -> tuple:
    """Return each type's most profitable column, its profit, and the load that these put on each cache."""
    price, takers = np.empty(columns.patterns[0], np.int64), np.zeros(columns.patterns[0], np.int64)
    add_up(columns, prices, price)
    best, profit = np.empty(len(multiplicity), np.int32), np.empty(len(multiplicity), np.int64)
    for type_id in range(len(multiplicity)):
        winner, most, column = type_id, 0, columns.after[type_id]
        while column >= 0:
            own = columns.value[column] - price[columns.pattern[column]]
            winner, most = column if own > most else winner, max(own, most)
            column = columns.after[column]
        best[type_id], profit[type_id] = winner, most
        takers[columns.pattern[winner]] += multiplicity[type_id]
    load = np.zeros(len(prices), np.int64)
    for pattern in range(len(takers)):
        if takers[pattern]:
            for entry in range(columns.start[pattern], columns.start[pattern + 1]):
                load[columns.cache[entry]] += takers[pattern]
    return best, profit, load


@helper
def _slot(columns: Columns, table: Int32s, pattern: int) -> int:
    """Return where a pattern's equal is in the hash table, or else where it belongs."""
    begin, size = columns.start[pattern], columns.start[pattern + 1] - columns.start[pattern]
    slot = 0
    for place in range(size):
        slot = mix(slot, columns.cache[begin + place])
    while True:
        slot &= len(table) - 1
        if table[slot] == 0:
            return slot
        other, place = columns.start[table[slot] - 1], 0
        if columns.start[table[slot]] - other == size:
            while place < size and columns.cache[begin + place] == columns.cache[other + place]:
                place += 1
            if place == size:
                return slot
        slot += 1


@kernel
def _number(
    columns: Columns, table: Int32s, fresh: bool, found: ColumnBatch, first: int, pattern: Int32s
) -> int:
    """Number the patterns from `first` on while there is room, and return where it stopped."""
    if fresh:
        for known in range(columns.patterns[0]):
            table[_slot(columns, table, known)] = known + 1
    for item in range(first, len(pattern)):
        new = columns.patterns[0]
        begin, size = columns.start[new], found.start[item + 1] - found.start[item]
        if new + 1 == len(columns.start) or begin + size > len(columns.cache):
            return item
        for place in range(size):
            columns.cache[begin + place] = found.cache[found.start[item] + place]
        columns.start[new + 1] = begin + size
        slot = _slot(columns, table, new)
        if table[slot] == 0:
            table[slot] = columns.patterns[0] = new + 1
        pattern[item] = table[slot] - 1
    return len(pattern)


@kernel
def _link(columns: Columns, type_ids: Int32s, pattern: Int32s, value: Int64s, order: Int64s) -> None:
    """Give the types their new columns. `order` goes by type, and then by pattern."""
    type_id = before = -1
    for item in order:
        if type_ids[item] != type_id:
            type_id = before = type_ids[item]
        while columns.after[before] >= 0 and columns.pattern[columns.after[before]] <= pattern[item]:
            before = columns.after[before]
        if columns.pattern[before] != pattern[item]:
            column = columns.size[0]
            columns.pattern[column], columns.value[column] = pattern[item], value[item]
            columns.after[column], columns.after[before] = columns.after[before], column
            columns.size[0] = column + 1


@kernel
def _value(
    demand: TypeDemand,
    columns: Columns,
    wanted: Valuing,
    requesters: Requesters,
    held_by: Int32s,
    items: Int64s,
) -> tuple:
    work = users = 0
    for done, item in enumerate(items):
        if work > WORK_BETWEEN_CLOCKS:
            return done, work
        pattern = wanted.pattern[item]
        for entry in range(columns.start[pattern], columns.start[pattern + 1]):
            held_by[columns.cache[entry]] = pattern
        if done == 0 or wanted.type_id[item] != wanted.type_id[item - 1]:
            users = gather(demand, wanted.type_id[item], requesters)
        for place in range(users):
            user, served = requesters.user[place], False
            for link in range(demand.reach_start[user], demand.reach_start[user + 1]):
                served |= held_by[demand.reach[link]] == pattern
                work += 1
            wanted.value[item] += served * requesters.worth[place]
    return len(items), work
