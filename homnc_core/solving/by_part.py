"""Solving a problem's parts in turn: how they share the time, the gap and the target."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from homnc_core.budget import Budget
from homnc_core.errors import WrongAnswerError
from homnc_core.methods import load
from homnc_core.methods.contract import Outcome, Task
from homnc_core.problem import Problem
from homnc_core.progress import Progress, relative_gap
from homnc_core.reductions import Part, Parts
from homnc_core.solution import Proof, Stopped
from homnc_core.solving.outcomes import PartOutcomes, bound_of, without_solver

Solver = Callable[[Problem, Task], Outcome]

# A small part may take more than its share of the time: it is likely to finish, and give the rest back.
# It gets so many times its share or an equal one, but not more than a quarter on that account.
_TIMES_ITS_SHARE, _MOST_EXTRA_SHARE = 2, 0.25
_LEAST_FAIR_SECONDS, _SMALL_GAP = 0.01, 0.002
# A part with a greater demand gets `popular` at once, in case the solve ends before its turn.
_LARGE_DEMAND = 10**6
# Seconds, for the parts of so many caches.
_FIRST_ROUND, _ROUND_GROWTH, _LARGE = 60.0, 4, 100
_MANY_PARTS = 5
# A share of less time would seldom give a first bound.
_LEAST_SECONDS = 0.1
# Adding up and lifting the outcomes takes about so long for each part.
_SECONDS_TO_LIFT = 2e-4


def solve_parts(parts: Parts, method: Solver, task: Task, target: Fraction | None = None) -> PartOutcomes:
    """Run a method on each part, smallest first, so that time left over passes to the larger ones.

    It stops once exact arithmetic decides the target, though with `task.log_proof` only for a `no`.
    """
    whole, task = parts.whole.problem, replace(task, among_many=len(parts) > _MANY_PARTS)
    turns = _Turns(parts, method, task, target, whole.total * whole.unit)
    turns.run(dict(enumerate(parts.demand_sizes if len(parts) > 1 else [1] * len(parts))))
    pairs = turns.pairs
    if unreached := [place for place in range(len(parts)) if place not in turns.outcomes]:
        # Making thousands of parts, only to fill them, would take seconds.
        rest = parts.joined(unreached)
        late = replace(task, start=rest.share_of(task.start), budget=Budget(0))
        pairs.append((rest, _by_heuristic("greedy", rest, late, task.budget.stopped or Stopped.TIME)))
    return PartOutcomes(pairs)


def resumed(known: PartOutcomes, method: Solver, task: Task, target: Fraction | None) -> PartOutcomes:
    """Run another method on the parts that are not proven optimal, from their placements."""
    demand = sum((part.problem.total * part.problem.unit for part in known.parts), Fraction())
    turns, sizes = _Turns(known.parts, method, task, target, demand), {}
    for place, (part, outcome) in enumerate(known.pairs):
        turns.record(place, outcome)
        if not outcome.optimal:
            sizes[place] = part.problem.demand_size
    turns.run(sizes)
    return PartOutcomes(turns.pairs)


class _Turns:
    """Shares the time among parts with so much `demand`. `outcomes` has the best of each, by its place."""

    def __init__(
        self, parts: Sequence[Part], method: Solver, task: Task, target: Fraction | None, demand: Fraction
    ) -> None:
        self._parts, self._method, self._task, self._target = parts, method, task, target
        self.outcomes: dict[int, Outcome] = {}
        # The sums of the `outcomes`. The exact bound rests on no solver's word.
        self._value = self._bound = self._exact_bound = Fraction()
        # The demand of the other parts.
        self._untouched = demand
        self._began_popular: int | None = None

    @property
    def pairs(self) -> list[tuple[Part, Outcome]]:
        return [(self._parts[place], self.outcomes[place]) for place in sorted(self.outcomes)]

    def run(self, sizes: dict[int, int]) -> None:
        """Solve the parts that have these sizes. Those for which no time is left get no outcome."""
        waiting, round_seconds = sorted(sizes, key=sizes.__getitem__), math.inf
        if len(waiting) > 1:
            if sizes[waiting[-1]] > _LARGE_DEMAND:
                self._start_popular(waiting[-1])
            # With no time limit, large parts take turns in ever longer rounds. The first might never finish.
            if math.isinf(self._task.budget.remaining) and self._is_large(waiting[-2]):
                round_seconds = _FIRST_ROUND
        while waiting:
            size_left, cut_off = sum(sizes[place] + 1 for place in waiting), []
            for turn, place in enumerate(waiting):
                reserve = _SECONDS_TO_LIFT * len(self.outcomes)
                budget = Budget(self._task.budget.remaining - reserve, self._task.budget)
                if self.outcomes and budget.stopped:
                    return
                share = (sizes[place] + 1) / size_left
                size_left -= sizes[place] + 1
                generous = min(max(_TIMES_ITS_SHARE * share, 1 / (len(waiting) - turn)), _MOST_EXTRA_SHARE)
                seconds = max(budget.remaining * max(share, generous), _LEAST_SECONDS)
                own = Budget(seconds, budget) if size_left else budget
                if math.isfinite(round_seconds) and len(waiting) > 1 and self._is_large(place):
                    own = Budget(round_seconds * share, budget)
                self._solve(place, own, math.inf if own is budget else share * budget.remaining)
                if own is not budget and self.outcomes[place].stopped is Stopped.TIME:
                    cut_off.append(place)
            # What the later parts left over goes to those that their share of the time did not finish.
            within_gap = self._task.progress.within_gap(self._value, self._bound + self._untouched)
            waiting = [] if self._decided or within_gap else cut_off
            round_seconds *= _ROUND_GROWTH

    def record(self, place: int, outcome: Outcome) -> None:
        self._count(place, -1)
        self.outcomes[place] = outcome
        self._count(place, 1)

    def _count(self, place: int, sign: int) -> None:
        """Add a part to the sums, or with the sign -1 take it out."""
        part, outcome = self._parts[place], self.outcomes.get(place)
        unit, total = sign * part.problem.unit, part.problem.total
        if outcome is None:
            self._untouched += total * unit
        else:
            self._value += outcome.value * unit
            self._bound += bound_of(part, outcome) * unit
            self._exact_bound += (bound_of(part, outcome) if outcome.proof is Proof.EXACT else total) * unit

    def _start_popular(self, place: int) -> None:
        if not self.outcomes and self._task.start is None and self._target is None:
            self.record(place, _by_heuristic("popular", self._parts[place], self._task, Stopped.TIME))
            self._began_popular = place

    def _is_large(self, place: int) -> bool:
        return self._parts[place].problem.caches >= _LARGE

    @property
    def _decided(self) -> bool:
        if self._target is None:
            return False
        refuted = self._exact_bound + self._untouched < self._target
        return refuted or (self._value >= self._target and not self._task.log_proof)

    def _solve(self, place: int, budget: Budget, fair_seconds: float) -> None:
        part, before, decided = self._parts[place], self.outcomes.get(place), self._decided and self.outcomes
        self._count(place, -1)  # During its turn, the sums are those of the other parts.
        start = before.placement if before else part.share_of(self._task.start)
        progress = self._progress(part, before, budget, fair_seconds)
        after_popular = place == self._began_popular
        task = replace(self._task, budget=budget, start=start, progress=progress, after_popular=after_popular)
        if self._target is not None:
            enough = math.ceil((self._target - self._value) / part.problem.unit)
            cutoff = math.ceil((self._target - self._exact_bound - self._untouched) / part.problem.unit)
            task = replace(task, objective_target=None if task.log_proof else enough, cutoff=cutoff)
        if decided:
            outcome = _by_heuristic("greedy", part, task, Stopped.TARGET)
        else:
            outcome = self._method(part.problem, task)
        _require_sound(part.problem, outcome)
        outcome = outcome.improving(before) if before else outcome
        self.outcomes[place] = replace(outcome, stopped=Stopped.GAP) if _at_gap(outcome, task) else outcome
        progress.report(outcome.value, bound_of(part, outcome))
        self._count(place, 1)

    def _progress(self, part: Part, before: Outcome | None, budget: Budget, fair_seconds: float) -> Progress:
        """Return the progress that adds a part's numbers to those of the others.

        The whole is within the gap if each part is. A part may also use what the others have to spare.
        After its `fair_seconds`, it gives way to them as soon as its gap is small.
        """
        whole, unit = self._task.progress, part.problem.unit
        least = (before.value if before else 0) * unit
        most = (bound_of(part, before) if before else part.problem.total) * unit

        def hear(value: Fraction, bound: Fraction) -> None:
            nonlocal least, most
            is_late = budget.elapsed > max(fair_seconds, _LEAST_FAIR_SECONDS)
            if is_late and relative_gap(value, bound) < _SMALL_GAP:
                budget.interrupt(Stopped.TIME)
            if whole.listener:
                least, most = max(least, value), min(most, bound)
                whole.listener(self._value + least, self._bound + self._untouched + max(least, most))

        to_spare = whole.credit + self._value - (1 - whole.gap) * self._bound
        credit = max(min(whole.credit, Fraction()), to_spare)
        listener = hear if whole.listener or math.isfinite(fair_seconds) else None
        return Progress(whole.gap, listener, credit, proportional=credit >= 0).in_units(unit)


def _at_gap(outcome: Outcome, task: Task) -> bool:
    """Whether the gap is why the outcome is not optimal. A target that is decided comes first."""
    value, bound = outcome.value, outcome.upper_bound
    if bound is None or outcome.optimal or not task.progress.close(value, bound):
        return False
    reached = task.objective_target is not None and value >= task.objective_target
    return outcome.stopped is not Stopped.TARGET or not (reached or bound < (task.cutoff or 0))


def _by_heuristic(name: str, part: Part, task: Task, reason: Stopped) -> Outcome:
    """Fill a part for which there may be no time, or which can no longer change the decision."""
    return without_solver(part.problem, replace(load(name)(part.problem, task), stopped=reason))


def _require_sound(problem: Problem, outcome: Outcome) -> None:
    placement = outcome.placement
    if len(placement) != problem.caches or (problem.loads(placement) > problem.capacity).any():
        raise WrongAnswerError("The method returned an allocation that overfills a cache.")
    if outcome.upper_bound is not None and outcome.upper_bound < outcome.value:
        raise WrongAnswerError("The method returned an upper bound below its own allocation's value.")
