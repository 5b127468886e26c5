"""What every method is given, and what it returns: `solve(problem, task) -> Outcome`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.rows import Rows
from homnc_core.budget import Budget
from homnc_core.progress import Progress
from homnc_core.solution import Proof, Statistics, Stopped


@dataclass(frozen=True)
class Task:
    """How to solve a problem. Values are in the problem's units.

    A method may stop with `Stopped.TARGET` once its value reaches `objective_target`, or once its upper
    bound is below `cutoff` in exact arithmetic, or once `progress` calls the two close. It reports
    both to `progress` as they move. `start` is a feasible placement to improve on.
    With `exact`, a floating-point solver's word is not proof enough; `log_proof` also asks for the
    proof log of the bound. `options` has those of the method's options that are not at their defaults.
    A part that is one `among_many` need not be logged if it is solved at once.
    `after_popular`, the start is at least as good as the answer of `popular`.
    """

    backend: str = "highs"
    budget: Budget = field(default_factory=Budget)
    seed: int = 0
    threads: int = 1
    objective_target: int | None = None
    cutoff: int | None = None
    start: Rows | None = None
    exact: bool = False
    log_proof: bool = False
    progress: Progress = field(default_factory=Progress)
    options: Mapping[str, Any] = field(default_factory=dict)
    among_many: bool = False
    after_popular: bool = False


@dataclass(frozen=True)
class CoreClass:
    """Contents that keep the same patterns, with the same differences in value between them."""

    contents: NDArray[np.int32]
    patterns: Rows


@dataclass(frozen=True)
class LoggedNode:
    """A node of the branch and bound on the core.

    `prices` has one entry for each cache, then one for each branch above, from the root down.
    A branch bounds how many contents take one of the columns in `ProofLog.counts[count]`:
    at most `at_most` in the node `low`, more in the node `high`.
    """

    prices: tuple[Fraction, ...]
    count: int | None = None
    at_most: int = 0
    low: int = 0
    high: int = 0


@dataclass(frozen=True)
class ShareLog:
    """How users share out their worth, for the `contents` of each level. Other contents are interpolated.

    A level's `shares` are fractions, in the order of its `users`. The first `zoned` levels are priced
    in `zones`, each of which lists its caches in an order of elimination. For the rest, each cache is a zone.
    """

    contents: Rows
    users: Sequence[NDArray[np.int32]]
    shares: Sequence[NDArray[np.float32]]
    zones: Sequence[Sequence[int]] = ()
    zoned: int = 0


@dataclass(frozen=True)
class ProofLog:
    """Why no placement is worth more than an outcome's `upper_bound`, in the problem's units.

    Either L(`prices`) < `upper_bound` + 1, and the rest is empty. Or `core` has every content with
    more than one irredundant pattern whose reduced cost is at most L − (`upper_bound` + 1), with
    at least those patterns, and `nodes` is a tree with its root first. Columns are the classes'
    patterns, numbered class after class. A node is closed if its prices bound it below
    `upper_bound` + 1; otherwise they rule out columns, as the root's did, and it branches.
    With `shares`, they and the prices bound L, and there is no core. `spare` is the best bound
    that had shares, with its log: it stands in if this one is slow to certify.
    """

    prices: tuple[Fraction, ...]
    core: tuple[CoreClass, ...] = ()
    counts: tuple[NDArray[np.int64], ...] = ()
    nodes: tuple[LoggedNode, ...] = ()
    shares: ShareLog | None = None
    spare: "tuple[int, ProofLog] | None" = None


@dataclass(frozen=True)
class Outcome:
    """A feasible placement with its exact value, and any bound on the optimum, both in units.

    It is optimal when the two are equal. With no bound, serving every request is one. `finished_by`
    is set where another method answered, and `backend` where a solver took part.
    """

    placement: Rows
    value: int
    upper_bound: int | None = None
    proof: Proof | None = None
    stopped: Stopped = Stopped.FINISHED
    finished_by: str | None = None
    backend: str | None = None
    proof_log: ProofLog | None = None
    statistics: Statistics = field(default_factory=Statistics)

    @property
    def optimal(self) -> bool:
        return self.value == self.upper_bound

    def improving(self, earlier: "Outcome") -> "Outcome":
        """Return this outcome, with an earlier one's placement or bound where that is better.

        A solver's bound is dropped if either placement refutes it.
        """
        best = self if self.value >= earlier.value else earlier
        credible = [
            (each.upper_bound, each.proof is Proof.SOLVER, each)
            for each in (self, earlier)
            if each.upper_bound is not None and (each.proof is Proof.EXACT or each.upper_bound >= best.value)
        ]
        bounded = min(credible, key=lambda each: each[:2])[2] if credible else self
        return replace(
            self,
            placement=best.placement,
            value=best.value,
            upper_bound=bounded.upper_bound,
            proof=bounded.proof,
            proof_log=bounded.proof_log,
            stopped=Stopped.FINISHED if best.value == bounded.upper_bound else self.stopped,
        )
