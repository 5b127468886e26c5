"""Solving with the stages for cities, and the certificates of their bounds."""

import copy
import itertools
import logging
import random
from fractions import Fraction

import numpy as np
import pytest

from homnc_core import Instance, check, solve
from homnc_core.budget import Budget
from homnc_core.certify import certificate
from homnc_core.certify.shares import relaxed
from homnc_core.certify.trees import OutOfBudgetError
from homnc_core.methods.contract import Task
from homnc_core.methods.priced.plan import PLAN
from homnc_core.methods.priced.scheduler import Scheduler
from homnc_core.methods.priced.state import State
from homnc_core.problem import Problem
from homnc_core.reductions import reduce
from homnc_core.solution import Claims
from homnc_core.solving.solver import solve_within
from pipeline.families import generate
from tests.homnc_core.methods.priced.city.test_kernels import KINDS
from tests.method_cases import seeds

AS_CITY = {"city_caches": 0, "city_width": 0}
CITY_STAGES = [stage for stage in PLAN if stage.name in ("relaxation", "zones", "auction")]


def town(kind, seed=0, **settings):
    usual = {"caches": 14, "users": 90, "contents": 45, "capacity": 4, "radius": 0.25}
    return generate("geometric", usual | KINDS[kind] | settings, seed)


def by_city_stages(instance, **options):
    """Return an outcome for each part, without the main line."""
    pairs = []
    for part in reduce(Problem.of(instance._data), "all"):
        state = State.of(part.problem, Task(log_proof=True, options=AS_CITY | options))
        state.gave_up = "finished"
        Scheduler(CITY_STAGES, state).run()
        pairs.append((part, state.outcome()))
    return pairs


def proof_of(instance, **options):
    return certificate(instance, by_city_stages(instance, **options), Budget())[1]


def verdict_on(instance, proof):
    return check(instance, Claims(allocation={}, certificate=proof))


@pytest.mark.parametrize("kind", KINDS)
def test_the_stages_for_cities_enclose_the_optimum_closely_and_certify_their_bound(kind):
    for seed in seeds(1):
        instance = town(kind, seed, caches=9 if kind == "sizes" else 14)
        best = solve(instance, "priced", gap="0.2%" if kind == "sizes" else None)
        pairs = by_city_stages(instance, most_zone_width=3)
        value = sum(outcome.value * part.problem.unit for part, outcome in pairs)
        bound, proof = certificate(instance, pairs, Budget())
        assert 0.98 * best.value <= value <= best.upper_bound
        assert best.value <= bound <= 1.03 * best.value
        assert proof["format_version"] == 3
        assert verdict_on(instance, proof).upper_bound == bound


@pytest.mark.parametrize("kind", ["shared", "personal", "gains"])
def test_after_them_the_main_line_proves_the_optimum(kind):
    instance = town(kind, caches=10)
    found = solve(instance, "priced", options=AS_CITY)
    assert (found.status, found.value) == ("optimal", solve(instance, "priced").value)
    assert {"relaxation", "auction"} <= set(found._statistics.stage_seconds)


def test_threads_change_nothing():
    instance = town("shared", caches=30, users=300, contents=200, capacity=10, radius=0.2)
    one, two = (solve(instance, "priced", gap="1%", threads=n, options=AS_CITY) for n in (1, 2))
    assert (one.allocation, one.upper_bound) == (two.allocation, two.upper_bound)
    assert "columns" not in one._statistics.stage_seconds


@pytest.mark.parametrize("kind", ["shared", "personal"])
def test_wherever_the_limit_falls_the_answer_is_sound_and_not_below_popular(kind):
    instance = town(kind)
    optimum, popular = solve(instance).value, solve(instance, "popular").value
    for looks in (1, 3, 10, 30, 100, 300, 1000):
        budget = Budget(looks, clock=itertools.count().__next__)
        found = solve_within(budget, instance, "priced", options=AS_CITY)
        assert popular <= found.value <= optimum <= found.upper_bound
        assert found.stopped == ("finished" if found.status == "optimal" else "time")


def test_a_part_whose_own_bound_takes_too_long_gets_that_of_the_relaxation(monkeypatch):
    instance = town("shared")
    pairs = by_city_stages(instance, relaxation=False)

    def too_slow(*arguments):
        raise OutOfBudgetError

    monkeypatch.setattr("homnc_core.certify.plan_search", too_slow)
    assert certificate(instance, pairs, Budget()) is None
    bound, proof = certificate(instance, pairs, Budget(), may_weaken=True)
    optimum = solve(instance).value
    assert optimum <= verdict_on(instance, proof).upper_bound == bound < 1.03 * optimum


