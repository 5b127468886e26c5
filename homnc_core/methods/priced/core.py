"""The core: the pattern program on the columns of small reduced cost, with exact values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from homnc_core.arrays.exact import Integers, integers, largest
from homnc_core.arrays.rows import Rows, starts
from homnc_core.budget import Budget
from homnc_core.compiled.graph import transposed
from homnc_core.compiled.kernels import Floats, Int32s, Int64s
from homnc_core.methods.contract import CoreClass
from homnc_core.methods.priced.column_pool import ColumnPool
from homnc_core.methods.priced.lp.program import Program, RestrictedMaster
from homnc_core.methods.priced.rounding import placement
from homnc_core.methods.shared.content_types import ContentTypes
from homnc_core.problem import Problem

_LIMB_BITS = 24


@dataclass(frozen=True, eq=False)
class Core:
    """Changes to a base, in which content `s` has the pattern `base[s]` and caches may be overfull.

    The base is worth `base_value`, and each content of a class's `members` that takes a column adds
    its `added_value`, both in units. `cost` is its reduced cost, in steps. `pattern` numbers its pattern in
    `patterns`. `worth` is about the whole demand for each member of a class, in steps.
    A content may be in several classes, whose columns then change unrelated caches.
    A class's contents all have the `size` of its columns, and the program counts units of size.
    """

    program: Program
    members: Rows
    worth: Int64s
    patterns: Rows
    pattern: Int32s
    added_value: Integers
    cost: Int64s
    amount: Floats
    size: Int64s
    base: Int32s
    base_value: int

    @classmethod
    def of(cls, types: ContentTypes, pool: ColumnPool, master: RestrictedMaster, contents: Rows) -> Self:
        """`contents` are those of each of the master's classes. Values are true only after `valued`."""
        columns, patterns = pool.columns, pool.patterns
        base = columns.pattern[master.best][types.of_content]
        pattern, value = columns.pattern[master.source], columns.value[master.source]
        worth = types.worth[types.of_content[contents.index[contents.start[:-1]]]]
        unchanged, shift = np.diff(master.program.start) == 0, max(types.shift, 0)
        added = (value - value[unchanged].repeat(np.diff(master.program.first))) >> shift
        base_value = types.summed(columns.value[master.best]) >> shift
        by_column = pattern, added, master.cost, master.amount, np.ones(len(pattern), np.int64)
        return cls(master.program, contents, worth, patterns, *by_column, base, base_value)

    def valued(self, types: ContentTypes, budget: Budget) -> Self | None:
        """Where demand was rounded, recompute the values, and split classes whose contents differ in them.

        Return None if the budget ends first.
        """
        if types.exact:
            return self
        problem, lp = types.problem, self.program
        parents: list[int] = []
        groups: list[list[int]] = []
        added: list[int] = []
        for parent, contents, values in self._alike(problem):
            if budget.stopped:
                return None
            parents.append(parent)
            groups.append(contents)
            added += values
        split, members = np.array(parents, np.int64), Rows.from_lists(groups)
        column = Rows(lp.first, lp.row[:0]).entries(split)
        entry = Rows(lp.start, lp.row[:0]).entries(column)
        first, start = starts(np.diff(lp.first)[split]), starts(np.diff(lp.start)[column])
        size = problem.sizes[members.index[members.start[:-1]]]
        return replace(
            self,
            program=Program(first, members.lengths * size, start, lp.row[entry], lp.sign[entry], lp.limit),
            members=members,
            worth=self.worth[split],
            pattern=self.pattern[column],
            added_value=integers(added),
            cost=self.cost[column],
            amount=self.amount[column],
            size=size.repeat(np.diff(first)),
            base_value=problem.value(placement(self.patterns, self.base, problem.caches)),
        )

    def _alike(self, problem: Problem) -> Iterator[tuple[int, list[int], list[int]]]:
        """Yield a class, its contents that agree in size and in what each column adds, and those values."""
        first, demand = self.program.first, _only(problem, self.members.index).demand()
        limbs, worth = _limbs(demand.value)
        bases = self.base[self.members.index[self.members.start[:-1]]]
        numbers, which = np.unique(np.concatenate([self.pattern, bases]), return_inverse=True)
        serves = _serves(problem, self.patterns.take(numbers))
        for parent, base in enumerate(which[len(self.pattern) :]):
            change = serves[which[first[parent] : first[parent + 1]]] - serves[base]
            groups: dict[tuple[bytes, int], tuple[list[int], np.ndarray]] = {}
            for content in self.members[parent].tolist():
                own = slice(*demand.users.start[content : content + 2])
                by_limb = change[:, demand.users.index[own]] @ worth[own]
                groups.setdefault((by_limb.tobytes(), problem.sizes[content]), ([], by_limb))[0].append(
                    content
                )
            for contents, by_limb in groups.values():
                yield parent, contents, (by_limb.astype(np.int64).astype(object) @ limbs).tolist()

    def value(self, count: Int64s) -> int:
        """Return the value, in units, of so many contents on each column."""
        used = np.flatnonzero(count)
        return self.base_value + int(self.added_value[used].astype(object) @ count[used].astype(object))

    def placement(self, count: Int64s) -> Rows:
        lp, caches = self.program, len(self.program.limit)
        column, changes = np.arange(len(count)).repeat(count), Rows(lp.start.view(), lp.row[:0])
        entry, content = changes.entries(column), self.members.index.repeat(changes.lengths[column])
        changed, added = lp.row[entry].astype(np.int64) << 32 | content, lp.sign[entry] > 0
        base = placement(self.patterns, self.base, caches)
        copies = base.owner.astype(np.int64) << 32 | base.index
        copies = np.concatenate([np.delete(copies, copies.searchsorted(changed[~added])), changed[added]])
        copies.sort(kind="stable")
        return Rows(copies.searchsorted(np.arange(caches + 1) << 32), copies.astype(np.int32))

    @cached_property
    def holds(self) -> np.ndarray:
        """For each cache and column, whether the column's pattern has the cache."""
        patterns = self.patterns.take(self.pattern)
        holds = np.zeros((len(self.program.limit), len(self.pattern)), bool)
        holds[patterns.index, patterns.owner] = True
        return holds

    @cached_property
    def rank(self) -> Int64s:
        """For each column, the place of its class in the order of size, and then of worth."""
        first = self.program.first
        return np.lexsort((self.worth, self.size[first[:-1]])).argsort().repeat(np.diff(first))

    def classes(self) -> tuple[CoreClass, ...]:
        first = self.program.first
        patterns = (
            self.patterns.take(self.pattern[first[k] : first[k + 1]]) for k in range(len(self.members))
        )
        return tuple(CoreClass(self.members[k], own) for k, own in enumerate(patterns))


