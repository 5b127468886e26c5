"""An integer program in exact numbers, and its image in doubles that a solver is given."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from homnc_core.arrays.exact import Integers, dot, integers
from homnc_core.solution import Statistics, Stopped

# Solvers' tolerances are absolute, near 1e-7, so larger costs are scaled down to this many bits.
COST_BITS = 26
# Relative tolerances are near 1e-7, so it surely tells one unit from the next only up to these numbers.
RESOLVED_COST, RESOLVED_VALUE = 2**21, 10**12


@dataclass(frozen=True, eq=False)
class Model:
    """Maximise `objective @ x` over whole `0 <= x <= upper` with `matrix @ x <= limit`.

    All numbers are whole, and the objective's may have any size and sign. The rows marked in `equal`
    are equations. A solver may treat the columns marked in `implied` as continuous: once the others
    are whole, they can be rounded to the nearest.
    """

    objective: Integers
    matrix: csr_array
    limit: NDArray[np.int64]
    equal: NDArray[np.bool_]
    upper: NDArray[np.int64]
    implied: NDArray[np.bool_] | None = None

    def value(self, x: NDArray[np.int64]) -> int:
        return dot(self.objective, x)

    def allows(self, x: NDArray[np.int64]) -> bool:
        room = self.limit - self.matrix @ x
        within_bounds = (x >= 0).all() and (x <= self.upper).all()
        return bool(within_bounds and (room >= 0).all() and not room[self.equal].any())


@dataclass(frozen=True, eq=False)
class Answer:
    """The best feasible `x` known with its exact value, and the solver's bound on the optimum.

    Each is None if the solver gave none that can be believed. The solver calls `x` optimal when
    `bound == value`. A finished solve leaves `bound > value` where doubles cannot resolve a unit.
    For a model that the solver calls infeasible, `bound` is below the value of any point.
    """

    x: NDArray[np.int64] | None
    value: int | None
    bound: int | None
    stopped: Stopped
    statistics: Statistics


@dataclass(frozen=True, eq=False)
class Job:
    """A model for a solver: its costs are `cost * 2**shift`. With no `whole` column it is an LP.

    A solver that reports no bounds on the way may stop once 1 − value / bound is at most `relative_gap`.
    """

    model: Model
    cost: NDArray[np.float64]
    shift: int
    whole: NDArray[np.bool_]
    start: NDArray[np.int64] | None
    seed: int
    relative_gap: float = 0.0

    @classmethod
    def of(cls, model: Model, start: NDArray[np.int64] | None, seed: int) -> Self:
        objective = integers(model.objective)
        shift = max(0, int(abs(objective).max(initial=0)).bit_length() - COST_BITS)
        cost = (objective / (1 << shift)).astype(float)
        whole = np.ones(len(cost), bool) if model.implied is None else ~model.implied
        return cls(model, cost, shift, whole, start, seed % (2**31 - 1))

    @property
    def gap(self) -> float:
        """Just under one unit: the solver may stop once its bound is this near."""
        return math.ldexp(0.99, -self.shift)

    def columns(self) -> Iterator[tuple[float, int, bool]]:
        """Yield each column's cost, its upper bound, and whether it is whole."""
        return zip(self.cost.tolist(), self.model.upper.tolist(), self.whole.tolist(), strict=True)

    @cached_property
    def _largest_cost(self) -> float:
        return float(np.abs(self.cost).max(initial=0))

    def in_units(self, bound: float) -> int:
        """Return a solver's bound as a whole number, widened where it cannot be trusted to a unit."""
        if bound == -math.inf:
            return self.model.value(self.model.upper * (self.cost < 0)) - 1
        claimed = Fraction(bound) * (1 << self.shift)
        if not self.shift and self._largest_cost <= RESOLVED_COST and abs(claimed) <= RESOLVED_VALUE:
            return math.floor(claimed + Fraction(1, 200))
        doubt = 1e-9 * abs(bound) + (self._largest_cost + self.model.upper.sum(dtype=float)) / RESOLVED_COST
        return math.ceil(claimed + Fraction(doubt) * (1 << self.shift))


@dataclass(frozen=True, eq=False)
class Report:
    """What a solver has found, in the job's scale. Only its last report has `stopped`.

    A `bound` of minus infinity calls the model infeasible. `failure` says how the solver went wrong.
    """

    x: NDArray[np.float64] | None = None
    bound: float | None = None
    stopped: Stopped | None = None
    seconds: float | None = None
    nodes: int | None = None
    failure: str | None = None


Listener = Callable[[Report], None]
# Takes a job, a time limit in seconds and a listener for reports on the way; returns the last report.
Solver = Callable[[Job, float, Listener | None], Report]
