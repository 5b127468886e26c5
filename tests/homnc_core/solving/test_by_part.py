"""How the time is shared among components."""

import math
from dataclasses import replace

import numpy as np
import pytest

from homnc_core import Instance
from homnc_core.budget import Budget
from homnc_core.methods import load
from homnc_core.methods.contract import Task
from homnc_core.progress import Progress
from homnc_core.reductions import reduce
from homnc_core.solution import Stopped
from homnc_core.solving import by_part
from homnc_core.solving.by_part import solve_parts
from tests.method_cases import problem_of


def two_components():
    counts = [[3, 1, 0, 0], [1, 2, 3, 4]]
    instance = Instance.from_arrays([1, 1], np.eye(2, dtype=bool), counts=counts, weights=[4, 10])
    return reduce(problem_of(instance), "all")


def test_time_that_a_later_component_leaves_goes_back_to_one_that_was_cut_off():
    turns = []

    def cut_off_at_first(problem, task):
        turns.append((problem.total, task.budget.remaining))
        outcome = load("exhaustive")(problem, task)
        return (
            replace(outcome, upper_bound=problem.total, stopped=Stopped.TIME) if len(turns) == 1 else outcome
        )

    found = solve_parts(two_components(), cut_off_at_first, Task(budget=Budget(1000)))
    assert [total for total, _ in turns] == [4, 10, 4]
    assert turns[0][1] < 500 < turns[2][1]
    assert (found.value, found.upper_bound, found.stopped) == (7, 7, Stopped.FINISHED)


def test_with_no_limit_large_components_take_turns_in_ever_longer_rounds(monkeypatch):
    monkeypatch.setattr(by_part, "_LARGE", 1)
    turns = []

    def cut_off_twice(problem, task):
        turns.append((problem.total, task.budget.remaining))
        outcome = load("exhaustive")(problem, task)
        is_done = len(turns) > (4 if problem.total == 4 else 3)
        return outcome if is_done else replace(outcome, upper_bound=problem.total, stopped=Stopped.TIME)

    found = solve_parts(two_components(), cut_off_twice, Task(budget=Budget(clock=lambda: 0.0)))
    totals, seconds = zip(*turns, strict=True)
    assert totals == (4, 10, 4, 10, 4)
    assert seconds == pytest.approx([22.5, 60, 90, 240, math.inf])
    assert (found.value, found.upper_bound, found.stopped) == (7, 7, Stopped.FINISHED)


def test_popular_runs_only_once_on_a_large_component(monkeypatch):
    monkeypatch.setattr(by_part, "_LARGE_DEMAND", 3)
    told = []

    def noting(problem, task):
        told.append((task.after_popular, task.start and problem.value(task.start)))
        return load("exhaustive")(problem, task)

    solve_parts(two_components(), noting, Task())
    assert told == [(False, None), (True, 4)]


def test_a_large_component_has_the_answer_of_popular_before_its_turn(monkeypatch):
    monkeypatch.setattr(by_part, "_LARGE_DEMAND", 3)
    budget, heard = Budget(), []

    def using_all_time(problem, task):
        outcome = load("exhaustive")(problem, task)
        budget.interrupt(Stopped.TIME)
        return outcome

    task = Task(budget=budget, progress=Progress(listener=lambda *both: heard.append(both)))
    found = solve_parts(two_components(), using_all_time, task)
    assert heard[-1] == (found.value, found.upper_bound) == (3 + 4, 3 + 10)
    assert found.stopped is Stopped.TIME
