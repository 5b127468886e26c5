"""What `solve` answers, and what a solution file claims."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import Any

from homnc_core.display import number, percentage
from homnc_core.progress import relative_gap
from homnc_core.rules import Rules

Allocation = Mapping[str, Sequence[str]]

# A summary rounds a value with a larger numerator or denominator.
_SHORT = 10**12


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"


class Stopped(StrEnum):
    FINISHED = "finished"
    TIME = "time"
    MEMORY = "memory"
    TARGET = "target"
    GAP = "gap"


class Proof(StrEnum):
    """What an upper bound rests on, weakest first."""

    SOLVER = "solver"
    EXACT = "exact"
    CERTIFIED = "certified"


class Decision(StrEnum):
    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Statistics:
    """Measurements of one solve, summed over its components. What does not apply is None.

    `lp_gap` is that of the sums, and `stage_seconds` has the stages of `priced` by name.
    """

    reduced_caches: int | None = None
    reduced_users: int | None = None
    reduced_contents: int | None = None
    reduced_links: int | None = None
    reduced_capacity: int | None = None
    components: int | None = None
    model_rows: int | None = None
    model_global_rows: int | None = None
    model_columns: int | None = None
    model_nonzeros: int | None = None
    states: int | None = None
    nodes: int | None = None
    content_types: int | None = None
    pricing_rounds: int | None = None
    core_types: int | None = None
    core_patterns: int | None = None
    lp_gap: float | None = None
    reduce_seconds: float | None = None
    method_seconds: float | None = None
    solver_seconds: float | None = None
    certify_seconds: float | None = None
    lift_seconds: float | None = None
    check_seconds: float | None = None
    stage_seconds: dict[str, float] | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution:
    """A checked allocation, and what is proven about it.

    Its bound holds under its `rules`. With the rule `extra`, `capacities` has each cache's new capacity.
    """

    status: Status = Status.FEASIBLE
    stopped: Stopped
    proof: Proof | None = None
    value: Fraction
    upper_bound: Fraction | None = None
    hit_ratio: float | None = None
    mean_gain: float | None = None
    target: Fraction | None = None
    decision: Decision | None = None
    allocation: dict[str, list[str]]
    certificate: dict[str, Any] | None = None
    method: str
    finished_by: str
    backend: str | None = None
    seconds: float
    rules: Rules | None = None
    capacities: dict[str, int] | None = None
    _statistics: Statistics = field(default=Statistics(), compare=False)

    def __repr__(self) -> str:
        gap, ratio = self.gap, self.hit_ratio
        facts = [
            str(self.status) + ("" if self.stopped == Stopped.FINISHED else f" (stopped: {self.stopped})"),
            f"value {number(self.value, _SHORT)}",
            f"gap {percentage(gap)}" if gap else None,
            None if ratio is None else f"hit ratio {ratio:.2%}",
            self.proof and f"proof {self.proof}",
            self.decision and f"decision {self.decision}",
        ]
        return f"<Solution: {', '.join(filter(None, facts))}, by {self.method} in {self.seconds:.3f} s>"

    @property
    def gap(self) -> float | None:
        """1 − value / upper bound, or None with no bound."""
        return None if self.upper_bound is None else relative_gap(self.value, self.upper_bound)


@dataclass(frozen=True, kw_only=True)
class Claims:
    """A solution of unknown origin: an allocation, and whatever else its file asserts."""

    allocation: Allocation
    status: Status | None = None
    proof: Proof | None = None
    value: Fraction | None = None
    upper_bound: Fraction | None = None
    gap: float | None = None
    hit_ratio: float | None = None
    mean_gain: float | None = None
    target: Fraction | None = None
    decision: Decision | None = None
    certificate: Any = None
    rules: Rules | None = None
    capacities: Mapping[str, int] | None = None
