"""Adding up what is known about a problem's parts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from fractions import Fraction
from itertools import starmap
from typing import Any

from homnc_core.arrays.rows import Rows
from homnc_core.methods.contract import Outcome, ProofLog
from homnc_core.problem import Problem
from homnc_core.progress import relative_gap
from homnc_core.reductions import Part, lift
from homnc_core.solution import Proof, Statistics, Stopped

# The whole stopped for the first of these that one of its parts did.
_REASONS = Stopped.MEMORY, Stopped.TIME, Stopped.TARGET, Stopped.GAP


class PartOutcomes:
    """An outcome for each part, and what they come to together, in the instance's terms."""

    def __init__(self, pairs: Sequence[tuple[Part, Outcome]]) -> None:
        self.pairs = pairs
        self.parts = [part for part, _ in pairs]
        self.outcomes = [outcome for _, outcome in pairs]
        self.value = sum((each.value * part.problem.unit for part, each in pairs), Fraction())
        self.upper_bound = sum((bound_of(part, each) * part.problem.unit for part, each in pairs), Fraction())
        self.proof = Proof.SOLVER if any(each.proof is Proof.SOLVER for _, each in pairs) else Proof.EXACT
        reasons = {each.stopped for each in self.outcomes}
        self.stopped = next((reason for reason in _REASONS if reason in reasons), Stopped.FINISHED)
        self.finished_by = next((each.finished_by for each in self.outcomes if each.finished_by), None)
        self.backend = next((each.backend for each in self.outcomes if each.backend), None)

    @property
    def statistics(self) -> Statistics:
        if len(self.pairs) == 1:
            return self.outcomes[0].statistics
        sums: dict[str, Any] = {}
        for field in fields(Statistics):
            column = (getattr(each.statistics, field.name) for each in self.outcomes)
            if known := [value for value in column if value is not None]:
                sums[field.name] = _by_stage(known) if field.name == "stage_seconds" else sum(known)
        if "lp_gap" in sums:
            sums["lp_gap"] = relative_gap(self.value, sum(starmap(_lp_bound, self.pairs), Fraction()))
        return Statistics(**sums)

    def lifted(self, problem: Problem) -> Rows:
        return lift(problem, self.parts, [outcome.placement for outcome in self.outcomes])


def bound_of(part: Part, outcome: Outcome) -> int:
    return part.problem.total if outcome.upper_bound is None else outcome.upper_bound


def without_solver(problem: Problem, outcome: Outcome) -> Outcome:
    """Return the outcome with a bound that rests on exact arithmetic."""
    if outcome.proof is Proof.EXACT:
        return outcome
    at_no_price = ProofLog((Fraction(),) * problem.caches)
    return replace(outcome, upper_bound=problem.total, proof=Proof.EXACT, proof_log=at_no_price)


def _by_stage(stage_seconds: list[dict[str, float]]) -> dict[str, float] | None:
    sums: Counter[str] = Counter()
    for seconds in stage_seconds:
        sums.update(seconds)
    return dict(sums) or None


def _lp_bound(part: Part, outcome: Outcome) -> Fraction:
    """Return the Lagrangian bound that a part's `lp_gap` stands for, or else its upper bound."""
    gap = outcome.statistics.lp_gap
    if gap is None or gap == 1:
        return bound_of(part, outcome) * part.problem.unit
    return outcome.value * (1 + Fraction(gap / (1 - gap))) * part.problem.unit
