"""The paper's integer program, exactly as written.

Each content is a brick of 2^C pattern columns and C slack columns. It picks one pattern, and the
copies and slacks of each cache add up to its capacity. The matrix is the n-fold product of the
blocks of Lemma 4.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array, kron, vstack

from homnc_core import backends
from homnc_core.arrays.rows import Rows
from homnc_core.errors import RefusedError
from homnc_core.methods.contract import Outcome, Task
from homnc_core.methods.shared.formulation import solve_formulation
from homnc_core.methods.shared.pattern_table import (
    entry_bytes,
    members,
    pattern_values,
    placement_of,
    table_steps,
)
from homnc_core.methods.shared.stopping import killable
from homnc_core.problem import Problem

MAX_COLUMNS = 2_000_000
MAX_OBJECTIVE_BYTES = 2**30

warm_up = backends.warm_up


def solve(problem: Problem, task: Task) -> Outcome:
    _refuse_past_size(problem)
    return killable(_solve, problem, task, table_steps(problem) * problem.caches)


def _solve(problem: Problem, task: Task) -> Outcome:
    return solve_formulation(problem, task, Pattern.of(problem))


def blocks(caches: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return A_C and B_C. Their columns are the patterns in the order of their masks, then the slacks."""
    loads = np.hstack([members(caches).T, np.eye(caches, dtype=np.int64)])
    choice = np.repeat([[1, 0]], [1 << caches, caches], axis=1)
    return loads, choice


@dataclass(frozen=True, eq=False)
class Pattern:
    """The columns are the bricks, content after content. The rows are the caches, then the contents."""

    LEGEND: ClassVar = {
        "x_S_P": "1 if contents[S] is in just those caches[C] for which bit C of P is set",
        "h_S_C": "unused room of caches[C], in the brick of contents[S]",
        "capacity_C": "the capacity of caches[C]",
        "choice_S": "contents[S] has one pattern",
    }

    model: backends.Model
    capacity: NDArray[np.int64]
    contents: int

    @classmethod
    def of(cls, problem: Problem) -> Self:
        caches, contents, capacity = problem.caches, problem.contents, problem.capacity
        if not contents:  # With no brick there is no slack column either, and so no equation.
            none = np.zeros(0, np.int64)
            model = backends.Model(none, csr_array((0, 0), dtype=np.int64), none, none > 0, none)
            return cls(model, capacity, 0)
        _refuse_past_size(problem)
        loads, choice = map(csr_array, blocks(caches))
        across, along = np.ones((1, contents), np.int64), eye_array(contents, dtype=np.int64)
        matrix = vstack([kron(across, loads, "csr"), kron(along, choice, "csr")])
        model = backends.Model(
            objective=np.hstack([pattern_values(problem), np.zeros((contents, caches), np.int64)]).ravel(),
            matrix=csr_array(matrix, dtype=np.int64),
            limit=np.concatenate([capacity, np.ones(contents, np.int64)]),
            equal=np.ones(caches + contents, bool),
            upper=np.tile(np.concatenate([np.ones(1 << caches, np.int64), capacity]), contents),
        )
        return cls(model, capacity, contents)

    def columns(self, placement: Rows) -> NDArray[np.int64]:
        x = np.zeros(len(self.model.upper), np.int64)
        if self.contents:
            bricks = x.reshape(self.contents, -1)
            patterns = np.bincount(placement.index, 1 << placement.owner, self.contents).astype(np.int64)
            bricks[np.arange(self.contents), patterns] = 1
            bricks[0, 1 << len(self.capacity) :] = self.capacity - placement.lengths
        return x

    def placement(self, x: NDArray[np.int64]) -> Rows:
        caches = len(self.capacity)
        # A brick's first non-zero is its pattern, since the slacks come last.
        patterns = (x.reshape(self.contents, -1) > 0).argmax(axis=1) if self.contents else x
        return placement_of(patterns, caches)

    def names(self) -> tuple[list[str], list[str]]:
        """Return the names of the columns and of the rows, as in `LEGEND`."""
        caches, contents = len(self.capacity) if self.contents else 0, range(self.contents)
        brick = [("x", pattern) for pattern in range(1 << caches)] + [("h", c) for c in range(caches)]
        columns = [f"{letter}_{s}_{number}" for s in contents for letter, number in brick]
        return columns, [f"capacity_{c}" for c in range(caches)] + [f"choice_{s}" for s in contents]


def _refuse_past_size(problem: Problem) -> None:
    caches, contents = problem.caches, problem.contents
    most = min(MAX_COLUMNS, MAX_OBJECTIVE_BYTES // entry_bytes(problem))
    if contents * (2**caches + caches) > most:
        raise RefusedError(
            f"The pattern model would have {contents:,} · (2^{caches} + {caches}) columns, and its limit is "
            f"{most:,}. Use the method priced, which solves the same model without listing them."
        )
