"""`solve`: reduce, run a method, lift, check."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from homnc_core.budget import Budget
from homnc_core.errors import InputError
from homnc_core.formats.rules import loaded
from homnc_core.formats.values.number import parse_amount, parse_gap
from homnc_core.instance import Instance
from homnc_core.methods import METHODS, changed_options, validate
from homnc_core.methods.contract import Task
from homnc_core.progress import Listener, Progress
from homnc_core.rules import Rules
from homnc_core.solution import Solution
from homnc_core.solving import own_method, stages, under_rules
from homnc_core.solving.own_method import OwnMethod
from homnc_core.solving.warm_up import compiling_for, warm_up


def solve(
    instance: Instance,
    method: str | OwnMethod = "auto",
    *,
    backend: str = "highs",
    reductions: str = "all",
    target: Fraction | int | float | str | None = None,
    time_limit: float | None = None,
    gap: Fraction | float | str | None = None,
    certify: bool = False,
    seed: int = 0,
    threads: int = 1,
    options: Mapping[str, Any] | None = None,
    rules: Rules | None = None,
) -> Solution:
    """Return the best allocation that `method` finds, checked on the instance as given.

    `method` is one of ours, or a function `f(instance, seed, time_limit) -> allocation`. With a
    `target`, by default the instance's own, solving stops as soon as it is decided. At `time_limit`
    seconds the best allocation so far comes back. An exact method also stops once 1 − value / bound is
    at most `gap`, given as 0.001 or "0.1%". `certify` attaches a certificate for the upper bound.
    `threads` share the pricing of `auto` and `priced`, and do not change the result.
    `options` are the method's own, or keyword arguments for your function. The allocation keeps the
    `rules`, and the bound holds under them.

    Raises ValueError for bad arguments, and for an instance past the method's stated size.
    """
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time_limit is {time_limit!r}. Give a number of seconds, 0 or more.")
    validate(method, backend, reductions)
    warm_up(method, backend, certify, isinstance(instance, Instance) and instance._data.extended)
    budget = Budget(None if time_limit is None else float(time_limit))
    return solve_within(
        budget,
        instance,
        method,
        backend=backend,
        reductions=reductions,
        target=target,
        gap=gap,
        certify=certify,
        seed=seed,
        threads=threads,
        options=options,
        rules=rules,
    )


def solve_within(
    budget: Budget,
    instance: Instance,
    method: str | OwnMethod = "auto",
    *,
    backend: str = "highs",
    reductions: str = "all",
    target: Fraction | int | float | str | None = None,
    gap: Fraction | float | str | None = None,
    certify: bool = False,
    seed: int = 0,
    threads: int = 1,
    options: Mapping[str, Any] | None = None,
    rules: Rules | None = None,
    listener: Listener | None = None,
) -> Solution:
    """`solve`, under a budget that is already running. Call `warm_up` before starting it.

    The `listener` hears the value and the bound as they move.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {type(instance).__name__}. Load one with read(path).")
    validate(method, backend, reductions)
    for name, number, least in (("seed", seed, 0), ("threads", threads, 1)):
        if not isinstance(number, Integral) or number < least:
            raise InputError(f"{name} is {number!r}. Give a whole number, {least} or more.")
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"options is {options!r}. Give a dictionary from names to values.")
    goal = instance.target if target is None else parse_amount(target, "target")
    progress = Progress(Fraction() if gap is None else parse_gap(gap, "gap"), listener)
    task = Task(backend, budget, int(seed), int(threads), progress=progress)
    ours = METHODS.get(method) if isinstance(method, str) else None
    log_proof = certify and ours is not None and ours.logs_proof and reductions == "all"
    rules = loaded(rules)

    def answer(task: Task, goal: Fraction | None, posed: stages.Posed | None = None) -> Solution:
        if isinstance(method, str) and ours:
            task = replace(task, options=changed_options(method, options or {}))
            solution = stages.run(
                instance, method, reductions, replace(task, log_proof=log_proof), goal, posed
            )
        else:
            solution = own_method.run(method, instance, task.seed, budget, options or {})
            value = solution.value - posed.offset if posed else solution.value
            solution = stages.concluded(replace(solution, value=value, target=goal))
        if certify and not log_proof:
            return stages.certified_apart(instance, solution, task, posed)
        return solution

    with compiling_for(instance):
        if rules:
            solution = under_rules.solve(answer, ours, instance, rules, task, goal, certify)
        else:
            solution = answer(task, goal)
        return stages.checked(instance, solution)
