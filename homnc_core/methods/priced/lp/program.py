"""The restricted master problem: the columns that may matter near some prices, with like types merged."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from homnc_core.budget import Budget
from homnc_core.compiled.hashing import mix, table_size
from homnc_core.compiled.kernels import Floats, Int8s, Int32s, Int64s, helper, kernel
from homnc_core.methods.priced.column_pool import Columns, add_up
from homnc_core.methods.priced.interrupt import Result, watched
from homnc_core.methods.priced.pricing.contract import PricingResult

# A kernel takes some milliseconds at most on a smaller program, and a thread would cost more.
_UNWATCHED_ENTRIES = 1 << 16


class Program(NamedTuple):
    """Each of the `size[k]` contents of class `k` takes one of the columns `first[k]` to `first[k + 1]`.

    A column has the entries `sign` in the rows `row`, and no row's sum may pass its `limit`.
    """

    first: Int64s
    size: Int64s
    start: Int64s
    row: Int32s
    sign: Int8s
    limit: Int64s


class BoxedLp(NamedTuple):
    """A program in floats. A solver moves the prices' `step` between `low` and `high`, and sets `amount`."""

    program: Program
    cost: Floats
    low: Floats
    high: Floats
    step: Floats
    amount: Floats


@dataclass(frozen=True, eq=False)
class RestrictedMaster:
    """A program whose columns are changes to the `best` column of each type.

    `class_of` is -1 for a type with no other choice. `source` is a column's place in the pool, for
    the first type of its class, `cost` its reduced cost, and `amount` what the pool remembered.
    """

    program: Program
    best: Int32s
    class_of: Int32s
    source: Int32s
    cost: Int64s
    amount: Floats

    @classmethod
    def of(
        cls, columns: Columns, size: Int64s, room: Int64s, at: PricingResult, radius: Int64s, threshold: int
    ) -> Self:
        """Keep the columns whose reduced cost may fall to `threshold` as prices move by their `radius`.

        Each type has `size` contents, and the best columns leave `room`. It clears the pool's amounts.
        """
        first, sizes, start, base, *by_column = _classes(columns, size, at.best, at.prices, radius, threshold)
        class_of, source, cost, amount = by_column
        columns.amount[: columns.size[0]] = 0
        program = Program(
            first, sizes, start, np.empty(start[-1], np.int32), np.empty(start[-1], np.int8), room
        )
        _write_entries(program, columns, base, source)
        return cls(program, at.best, class_of, source, cost, amount)


def run_on(lp: Program, call: Callable[[Int64s], Result], budget: Budget) -> Result:
    """Call a kernel that works on a program, with a flag that halts it if the program is large."""
    halt = np.zeros(1, np.int64)
    if len(lp.row) + len(lp.limit) ** 2 < _UNWATCHED_ENTRIES:
        return call(halt)
    return watched([partial(call, halt)], 1, halt, budget)[0]


