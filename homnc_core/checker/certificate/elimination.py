"""One content's best patterns by variable elimination: a dynamic program along an order of the caches.

A pattern's *loss* is the prices that it pays plus the value that it misses. A user's term depends only on
the user's own caches. So the first cache can be minimised out for each setting of its *scope*, the later
caches that share a term with it, and the resulting table is a term on those. The work is the sum of
2^|scope|. Each table is exact, so going back through them lists the good patterns with no dead end.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.checker.certificate.limits import LINK_BITS, PATTERN_BITS, TABLE_BITS
from homnc_core.checker.certificate.part import Flags, Indices
from homnc_core.checker.certificate.subsets import Choice, missed_values
from homnc_core.checker.certificate.trees import Content
from homnc_core.checker.faults import require, within_limit

# NumPy is slow if its innermost loop is short, so tables are filled out over this many of the last axes.
_INNER_AXES = 7
# Fewer partial patterns than this are not worth testing for redundant caches.
_FEW_PATTERNS = 256

# Caches by their place in the order, ascending, and a table. Bit k of a row says if the k-th is taken.
Term = tuple[list[int], Indices]


class Buckets:
    """Each cache has a bucket with the terms in which it comes first. Caches go by their place in the order.

    Bucket b has the users in row b of `_users`, whose other caches are `_near[b]`: a user's mask says which.
    """

    def __init__(self, reach: Rows, caches: int) -> None:
        """Lay out the buckets, or raise `TooLargeError` if their tables would not fit."""
        first = reach.index[reach.start[:-1]].astype(np.int64)
        is_later = reach.index > first[reach.owner]
        user, later = reach.owner[is_later], reach.index[is_later]
        self._users = Rows.from_pairs(first, np.arange(len(first)), caches)
        self._near = Rows.from_pairs(first[user], later, caches)

        self.scopes: list[list[int]] = []
        self.entries = 0
        inherited: dict[int, set[int]] = defaultdict(set)
        for bucket in range(caches):
            scope = sorted(inherited[bucket].union(self._near[bucket].tolist()))
            self.entries += 1 << len(scope)
            within_limit(self.entries, TABLE_BITS, "entries in the tables of an order")
            self.scopes.append(scope)
            if scope:
                inherited[scope[0]].update(scope[1:])

        keys = self._near.owner.astype(np.int64) << 32 | self._near.index
        bit = keys.searchsorted(first[user] << 32 | later) - self._near.start[first[user]]
        self._mask = np.zeros(len(reach), np.int64)
        np.add.at(self._mask, user, 1 << bit)

    def eliminate(self, value: Indices, prices: Indices) -> Iterator[tuple[list[Term], list[Term], Indices]]:
        """Yield each bucket's terms with its cache left out, those with it taken, and its part of the loss.

        Users' values, prices and tables have a column for each of some contents. No entry exceeds its
        users' value, as taking nothing is allowed.
        """
        columns = np.arange(value.shape[1])
        waiting: dict[int, list[Term]] = defaultdict(list)
        for bucket, scope in enumerate(self.scopes):
            users, near = self._users[bucket], self._near[bucket].tolist()
            left = [
                (near, missed_values(len(near), len(columns), columns, self._mask[users, None], value[users]))
            ]
            taken: list[Term] = [([], prices[bucket : bucket + 1])]
            for caches, table in waiting.pop(bucket, ()):
                left.append((caches, table[0::2]))
                taken.append((caches, table[1::2]))
            least = _sum(left, scope)
            least = np.minimum(least, _sum(taken, scope), out=least if len(left) > 1 else None)
            if scope:
                waiting[scope[0]].append((scope[1:], least.reshape(-1, len(columns))))
            yield left, taken, np.zeros_like(columns) if scope else least


def _sum(terms: list[Term], scope: list[int]) -> Indices:
    """Add terms, the small ones first. The axes are the scope in reverse, and then the columns."""
    total = None
    for caches, table in sorted(terms, key=lambda term: len(term[0])):
        own = set(caches)
        table = table.reshape([1 + (cache in own) for cache in reversed(scope)] + [-1])
        if caches and table.shape[-1] == 1 and len(scope) > 1.5 * _INNER_AXES:
            table = _filled_out(table[..., 0])[..., None]
        total = table if total is None else total + table
    assert total is not None
    return total


def _filled_out(table: Indices) -> Indices:
    outer, inner = table.shape[:-_INNER_AXES], table.shape[-_INNER_AXES:]
    if 1 not in inner:
        return table
    columns = np.broadcast_to(np.arange(np.prod(inner)).reshape(inner), (2,) * _INNER_AXES).ravel()
    return table.reshape(-1, math.prod(inner)).take(columns, axis=1).reshape(outer + (2,) * _INNER_AXES)


class Elimination:
    """The free `caches` of a choice, in order, with the `buckets` of the requests that are still open."""

    def __init__(self, content: Content, choice: Choice, order: Indices) -> None:
        self.content = content
        self.chosen = choice.chosen[0]
        self.caches = order[choice.free[0, order]]
        require(len(self.caches) == choice.free.sum(), "an order lacks a cache that is still free")
        place = np.full(len(self.chosen), -1)
        place[self.caches] = np.arange(len(self.caches))
        reach, self.value = content.open_requests(choice)
        self.buckets = Buckets(Rows.from_pairs(reach.owner, place[reach.index], len(reach)), len(self.caches))


class Tables:
    """The `best` profit of an elimination's choice, and the terms of each bucket."""

    def __init__(self, program: Elimination) -> None:
        self.program = program
        self._sides = []
        content, prices = program.content, program.content.grid.prices
        served = content.links.per_request(program.chosen[None]) > 0
        self.best = int(content.value[served].sum() + program.value.sum()) - sum(
            prices[program.chosen].tolist()
        )
        for *sides, loss in program.buckets.eliminate(program.value[:, None], prices[program.caches, None]):
            self._sides.append(sides)
            self.best -= int(loss[0])

    def _excess(self, bucket: int, held: Flags) -> Indices:
        """Return what each partial pattern's best completion loses without the cache, and with it."""
        losses = np.zeros((2, len(held)), np.int64)
        for loss, terms in zip(losses, self._sides[bucket], strict=True):
            for caches, table in terms:
                loss += table[held[:, caches] @ (1 << np.arange(len(caches))), 0]
        return losses - losses.min(axis=0)

    def best_pattern(self) -> Indices:
        held = np.zeros((1, len(self._sides)), bool)
        for bucket in reversed(range(len(self._sides))):
            held[0, bucket] = self._excess(bucket, held)[0, 0] > 0
        return self._patterns(held)[0]

    def within(self, spare: int) -> Rows:
        """Return patterns within `spare` of the best profit, among them all irredundant ones."""
        content = self.program.content
        held, left = np.zeros((1, len(self._sides)), bool), np.array([spare])
        # A redundant cache lowers the profit by its price, so with dear caches there is none to find.
        cheap = (content.grid.prices[self.program.caches] <= spare).any()
        tested, work, cost = _FEW_PATTERNS, 0, int(content.grid.part.cost[content.type])
        for bucket in reversed(range(len(self._sides))):
            excess = self._excess(bucket, held)
            side, row = np.nonzero(excess <= left)
            within_limit(len(row), PATTERN_BITS, "patterns to list")
            within_limit(work + (len(row) - 1) * cost, LINK_BITS, "links to follow for its patterns")
            held, left = held[row], left[row] - excess[side, row]
            held[:, bucket] = side
            if cheap and len(held) > 2 * tested:
                work += len(held) * cost
                kept = content.grid.part.irredundant(np.full(len(held), content.type), self._patterns(held))
                held, left, tested = held[kept], left[kept], max(_FEW_PATTERNS, int(kept.sum()))
        return self._patterns(held)

    def _patterns(self, held: Flags) -> Rows:
        chosen = np.flatnonzero(self.program.chosen)
        row, place = np.c_[held, np.ones((len(held), len(chosen)), bool)].nonzero()
        return Rows.from_pairs(row, np.append(self.program.caches, chosen)[place], len(held))
