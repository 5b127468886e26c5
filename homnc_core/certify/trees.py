"""Growing the trees over caches that settle a content with too many subsets to try.

The trees are grown with the checker's own steps, so that it arrives at the same leaves.
"""

from functools import cached_property

import numpy as np

from homnc_core.budget import Budget
from homnc_core.certify.orders import Orders
from homnc_core.certify.shares_lp import best_shares
from homnc_core.checker.certificate.document import PricingTree, TreeNode
from homnc_core.checker.certificate.elimination import Elimination, Tables
from homnc_core.checker.certificate.part import Flags, Indices
from homnc_core.checker.certificate.subsets import Choice, tables
from homnc_core.checker.certificate.trees import Content
from homnc_core.compiled.kernels import Floats

# With this many free caches, trying all subsets takes about as long as a node with shares.
FEW_CACHES = 14
# Tables with so many entries take as long as a node does anyway. With more than the most, branching pays.
_CHEAP_ENTRIES, MOST_ENTRIES = 1 << 17, 1 << 23
# The simplex method takes about a pivot for each user, and goes through its tableau this much faster.
_LP_STEPS_PER_ENTRY = 16
# Shares are found in floats, so a bound may exceed the best profit by this part of a content's value.
_TOLERANCE = 2.0**-40
# A fraction this near 0 or 1 is taken as whole.
_WHOLE = 1e-6


class OutOfBudgetError(Exception):
    """The budget ran out before the certificate was complete."""


def require_time(budget: Budget) -> None:
    if budget.stopped:
        raise OutOfBudgetError


class _Relaxation:
    """The fractional choice among a node's free `caches`, for the `users` that they can still serve."""

    def __init__(self, content: Content, reached: Flags, choice: Choice) -> None:
        self.caches = np.flatnonzero(choice.free)
        self.unserved = content.value * ~reached[choice.chosen[0]].any(axis=0)
        self.users = np.flatnonzero((self.unserved > 0) & reached[self.caches].any(axis=0))
        self.reached = reached[np.ix_(self.caches, self.users)].astype(float)
        self.prices = content.grid.prices[self.caches].astype(float)

    def solve(self, surcharge: Floats | float = 0.0) -> tuple[Indices, Floats]:
        """Return a share for each of the content's users, and the fraction taken of each free cache."""
        values, prices = self.unserved[self.users].astype(float), np.maximum(self.prices + surcharge, 0)
        found, taken = best_shares(self.reached, values, prices)
        shares = self.unserved.copy()
        shares[self.users] = found
        return shares, taken

    def deciding_shares(self, taken: Floats, spare: float) -> Indices | None:
        """Return optimal shares that leave a surplus or a shortfall above `spare` at many caches.

        Caches that are taken are made dearer by that much, and those left out cheaper. If the
        optimum stays where it was, its shares have these surpluses at the true prices.
        """
        side = (taken > 1 - _WHOLE).astype(float) - (taken < _WHOLE)
        while side.any():
            shares, moved = self.solve(side * spare)
            changed = (side != 0) & (abs(moved - taken) > _WHOLE)
            if not changed.any():
                return shares
            side[changed] = 0
        return None

    def branch(self, taken: Floats, free: Flags) -> int:
        """Return the free cache that is least decided, weighted by what it could gain."""
        score = (np.minimum(taken, 1 - taken) + _WHOLE) * (self.reached @ self.unserved[self.users])
        return int(self.caches[np.where(free[0, self.caches], score, -1).argmax()])


