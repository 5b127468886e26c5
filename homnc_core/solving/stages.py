"""The stages of a solve, from an instance to a checked solution."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from importlib import import_module
from typing import Any

from homnc_core.arrays.rows import Rows
from homnc_core.budget import Budget, now
from homnc_core.checker import check
from homnc_core.checker.faults import TOO_LARGE
from homnc_core.errors import RefusedError, WrongAnswerError
from homnc_core.formats.messages import warn
from homnc_core.instance import Instance
from homnc_core.methods import METHODS, Method, load
from homnc_core.methods.contract import Task
from homnc_core.problem import Problem
from homnc_core.progress import Progress
from homnc_core.reductions import Parts, reduce, sizes
from homnc_core.reductions.gains import is_priced_unsplit
from homnc_core.solution import Decision, Proof, Solution, Statistics, Status, Stopped
from homnc_core.solving.by_part import solve_parts
from homnc_core.solving.exact_step import made_exact, needs_exact_step
from homnc_core.solving.outcomes import PartOutcomes

_LOG = logging.getLogger("homnc")
# A heuristic gains from components only if it uses a solver, and thousands of them take seconds to make.
# With more demand than this in all, it does better to solve them as one and without the solver.
_MOST_PARTS_FOR_HEURISTICS, _MOST_DEMAND_FOR_HEURISTICS = 1000, 250_000
# With sizes or so many caches, few solves end before their limit. So they leave time for the certificate.
_CITY = 150
_SHARE_BEFORE_CERTIFICATE = 0.7
# Hundreds of parts need more than that of a short limit.
_SECONDS_TO_CERTIFY_A_PART, _LEAST_SHARE_BEFORE_CERTIFICATE = 7e-3, 0.45
# About what a small part takes, and the share of a city's time that all of them may have.
_SECONDS_FOR_A_PART, _SECONDS_FOR_A_CONTENT, _SHARE_FOR_PARTS = 2e-3, 2e-7, 0.2
# With gains too, the certificate of the parts leaves time for the unsplit one, which fits any limit.
_SHARE_BEFORE_UNSPLIT = 0.6


@dataclass(frozen=True)
class Posed:
    """A problem to solve in place of the instance's own. A placement there is worth `offset` less.

    `instance` gives what a certificate for it is about, and `allocation` names a placement's copies.
    """

    problem: Problem
    offset: Fraction
    instance: Callable[[], Instance]
    allocation: Callable[[Rows], dict[str, list[str]]]


def run(
    instance: Instance, name: str, reductions: str, task: Task, target: Fraction | None, posed: Posed | None
) -> Solution:
    """Reduce (presolve), run the method, make its answer exact where that is needed, and lift (postsolve)."""
    method, started = METHODS[name], now()
    _refuse_sizes(instance, name)
    problem = posed.problem if posed else Problem.of(instance._data)
    reductions = reductions if method.takes_reductions else "none"
    parts = reduced_for(name, problem, reductions)
    reduced = now()
    _LOG.debug("reduced in %.3f s; independent parts: %d", reduced - started, len(parts))
    is_long = problem.size is not None or parts.whole.problem.gain is not None or problem.caches >= _CITY
    pausing = task.log_proof and is_long
    budget = _before_certificate(task.budget, len(parts)) if pausing else task.budget
    found = run_method(name, parts, replace(task, budget=budget), target)
    solved = now()
    subject = posed.instance() if posed and task.log_proof else instance
    proven = _certified(subject, problem, found, len(parts), task) if task.log_proof else None
    bound, certificate = proven or (found.upper_bound, None)
    certified = now()
    placement = found.lifted(problem)
    allocation = posed.allocation(placement) if posed else _allocation(instance, placement)
    lifted = now()
    statistics = replace(
        _with_reduced_sizes(found),
        components=len(parts) if reductions == "all" else None,
        reduce_seconds=reduced - started,
        method_seconds=solved - reduced,
        certify_seconds=certified - solved if task.log_proof else None,
        lift_seconds=lifted - certified,
    )
    if len(found.parts) > 1 and statistics.stage_seconds and _LOG.isEnabledFor(logging.DEBUG):
        _log_parts(found, statistics)
    spent = solved - reduced, certified - solved, lifted - certified
    _LOG.debug("solved in %.3f s, certified in %.3f s, lifted in %.3f s; stopped: %s", *spent, found.stopped)
    is_optimal_anyway = found.stopped is Stopped.TARGET and found.value == bound
    solution = Solution(
        stopped=Stopped.FINISHED if is_optimal_anyway else found.stopped,
        proof=Proof.CERTIFIED if certificate else found.proof if method.exact else None,
        value=found.value,
        upper_bound=bound if method.exact else None,
        target=target,
        allocation=allocation,
        certificate=certificate,
        method=name,
        finished_by=found.finished_by or method.starts_with or name,
        backend=found.backend,
        seconds=(solved - started) + (lifted - certified),
        _statistics=statistics,
    )
    solution = concluded(solution, task.progress)
    cut_off = task.budget.stopped if task.log_proof and not certificate else None
    return replace(solution, stopped=cut_off or solution.stopped)


def reduced_for(name: str, problem: Problem, reductions: str = "all") -> Parts:
    """Reduce a problem, which keeps its gains if that method does better with them."""
    method = METHODS[name]
    takes_gains = is_priced_unsplit(problem) if method.logs_proof else method.takes_gains
    return reduce(problem, reductions, takes_gains)


def run_method(name: str, parts: Parts, task: Task, target: Fraction | None = None) -> PartOutcomes:
    method = METHODS[name]
    if len(parts) > 1 and _is_better_joined(parts, method, task):
        _LOG.debug("the parts are solved as one, which is quicker")
        parts = Parts(parts.joined(range(len(parts))), split=False)
    if not method.exact:
        return solve_parts(parts, load(name), task)
    found = solve_parts(parts, load(name), task, target)
    return made_exact(found, task, target) if needs_exact_step(found, task, target) else found


def _before_certificate(budget: Budget, parts: int) -> Budget:
    for_parts = parts * _SECONDS_TO_CERTIFY_A_PART / max(budget.remaining, 1e-9)
    return budget.share(max(min(_SHARE_BEFORE_CERTIFICATE, 0.9 - for_parts), _LEAST_SHARE_BEFORE_CERTIFICATE))


def _log_parts(found: PartOutcomes, statistics: Statistics) -> None:
    from homnc_core.methods.priced.log import by_stage

    seconds = statistics.stage_seconds or {}
    seconds = seconds | {"setting up": (statistics.method_seconds or 0.0) - sum(seconds.values())}
    proven = sum(outcome.optimal for outcome in found.outcomes)
    _LOG.debug("%d parts are proven; time by stage in all: %s", proven, by_stage(seconds))


def _is_better_joined(parts: Parts, method: Method, task: Task) -> bool:
    """Beside a city, hundreds of small parts could use up a short limit. A certificate needs them apart."""
    if not method.exact:
        uses_solver = method.backends and parts.whole.problem.demand_size <= _MOST_DEMAND_FOR_HEURISTICS
        return not uses_solver or len(parts) > _MOST_PARTS_FOR_HEURISTICS
    if not method.logs_proof or task.log_proof or parts.most_caches < 2 * _CITY:
        return False
    seconds = len(parts) * (_SECONDS_FOR_A_PART + _SECONDS_FOR_A_CONTENT * parts.whole.problem.contents)
    return seconds > _SHARE_FOR_PARTS * task.budget.remaining


def _refuse_sizes(instance: Instance, name: str) -> None:
    if instance._data.size is not None and (reason := METHODS[name].needs_equal_sizes):
        others = ", ".join(other for other, each in METHODS.items() if not each.needs_equal_sizes)
        raise RefusedError(f"The method {name} does not take sizes, because {reason}. Use one of {others}.")


def concluded(solution: Solution, progress: Progress | None = None) -> Solution:
    """Fill in what follows from the value, the bound and the target.

    The whole may be within the gap of a `progress`, although a limit cut one part off.
    """
    value, bound, stopped = solution.value, solution.upper_bound, solution.stopped
    if progress and bound is not None and progress.within_gap(value, bound) and stopped is not Stopped.TARGET:
        stopped = Stopped.FINISHED if value == bound else Stopped.GAP
    status = Status.OPTIMAL if value == bound else Status.FEASIBLE
    return replace(solution, status=status, stopped=stopped, decision=_decision(solution))


def _with_reduced_sizes(found: PartOutcomes) -> Statistics:
    caches, users, contents = sizes(found.parts)
    return replace(
        found.statistics,
        reduced_caches=caches,
        reduced_users=users,
        reduced_contents=contents,
        reduced_links=sum(len(part.problem.reach.index) for part in found.parts),
        reduced_capacity=sum(int(part.problem.capacity.sum()) for part in found.parts),
    )


def certified_apart(instance: Instance, solution: Solution, task: Task, posed: Posed | None) -> Solution:
    """Certify another method's solution, by solving with `priced` on the parts that the checker finds."""
    if solution.status is Status.OPTIMAL:
        task = replace(task, progress=replace(task.progress, gap=Fraction()))
    exact = run(instance, "priced", "all", replace(task, log_proof=True), solution.target, posed)
    assert exact.upper_bound is not None
    spent = exact.seconds + (exact._statistics.certify_seconds or 0.0)
    result = replace(solution, _statistics=replace(solution._statistics, certify_seconds=spent))
    # Where the answer becomes that of `priced`, so does its time.
    statistics = replace(solution._statistics, certify_seconds=exact._statistics.certify_seconds)
    seconds = solution.seconds + exact.seconds
    taken_over = replace(exact, method=solution.method, seconds=seconds, _statistics=statistics)
    if solution.upper_bound is not None and exact.value > solution.upper_bound:
        if solution.proof is not Proof.SOLVER:
            raise WrongAnswerError(
                f"priced found a better allocation than {solution.method} thinks possible."
            )
        return taken_over
    if exact.certificate is None:
        result = replace(result, stopped=exact.stopped)
        if solution.upper_bound is not None and solution.upper_bound < exact.upper_bound:
            return result
    if solution.stopped is Stopped.GAP and exact.value > solution.value:
        return taken_over  # The certified bound may be within the gap of this value alone.
    if result.stopped is Stopped.GAP and solution.value == exact.upper_bound:
        result = replace(result, stopped=Stopped.FINISHED)
    result = replace(result, proof=exact.proof, upper_bound=exact.upper_bound, certificate=exact.certificate)
    return concluded(result)


