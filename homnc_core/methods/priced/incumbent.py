"""The best placement so far, and the least upper bound."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.compiled.kernels import Int64s
from homnc_core.methods.contract import ProofLog, ShareLog, Task
from homnc_core.methods.priced.core import Core
from homnc_core.methods.shared.content_types import ContentTypes


class Incumbent:
    """Values are in units. `bound` rests on exact arithmetic, and `proof_log` says how if the task asks.

    `lp_bound` is the least Lagrangian bound.
    """

    def __init__(self, types: ContentTypes, task: Task) -> None:
        problem = types.problem
        self._problem = problem
        self._types = types
        self._task = task
        self.placement = problem.nothing()
        self.value = 0
        self.bound = problem.total
        self.lp_bound = Fraction(problem.total)
        self.proof_log = ProofLog((Fraction(),) * problem.caches)
        self.by_shares: tuple[int, ProofLog] | None = None
        if not problem.capacity.any() or not problem.total:
            self.offer_bound(0, np.full(problem.caches, types.highest_price - 1))
        if task.start is not None:
            self.offer(task.start)

    @property
    def goal(self) -> int:
        """The least value that is still of interest."""
        return max(self._task.progress.goal(self.value), self._task.cutoff or 0)

    @property
    def decided(self) -> bool:
        objective_target = self._task.objective_target
        return self.bound < self.goal or (objective_target is not None and self.value >= objective_target)

    def offer_bound(self, steps: int, prices: Int64s) -> bool:
        """Keep the Lagrangian bound at these prices if it is better, and say so."""
        step = self._types.step_size
        self.lp_bound = min(self.lp_bound, steps * step)
        if (bound := self._types.to_units(steps)) >= self.bound:
            return False
        self.bound = bound
        if self._task.log_proof:
            self.proof_log = ProofLog(tuple(price * step for price in prices.tolist()))
        return True

    def log_shares(self, shares: ShareLog) -> None:
        """Say how the bound that was just kept came about."""
        self.proof_log = replace(self.proof_log, shares=shares)
        self.by_shares = self.bound, self.proof_log

    def offer(self, placement: Rows) -> None:
        """Keep a feasible placement if it is better."""
        if (value := self._problem.value(placement)) > self.value:
            self.placement = placement
            self.value = value

    def consider(self, core: Core, count: Int64s) -> None:
        """Keep a solution of the core if it is feasible and better."""
        if core.value(count) <= self.value:
            return
        if np.array_equal(np.add.reduceat(count, core.program.first[:-1]), core.members.lengths):
            placement = core.placement(count)
            if (self._problem.loads(placement) <= self._problem.capacity).all():
                self.placement = placement
                self.value = core.value(count)