def _only(problem: Problem, contents: Int32s) -> Problem:
    """Return the problem without the requests for other contents."""
    wanted = np.zeros(problem.contents, bool)
    wanted[contents] = True
    entries = np.flatnonzero(wanted[problem.requests.index])
    requests = Rows(entries.searchsorted(problem.requests.start), problem.requests.index[entries])
    return replace(problem, requests=requests, count=problem.count[entries])


def _serves(problem: Problem, patterns: Rows) -> np.ndarray:
    """Return, for each pattern and user, 1 if the pattern serves her."""
    serves = np.zeros((len(patterns), problem.users), np.int8)
    served = transposed(problem.reach, problem.caches)
    by_cache = transposed(patterns, problem.caches)
    for cache in np.flatnonzero(by_cache.lengths).tolist():
        serves[by_cache[cache][:, None], served[cache]] = 1
    return serves


def _limbs(values: Integers) -> tuple[np.ndarray, np.ndarray]:
    """Split whole numbers into digits, of which doubles add up 2^29 exactly. Return their units, and them."""
    shifts = range(0, max(largest(values).bit_length(), 1), _LIMB_BITS)
    digits = [(values >> shift & (1 << _LIMB_BITS) - 1).astype(float) for shift in shifts]
    return np.array([1 << shift for shift in shifts], object), np.stack(digits, axis=1)
