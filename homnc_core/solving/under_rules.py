"""Solving under placement rules: reduce them away, solve as usual, and lift the answer."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from typing import Any

from homnc_core.budget import Budget, now
from homnc_core.checker import check
from homnc_core.errors import RefusedError
from homnc_core.instance import Instance
from homnc_core.methods import Method
from homnc_core.methods.contract import Task
from homnc_core.planning.draft import Draft
from homnc_core.planning.numbered import NumberedRules
from homnc_core.planning.reduction import Reduction
from homnc_core.problem import Problem
from homnc_core.progress import Progress
from homnc_core.rules import Rules, rules_id
from homnc_core.solution import Claims, Solution
from homnc_core.solving import stages
from homnc_core.solving.stages import Posed

# Runs the method that was asked for, towards a target.
Answer = Callable[[Task, Fraction | None, Posed], Solution]

# An exact method gives this share of its time limit to a start with the extra places fixed.
_SHARE_FOR_START = 0.15
# With so many fillers it can do little but bound. The start then gets this share, and is made by `priced`.
_MANY_FILLERS, _SHARE_WITH_MANY = 2**19, 0.7
# Past so many links of requests, `priced` may give no bound. One without the rules then gets some time.
_MANY_LINKS, _SHARE_FOR_BOUND, _MOST_SECONDS_FOR_BOUND = 1e8, 0.05, 5.0
# Editing the answer may go on for so many seconds after the limit.
_GRACE_SECONDS = 0.5
# The search among equally good allocations takes at most as long as that for the optimum, or this long.
_LEAST_SECONDS_FOR_TIES = 1.0


def solve(
    answer: Answer,
    method: Method | None,
    instance: Instance,
    rules: Rules,
    task: Task,
    target: Fraction | None,
    certify: bool,
) -> Solution:
    """Return the answer in the instance's own terms, unchecked. With no `method`, it is a user's function."""
    started, searches = now(), method is not None and method.takes_reductions
    numbered, plain = NumberedRules.of(instance, rules), Problem.of(instance._data)
    if method and not searches and (rules.max_new is not None or numbered.max_extra):
        raise RefusedError(
            "This method fills each cache by itself, so it cannot keep max_new or share out extra places. "
            "Use greedy or auto."
        )
    reduction = (
        Reduction.of(numbered, plain, certify) if rules_id(rules) else Reduction.identity(numbered, plain)
    )
    start = _start(reduction, method, task)
    may_borrow = method and method.logs_proof and not certify and rules.max_new is not None
    unruled = _bound_without_rules(reduction, task) if may_borrow else None
    posed = _posed(instance, rules, reduction)
    reduced_target = None if target is None else target - posed.offset
    solution = answer(_task(task, reduction, start, method), reduced_target, posed)
    bound = None if solution.upper_bound is None else solution.upper_bound + posed.offset
    if bound is not None and unruled is not None:
        bound = min(bound, unruled)

    draft = Draft(numbered, plain, numbered.copies(solution.allocation))
    budget = task.budget if task.budget.remaining > _GRACE_SECONDS else Budget(_GRACE_SECONDS)
    if method is None:
        _require_kept(instance, rules, solution)
    draft.trim(budget)
    if searches:
        draft = max(start, draft, key=Draft.value)
    if method and (rules.current or (searches and (rules.extra or rules.fill))):
        draft.settle(budget)
    if method and draft.may_keep_more() and draft.value() == bound and not task.budget.stopped:
        seconds = max(now() - started, _LEAST_SECONDS_FOR_TIES)
        draft = _keeping_most(reduction, draft, replace(task, budget=Budget(seconds, task.budget)))
    if rules.fill:
        draft.fill()
    solution = replace(
        solution,
        value=draft.value(),
        upper_bound=bound,
        target=target,
        allocation=numbered.allocation(draft.copies),
        capacities=None if rules.extra is None else numbered.capacities(draft.copies),
        rules=rules,
        certificate=_certificate(instance, rules, reduction, solution.certificate),
        seconds=now() - started - (solution._statistics.certify_seconds or 0.0),
    )
    return stages.concluded(solution, task.progress)


def _bound_without_rules(reduction: Reduction, task: Task) -> Fraction | None:
    """Return the relaxation's bound with no rules, if they only forbid and have made the problem huge."""
    problem, plain = reduction.problem, reduction.plain
    user, profile, _ = problem.terms
    links = problem.requests.lengths[profile] @ problem.reach.lengths[user].astype(float)
    if reduction.rules.max_extra or plain.gain is not None or links <= _MANY_LINKS:
        return None
    from homnc_core.methods.fractional import bound

    budget = Budget(min(task.budget.remaining * _SHARE_FOR_BOUND, _MOST_SECONDS_FOR_BOUND), task.budget)
    return math.floor(bound(plain, budget)[0]) * plain.unit