def checked(instance: Instance, solution: Solution) -> Solution:
    """Pass a solution through the checker, which also gives its hit ratio."""
    started = now()
    verdict = check(instance, solution)
    if not verdict.ok and verdict.faults[0].startswith(TOO_LARGE):
        reason = verdict.faults[0].removeprefix(TOO_LARGE)
        warn(f"No certificate is attached, because homnc check would refuse it: {reason}")
        return checked(instance, replace(solution, proof=Proof.EXACT, certificate=None))
    if not verdict.ok:
        raise WrongAnswerError(f"The checker contradicts the method {solution.method}. {verdict.faults[0]}")
    statistics = replace(solution._statistics, check_seconds=now() - started)
    return replace(solution, hit_ratio=verdict.hit_ratio, mean_gain=verdict.mean_gain, _statistics=statistics)


def _certified(
    instance: Instance, problem: Problem, found: PartOutcomes, components: int, task: Task
) -> tuple[Fraction, dict[str, Any]] | None:
    """Return a certificate with the bound that it proves, if there is one."""
    if len(found.parts) < components or any(outcome.proof_log is None for outcome in found.outcomes):
        return None
    cut_off = found.stopped in (Stopped.TIME, Stopped.MEMORY)
    if all(part.problem.gain is None for part in found.parts):
        may_fall_back = cut_off and problem.gain is not None and problem.size is not None
        budget = task.budget.share(_SHARE_BEFORE_UNSPLIT) if may_fall_back else task.budget
        if proven := import_module("homnc_core.certify").certificate(instance, found.pairs, budget, cut_off):
            return proven
        if not (may_fall_back and budget.stopped):
            return None
    proven = import_module("homnc_core.certify.unsplit").certified(
        instance, problem, found.pairs, task.budget
    )
    if proven is None or cut_off or proven[0] <= found.upper_bound:
        return proven
    if found.stopped is Stopped.GAP and task.progress.within_gap(found.value, proven[0]):
        return proven
    warn("No certificate is attached, because its rounding would weaken the bound that was found.")
    return None


def _allocation(instance: Instance, placement: Rows) -> dict[str, list[str]]:
    names, start = instance._data.content_names.take(placement.index).to_pylist(), placement.start.tolist()
    return {cache: names[start[place] : start[place + 1]] for place, cache in enumerate(instance.caches)}


def _decision(solution: Solution) -> Decision | None:
    target, bound = solution.target, solution.upper_bound
    if target is None:
        return None
    if solution.value >= target:
        return Decision.YES
    is_proven = bound is not None and bound < target and solution.proof in (Proof.EXACT, Proof.CERTIFIED)
    return Decision.NO if is_proven else Decision.UNKNOWN