@kernel
def _classes(
    columns: Columns, multiplicity: Int64s, best: Int32s, prices: Int64s, radius: Int64s, threshold: int
) -> tuple:
    """Merge the types that have the same columns near their best, at the same reduced costs."""
    types = len(multiplicity)
    price, sway = np.empty(columns.patterns[0], np.int64), np.empty(columns.patterns[0], np.int64)
    add_up(columns, prices, price)
    add_up(columns, radius, sway)
    most_classes = min(types, columns.size[0] - types)
    most = columns.size[0] - types + most_classes + 1
    first, size = np.zeros(most_classes + 2, np.int64), np.zeros(most_classes + 1, np.int64)
    source, cost, amount = np.empty(most, np.int32), np.empty(most, np.int64), np.zeros(most)
    start, base_of = np.zeros(most + 1, np.int64), np.empty(most_classes + 1, np.int32)
    class_of, table = np.empty(types, np.int32), np.zeros(table_size(most_classes), np.int32)
    classes = 0
    for type_id in range(types):
        class_of[type_id] = -1
        if columns.after[type_id] < 0:
            continue
        # Write the type's columns as those of a new class, and then look for an equal one.
        base = columns.pattern[best[type_id]]
        profit = columns.value[best[type_id]] - price[base]
        top, digest, column = first[classes], 0, type_id
        while column >= 0:
            pattern = columns.pattern[column]
            loss = profit - columns.value[column] + price[pattern]
            if loss - threshold <= sway[base] + sway[pattern]:
                entries, swing = _difference(columns, pattern, base, radius)
                if loss - threshold <= swing:
                    source[top], cost[top] = column, loss
                    start[top + 1] = start[top] + entries
                    digest = mix(digest + pattern * 1000003, loss)
                    top += 1
            column = columns.after[column]
        first[classes + 1] = top
        if top > first[classes] + 1:
            slot = digest & (len(table) - 1)
            # Of columns that tie, two types may have different ones as their best.
            while table[slot] and not (
                base_of[table[slot] - 1] == base
                and _alike(columns, first, source, cost, table[slot] - 1, classes)
            ):
                slot = (slot + 1) & (len(table) - 1)
            own = first[classes]
            if table[slot] == 0:
                base_of[classes] = base
                classes += 1
                table[slot] = classes
            group = class_of[type_id] = table[slot] - 1
            size[group] += multiplicity[type_id]
            for offset in range(top - own):
                amount[first[group] + offset] += columns.amount[source[own + offset]]
    top = first[classes]
    by_class = first[: classes + 1], size[:classes], start[: top + 1], base_of
    return (*by_class, class_of, source[:top], cost[:top], amount[:top])


@kernel
def _write_entries(lp: Program, columns: Columns, base: Int32s, source: Int32s) -> None:
    """Write each column as the difference between its pattern and its class's base."""
    for group in range(len(lp.size)):
        for column in range(lp.first[group], lp.first[group + 1]):
            pattern = columns.pattern[source[column]]
            one, other = columns.start[pattern], columns.start[base[group]]
            for entry in range(lp.start[column], lp.start[column + 1]):
                one, other, side = _next_difference(columns, pattern, one, base[group], other)
                lp.row[entry] = columns.cache[one if side > 0 else other]
                lp.sign[entry] = side
                one, other = one + (side > 0), other + (side < 0)


@helper
def _next_difference(columns: Columns, pattern: int, one: int, base: int, other: int) -> tuple[int, int, int]:
    """Skip the caches that two patterns share. Return their positions, and which has the next: 1, -1 or 0."""
    one_end, other_end = columns.start[pattern + 1], columns.start[base + 1]
    while one < one_end and other < other_end and columns.cache[one] == columns.cache[other]:
        one, other = one + 1, other + 1
    if one < one_end and (other == other_end or columns.cache[one] < columns.cache[other]):
        return one, other, 1
    return one, other, -1 if other < other_end else 0


@helper
def _difference(columns: Columns, pattern: int, base: int, radius: Int64s) -> tuple[int, int]:
    """Return in how many caches two patterns differ, and the sum of their radii."""
    one, other = columns.start[pattern], columns.start[base]
    entries = swing = 0
    while True:
        one, other, side = _next_difference(columns, pattern, one, base, other)
        if side == 0:
            return entries, swing
        entries += 1
        swing += radius[columns.cache[one if side > 0 else other]]
        one, other = one + (side > 0), other + (side < 0)


@helper
def _alike(columns: Columns, first: Int64s, source: Int32s, cost: Int64s, one: int, other: int) -> bool:
    offset = first[other] - first[one]
    same = first[other + 1] - first[one + 1] == offset
    column = first[one]
    while same and column < first[one + 1]:
        twin = column + offset
        same = cost[column] == cost[twin] and columns.pattern[source[column]] == columns.pattern[source[twin]]
        column += 1
    return same
