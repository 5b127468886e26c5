"""Finishing in exact arithmetic where the word of a floating-point solver is not enough."""

from dataclasses import replace
from fractions import Fraction

from homnc_core.methods import load
from homnc_core.methods.contract import Task
from homnc_core.solution import Proof, Stopped
from homnc_core.solving.by_part import resumed
from homnc_core.solving.outcomes import PartOutcomes, without_solver


def needs_exact_step(found: PartOutcomes, task: Task, target: Fraction | None) -> bool:
    """Whether a solver ended short of a proof, or its word is not enough: for a certificate or a `no`."""
    missed = target is not None and found.value < target
    if target is not None and not missed and found.stopped is Stopped.TARGET:
        return False
    unproven = (each for each in found.outcomes if each.stopped is Stopped.FINISHED and not each.optimal)
    if any(each.backend is not None for each in unproven):
        return True
    return found.proof is Proof.SOLVER and not task.budget.stopped and (task.log_proof or missed)


def made_exact(found: PartOutcomes, task: Task, target: Fraction | None) -> PartOutcomes:
    """Go on with `priced`. Where that is cut off, keep the solver's bound if it is the lesser."""
    unaided = PartOutcomes([(part, without_solver(part.problem, outcome)) for part, outcome in found.pairs])
    exact = resumed(unaided, load("priced"), replace(task, exact=True), target)
    refuted = target is not None and exact.upper_bound < target
    pairs = []
    for (part, old), new in zip(found.pairs, exact.outcomes, strict=True):
        if new.stopped is Stopped.FINISHED and not new.optimal:  # Perhaps no time was left for it.
            new = replace(new, stopped=task.budget.stopped or new.stopped)
        finished_by = "priced" if new.value > old.value else old.finished_by
        new = new if refuted else new.improving(old)
        new = replace(new, finished_by=finished_by, backend=old.backend, statistics=old.statistics)
        pairs.append((part, new))
    return PartOutcomes(pairs)
