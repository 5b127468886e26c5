"""Exact branch and bound on a core."""

import heapq
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from homnc_core.arrays.exact import integers
from homnc_core.compiled.kernels import Int64s
from homnc_core.methods.contract import LoggedNode, ProofLog, Task
from homnc_core.methods.options import Options
from homnc_core.methods.priced.branch_and_bound.branching import Branch, choose
from homnc_core.methods.priced.branch_and_bound.counts import fractional_counts, off_multiple
from homnc_core.methods.priced.branch_and_bound.node import WHOLE, FloatLp, Node, refine_lp, solve_lp
from homnc_core.methods.priced.core import Core
from homnc_core.methods.priced.incumbent import Incumbent

# Prices for a content are at least this much finer than a unit, so that rounding them hardly loosens a bound.
_LEAST_FINE_BITS = 26
# An LP that shrinks the gap by more bits than this may have met the limit of its precision.
_TRUSTED_BITS = 16
# A gap of more bits than this, in units, would take many LPs to resolve.
_BITS_FOR_SNAPPING = 64
# With larger sizes, the rounding errors in an LP's amounts can pass for parts of contents, or hide them.
_TRUSTED_SIZE_BITS = 20
_MOST_STALLS = 3
# With more open nodes the search goes depth first, to save memory.
_MOST_OPEN = 20_000
_WORK_OF_A_NODE, _WORK_OF_AN_LP = 200_000, 50_000