class TreeBuilder:
    """The searches for one type of content. `pattern` is the best that is known, and `best` its profit."""

    def __init__(self, content: Content, orders: Orders, budget: Budget) -> None:
        self.content = content
        self.orders = orders
        self.budget = budget
        self.best = 0
        self.pattern: Indices = np.zeros(0, np.int64)
        self._tolerance = int(content.value.sum() * _TOLERANCE) + len(content.links.cell)

    @cached_property
    def _reached(self) -> Flags:
        reach = self.content.grid.part.reach.take(self.content.users)
        reached = np.zeros((self.content.links.shape[1], len(reach)), bool)
        reached[reach.index, reach.owner] = True
        return reached

    def offer(self, pattern: Indices) -> None:
        content, held = self.content, np.zeros(self.content.links.shape, bool)
        held[0, pattern] = True
        value = int(content.value[content.links.per_request(held) > 0].sum())
        if (profit := value - sum(content.grid.prices[pattern].tolist())) > self.best:
            self.best, self.pattern = profit, pattern

    def ceiling(self, allowance: int) -> int:
        """Search for better patterns, and return a ceiling on all profits.

        It exceeds `best` by at most the allowance, or by a hair where the shares prove only that.
        """
        content, ceiling = self.content, 0
        pending = [content.anything]
        while pending:
            require_time(self.budget)
            if not (choice := content.narrow(pending.pop(), None, self.best + 1, -1)):
                continue
            if choice.free.sum() <= FEW_CACHES - 2:
                self._try_subsets(choice)
                continue
            if program := self.orders.program(content, choice, -1, self._cheap(choice)):
                self._eliminate(program)
                continue
            relaxation = _Relaxation(content, self._reached, choice)
            shares, taken = relaxation.solve()
            self.offer(np.append(np.flatnonzero(choice.chosen), relaxation.caches[taken > 0.5]))
            bound = content.bound(choice, shares, -1)[0]
            if bound <= self.best + max(allowance, self._tolerance):
                ceiling = max(ceiling, bound)
            elif choice := content.narrow(choice, shares, self.best + 1, -1):
                if program := self.orders.program(content, choice, -1, MOST_ENTRIES):
                    self._eliminate(program)
                else:
                    pending += choice.split(relaxation.branch(taken, choice.free))[::-1]
        return max(self.best, ceiling)

    def _try_subsets(self, choice: Choice) -> None:
        table = next(tables(self.content.grid, np.array([self.content.type]), choice, -1))
        if table.profit.max() > self.best:
            taken = table.profit.argmax() >> np.arange(table.free.shape[1]) & 1
            self.offer(np.append(np.flatnonzero(choice.chosen), table.free[0, taken > 0]))

    def _eliminate(self, program: Elimination) -> None:
        if (solved := Tables(program)).best > self.best:
            self.offer(solved.best_pattern())

    def _cheap(self, choice: Choice) -> int:
        """Return how many entries of tables take about as long as finding the shares would."""
        users = int((self.content.links.per_request(choice.chosen) == 0).sum())
        return min(_CHEAP_ENTRIES + int(choice.free.sum()) * users**2 // _LP_STEPS_PER_ENTRY, MOST_ENTRIES)

    def tree(self, ceiling: int, margin: int) -> PricingTree:
        """Return a tree whose leaves fall short of the ceiling by over the margin, or are narrow."""
        nodes, pending = [], [self.content.anything]
        while pending:
            require_time(self.budget)
            node, children = self._node(pending.pop(), ceiling - margin, margin)
            nodes.append(node)
            pending += children[::-1]
        return PricingTree(ceiling, nodes)

    def _node(self, choice: Choice, floor: int, margin: int) -> tuple[TreeNode, tuple[Choice, ...]]:
        content = self.content
        plain = content.narrow(choice, None, floor, margin)
        if not plain:
            return (None, None), ()
        if leaf := self._leaf(None, plain, floor, margin, self._cheap(plain)):
            return leaf, ()
        relaxation = _Relaxation(content, self._reached, plain)
        shares, taken = relaxation.solve()
        if not (narrowed := content.narrow(choice, shares, floor, margin)):
            return (shares, None), ()

        options = [(None, plain), (shares, narrowed)]
        spare = content.bound(choice, shares, margin)[0] - floor + 4 * self._tolerance
        if (deciding := relaxation.deciding_shares(taken, spare)) is not None:
            if not (decided := content.narrow(choice, deciding, floor, margin)):
                return (deciding, None), ()
            options.append((deciding, decided))
        best, narrowest = min(options, key=lambda option: option[1].free.sum())
        if leaf := self._leaf(best, narrowest, floor, margin, MOST_ENTRIES):
            return leaf, ()
        cache = relaxation.branch(taken, narrowest.free)
        return (best, cache), narrowest.split(cache)

    def _leaf(
        self, shares: Indices | None, choice: Choice, floor: int, margin: int, most: int
    ) -> TreeNode | None:
        """Return a leaf for a choice, if it has few subsets or an order with at most so many entries."""
        last = self.content.narrow(choice, None, floor, margin) if choice.free.sum() > FEW_CACHES else None
        if not last or last.free.sum() <= FEW_CACHES:
            return shares, None
        program = self.orders.program(self.content, last, margin, most)
        return (shares, program.caches) if program else None