def test_a_part_whose_own_bound_takes_too_long_keeps_that_of_its_zones(monkeypatch):
    instance = town("shared", users=200, contents=10, capacity=2, radius=0.35)
    (part,) = reduce(Problem.of(instance._data), "all")
    state = State.of(part.problem, Task(log_proof=True, options=AS_CITY | {"most_zone_width": 5}))
    state.gave_up = "finished"
    Scheduler(CITY_STAGES, state).run()
    by_zones = state.incumbent.bound
    assert state.incumbent.offer_bound(state.types.to_steps(by_zones - 1), state.relaxation.prices())

    def too_slow(*arguments):
        raise OutOfBudgetError

    monkeypatch.setattr("homnc_core.certify.plan_search", too_slow)
    bound, proof = certificate(instance, [(part, state.outcome())], Budget(), may_weaken=True)
    assert bound / part.problem.unit == by_zones < relaxed(part.problem, Budget())[0]
    assert verdict_on(instance, proof).upper_bound == bound


def test_under_a_short_limit_a_city_is_solved_together_with_its_small_parts(caplog):
    links = np.eye(620, dtype=int) + np.pad(np.eye(320, k=1, dtype=int), (0, 300))
    instance = Instance.from_arrays([2] * 620, links, counts=[9, 7, 5, 4, 3, 2])
    with caplog.at_level(logging.DEBUG, "homnc"):
        found = solve_within(Budget(2, clock=lambda: 0.0), instance, "priced", gap="1%")
    assert "solved as one" in caplog.text
    assert found.value <= solve(instance).value <= found.upper_bound <= found.value / Fraction(99, 100)


def forgeries(part):
    """Each changes a part's entry so that it has to be refused."""
    yield "its shares leave its bound open", {"bound": int(str(part["bound"]), 0) * 999 // 1000}
    yield "has no shares", {"shares": part["shares"][1:]}
    yield "two contents of one type", {"shares": part["shares"] * 2}
    first, *rest = part["shares"]
    yield "wrong length", {"shares": [first | {"shares": first["shares"][1:]}, *rest]}
    for share in (-1, 2**16 + 1, 0.5, True):
        yield "not a whole number", {"shares": [first | {"shares": [share, *first["shares"][1:]]}, *rest]}
    yield "neither true nor false", {"shares": [first | {"zoned": 1}, *rest]}
    yield "needs", {"prices": part["prices"][:-1]}
    yield "unknown key", {"nodes": []}
    if "zones" in part:
        yield "each cache once", {"zones": part["zones"][1:]}
        yield "each cache once", {"zones": [*part["zones"], [0]]}
        yield (
            "its shares leave its bound open",
            {"shares": [each | {"zoned": False} for each in part["shares"]]},
        )


@pytest.mark.parametrize("kind", ["shared", "personal"])
def test_forged_shares_are_refused(kind):
    instance = town(kind, radius=0.35)
    honest = proof_of(instance, most_zone_width=4, auction=False)
    assert verdict_on(instance, honest).ok
    (part,) = honest["parts"]
    for message, change in forgeries(part):
        verdict = verdict_on(instance, honest | {"parts": [part | change]})
        assert message in verdict.faults[0]
    assert not verdict_on(instance, honest | {"format_version": 2}).ok


@pytest.mark.parametrize("kind", KINDS)
def test_no_choice_of_shares_prices_or_zones_proves_a_bound_below_the_optimum(kind):
    instance, rng = town(kind, caches=6, users=30, contents=40, capacity=3, radius=0.45), random.Random(0)
    optimum = solve(instance).value
    proof = proof_of(instance, auction=False)
    (honest,) = proof["parts"]
    unit = verdict_on(instance, proof).upper_bound / int(str(honest["bound"]), 0)
    for _ in range(12):
        part = copy.deepcopy(honest) | {"bound": int(Fraction(optimum) / unit) - 1}
        entry = rng.choice(part["shares"])
        entry["shares"] = [rng.choice([0, each, each, 2**16]) for each in entry["shares"]]
        entry["zoned"] = "zones" in part
        part["prices"][rng.randrange(2, len(part["prices"]))] = 0 if rng.random() < 0.3 else part["prices"][2]
        if "zones" in part:
            part["zones"] = [rng.sample(range(len(part["caches"])), len(part["caches"]))]
        verdict = verdict_on(instance, proof | {"parts": [part]})
        assert "open" in verdict.faults[0]


@pytest.mark.slow
def test_a_dive_brings_two_hundred_cells_very_close_to_their_bound():
    instance = generate("geometric", {"caches": 200, "users": 5000, "support": None}, 0)
    assert solve(instance, "priced", gap="0.002%", time_limit=120).stopped == "gap"