class Tree:
    """Looks for a better solution than the `incumbent` has, and tells it of each. It can be resumed.

    It dives into the better child, then goes on from the open node with the greatest bound.
    Amounts count units of size, so a solution is whole if each is a multiple of its column's size.
    """

    def __init__(
        self, core: Core, prices: Int64s, shift: int, incumbent: Incumbent, task: Task, aim: int = 0
    ) -> None:
        """`prices` are in steps, of which a unit has 2^`shift`. Solutions below `aim` are of no interest."""
        self._core = core
        self._incumbent = incumbent
        self._aim = aim
        self._options = Options(**task.options)
        self._budget = task.budget
        self._log_proof = task.log_proof
        self._records: dict[int, LoggedNode] = {}
        self._counts: list[Int64s] = []
        # The bounds of the nodes in which floats found nothing to branch on.
        self._stuck: list[int] = []
        self.nodes = self.work = 0
        self._made = 1
        size_bits = int(core.size.max(initial=1) - 1).bit_length()
        self._bits = max(shift, _LEAST_FINE_BITS + size_bits)
        # Rounding the costs down keeps every bound true.
        cost = integers((-core.added_value.astype(object) << self._bits) // core.size.astype(object))
        columns, bound = np.arange(len(cost)), core.base_value << self._bits
        free = Node(core.program, columns, cost, [0] * len(prices), bound, core.amount, size_bits=size_bits)
        root = free.moved([price << self._bits - shift for price in prices.tolist()], core.amount)
        self._open: list[tuple[float, int, Node]] = [(0, 0, replace(root, cost=integers(root.cost)))]

    @property
    def finished(self) -> bool:
        """Whether the core is proven to hold nothing that reaches the incumbent's goal."""
        return not self._open and not self._stuck

    @property
    def resumable(self) -> bool:
        return bool(self._open)

    @property
    def bound(self) -> int:
        """In units, a bound on the core's solutions, or on those that matter."""
        bounds = [node.bound for _, _, node in self._open] + self._stuck
        return max(max(bounds, default=0) >> self._bits, self._goal - 1)

    def grow(self, work: float) -> None:
        """Search until it has done about so much more work, or nothing is left to find."""
        until = self.work + work
        while self._open and self.work < until and not (self._incumbent.decided or self._budget.stopped):
            _, number, node = heapq.heappop(self._open)
            self._visit(-number, node)

    def proof_log(self, prices: tuple[Fraction, ...]) -> ProofLog:
        nodes = tuple(self._records[number] for number in range(self._made))
        return ProofLog(prices, self._core.classes(), tuple(self._counts), nodes)

    @property
    def _goal(self) -> int:
        return max(self._incumbent.goal, self._aim)

    def _gap(self, node: Node) -> int:
        return node.bound - (self._goal << self._bits)

    def _visit(self, number: int, node: Node) -> None:
        self.nodes += 1
        node = self._solved(node, is_root=number == 0)
        if self._log_proof:
            # In the log, a branch's price is for a whole content.
            sizes = (1,) * len(self._core.program.limit) + node.row_sizes
            prices = (price * size for price, size in zip(node.prices, sizes, strict=True))
            self._records[number] = LoggedNode(tuple(Fraction(price, 1 << self._bits) for price in prices))
        if (gap := self._gap(node)) < 0:
            return
        node = self._pruned(node, gap)
        float_lp = node.float_lp(gap, 1 << self._bits)
        counts = fractional_counts(self._core, node, self._options)
        branch, work = choose(self._core, node, counts, float_lp, self._budget)
        self.work += work + _WORK_OF_A_NODE
        if branch is None:
            self._stuck.append(node.bound)
        else:
            self._open_children(number, node, branch, float_lp)

    def _pruned(self, node: Node, gap: int) -> Node:
        """The LP's own columns stay, even if rounding puts them past the gap: they are what to branch on."""
        size = self._core.size[node.column]
        cheap = node.cost <= gap // (size if gap < 2**63 else size.astype(object))
        return node.restricted(cheap | (node.amount > WHOLE))

    def _open_children(self, number: int, node: Node, branch: Branch, float_lp: FloatLp) -> None:
        low = self._made
        self._made += 2
        if self._log_proof:
            prices = self._records[number].prices
            self._records[number] = LoggedNode(prices, len(self._counts), branch.at_most, low, low + 1)
            self._counts.append(node.column[branch.member])
        wider_lp = replace(float_lp, low=np.append(float_lp.low, 0))
        wider = replace(node, prices=[*node.prices, 0], row_sizes=(*node.row_sizes, branch.size))
        children = [
            replace(wider, program=lp).following(wider_lp, solution) for lp, solution in branch.children
        ]
        better = int(children[1].bound > children[0].bound)
        for side, child in enumerate(children):
            self._keep_if_whole(child)
            is_next = side == better or self._gap(child) < 0 or len(self._open) > _MOST_OPEN
            # The heap holds the least first, and among equals the newest.
            key = -math.inf if is_next else -(child.bound >> self._bits)
            heapq.heappush(self._open, (key, -(low + side), child))

    def _solved(self, node: Node, is_root: bool) -> Node:
        """Return the node at its LP's prices. Each further LP looks at what the last could not resolve."""
        unit, stalls = 1 << self._bits, 0
        has_large_sizes = node.size_bits > _TRUSTED_SIZE_BITS
        again = is_root or has_large_sizes or self._gap(node) > unit << _TRUSTED_BITS or self._is_whole(node)
        while again and (gap := self._gap(node)) >= 0 and stalls < _MOST_STALLS and not self._budget.stopped:
            float_lp = node.float_lp(gap, unit)
            solution = solve_lp(node.program, float_lp, node.amount, self._budget)
            self.work += solution.work + _WORK_OF_AN_LP
            moved = node.following(float_lp, solution)
            if has_large_sizes and self._gap(moved) >= 0:
                solution = refine_lp(node.program, float_lp, solution.amount, self._budget)
                self.work += solution.work + _WORK_OF_AN_LP
                moved = node.following(float_lp, solution)
            node = moved
            self._keep_if_whole(node)
            shrunk = self._gap(node) < gap >> _TRUSTED_BITS
            if self._options.snapping and shrunk and self._gap(node) > unit << _BITS_FOR_SNAPPING:
                node = min(node, node.snapped(solution.basis), key=lambda each: each.bound)
            stalls += not shrunk
            again = (shrunk and self._gap(node) > unit) or self._is_whole(node)
        return node

    def _is_whole(self, node: Node) -> bool:
        return not off_multiple(node.amount, self._core.size[node.column]).any()

    def _keep_if_whole(self, node: Node) -> None:
        if node.bound >> self._bits <= self._incumbent.value or not self._is_whole(node):
            return
        core = self._core
        count = np.zeros(len(core.size), np.int64)
        count[node.column] = np.rint(node.amount / core.size[node.column])
        contents = core.members.lengths.repeat(np.diff(core.program.first))
        for columns in node.fixed:
            count[columns] = contents[columns]
        self._incumbent.consider(core, count)