def _start(reduction: Reduction, method: Method | None, task: Task) -> Draft:
    """Return the pinned copies and as many current ones as may stay, or better, extra places well used."""
    unchanged = Draft(reduction.rules, reduction.plain, [set(pinned) for pinned in reduction.rules.pin])
    unchanged.restore()
    may_stop = math.isfinite(task.budget.remaining) or task.progress.gap
    if method is None or not reduction.fillers.any() or (method.exact and not may_stop):
        return unchanged
    from homnc_core.planning.sharing import shared_out  # Late, as it brings all of `priced`.

    many = method.exact and reduction.fillers.sum() > _MANY_FILLERS
    budget = task.budget.share(_SHARE_WITH_MANY if many else _SHARE_FOR_START if method.exact else 1)
    fixed = reduction.lending(shared_out(reduction, budget.share(0.5)))
    task = Task(budget=budget, threads=task.threads, progress=Progress(task.progress.gap / 2))
    return max(unchanged, _drafted(reduction, fixed, "priced" if many else "greedy", task), key=Draft.value)


def _drafted(reduction: Reduction, problem: Problem, method: str, task: Task) -> Draft:
    """Run a method on a problem that has the reduction's caches, and lift its placement."""
    placement = stages.run_method(method, stages.reduced_for(method, problem), task).lifted(problem)
    return Draft(reduction.rules, reduction.plain, reduction.copies(placement))


def _posed(instance: Instance, rules: Rules, reduction: Reduction) -> Posed:
    def certified() -> Instance:
        """The checker's reduction numbers its caches, users and contents as ours does."""
        checker = import_module("homnc_core.checker.rules_bound")
        return checker.reduced(instance, rules, reduction.filler_value)[0] if rules_id(rules) else instance

    return Posed(
        reduction.problem,
        reduction.offset,
        certified,
        lambda placement: reduction.rules.allocation(reduction.copies(placement)),
    )


def _task(task: Task, reduction: Reduction, start: Draft, method: Method | None) -> Task:
    """Return the task for the reduced problem. Its gap and its progress stay in the instance's terms."""
    offset, progress = reduction.offset, task.progress
    if listener := progress.listener:
        least = start.value()
        progress = replace(
            progress, listener=lambda value, bound: listener(max(least, value + offset), bound + offset)
        )
    # A heuristic would only top up what the caches hold now.
    begins = method and (method.exact or reduction.fillers.any()) and any(start.copies)
    placement = reduction.placement(start.copies) if begins else None
    return replace(task, start=placement, progress=replace(progress, credit=progress.gap * offset))


def _require_kept(instance: Instance, rules: Rules, solution: Solution) -> None:
    verdict = check(instance, Claims(allocation=solution.allocation, rules=rules))
    if not verdict.ok:
        raise RefusedError(f"{solution.method} does not keep the rules. {verdict.faults[0]}")


def _keeping_most(reduction: Reduction, optimal: Draft, task: Task) -> Draft:
    """Search the optimal allocations for the one that keeps most of the current copies."""
    task = Task(budget=task.budget, threads=task.threads, start=reduction.placement(optimal.copies))
    other = _drafted(reduction, reduction.preferring_current(), "priced", task)
    other.trim(task.budget)
    other.settle(Budget(_GRACE_SECONDS))
    return other if other.value() == optimal.value() and other.kept() > optimal.kept() else optimal


def _certificate(instance: Instance, rules: Rules, reduction: Reduction, reduced: Any) -> Any:
    if reduced is None or not rules_id(rules):
        return reduced
    from homnc_core.certify.document import number
    from homnc_core.checker.rules_bound import FORMAT_VERSION

    return {
        "format_version": FORMAT_VERSION,
        "instance_id": instance.instance_id,
        "rules_id": rules_id(rules),
        "filler_value": list(map(number, reduction.filler_value.as_integer_ratio())),
        "reduced": reduced,
    }
