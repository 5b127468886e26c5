"""The heuristics that steer `priced`: crossover, iterated local search, diving and annealing."""

import itertools

import numpy as np
import pytest

from homnc_core import Instance, solve
from homnc_core.compiled.kernels import Int32s, Int64s, kernel
from homnc_core.methods.contract import Task
from homnc_core.methods.priced.pricing.by_cache import chain, toggle
from homnc_core.methods.priced.pricing.crossover import cross
from homnc_core.methods.priced.pricing.local_search import Workspace, new_workspace
from homnc_core.methods.priced.pricing.subproblem import IN, load
from homnc_core.methods.priced.stages import annealing, columns, dive, prices, rounding
from homnc_core.methods.priced.state import State
from homnc_core.methods.shared.content_types import TypeDemand
from pipeline.families import generate
from tests.homnc_core.methods.priced.plain import FOREVER, Plain, street
from tests.method_cases import problem_of, scattered, seeds


@kernel
def crossed(demand: TypeDemand, space: Workspace, pattern: Int32s, mate: Int32s, prices: Int64s) -> int:
    load(space.stack, demand, 0, space.requesters, prices)
    chain(space.stack, space.by_cache)
    value = 0
    for cache in pattern:
        value += toggle(space.stack, space.by_cache, cache)
    return value + cross(space.stack, space.by_cache, mate, prices, space.crossover)[0]


def components(plain, one, other):
    """Group the caches in which two patterns differ by the users that no common cache serves."""
    groups = [{cache} for cache in one ^ other]
    for reach in plain.reach:
        touched = [group for group in groups if group & reach and not reach & one & other]
        groups = [group for group in groups if group not in touched] + [set().union(*touched)] * bool(touched)
    return groups


def test_crossover_gives_the_best_mixture_of_two_patterns():
    better = 0
    for seed in seeds(30):
        plain, rng = Plain(street(seed, "shared", caches=20)), np.random.default_rng(seed)
        problem, prices = plain.problem, plain.prices(seed, share=0.1)
        linked = np.unique(problem.reach.index)
        one, other = (linked[rng.random(len(linked)) < 0.5] for _ in range(2))
        _, stack, by_cache, _, _ = space = new_workspace(problem, crossover=True)
        value = crossed(plain.types.demand, space, one, other, prices)
        child, groups = np.flatnonzero(stack.state == IN).tolist(), components(plain, {*one}, {*other})
        chosen = itertools.product(*((set(), group) for group in groups))
        best = max(plain.profit(0, {*one} ^ set().union(*each), prices) for each in chosen)
        assert (value, plain.profit(0, child, prices)) == (plain.value(0, child), best)
        assert not by_cache.extra.any()
        better += best > max(plain.profit(0, one, prices), plain.profit(0, other, prices))
    assert better > 10


def town(seed):
    sizes = {"caches": 40, "users": 800, "contents": 300, "capacity": 12, "support": None, "radius": 0.19}
    return generate("geometric", sizes, seed)


def test_iterated_local_search_reports_true_values_and_nearly_reaches_the_exact_profit():
    plain = Plain(town(0))
    pricer = plain.pricer
    quick = prices.initial_prices(pricer, FOREVER)
    iterated = pricer.improve(quick, FOREVER, work=10**8)
    for type_id in np.argsort(plain.types.worth)[-8:].tolist():
        assert all(
            value == plain.value(type_id, pattern) for pattern, value in plain.columns(type_id).items()
        )
    exact = pricer.settle(iterated, pricer.unsettled(iterated), 2**40, FOREVER)
    missed = [plain.types.summed(exact.profit - each.profit) for each in (quick, iterated)]
    assert 0 <= missed[1] < missed[0] / 20


@pytest.mark.parametrize("seed", [1, 3])
def test_a_dive_comes_much_closer_to_the_optimum_than_rounding(seed):
    problem = problem_of(town(seed))
    state = State.of(problem, Task())
    incumbent, state.slice = state.incumbent, 1e9
    list(prices.run(state))
    list(columns.run(state))
    next(rounding.run(state))
    rounded = incumbent.value
    next(dive.run(state))
    assert (problem.loads(incumbent.placement) <= problem.capacity).all()
    optimum = solve(town(seed), "priced").value / problem.unit
    assert 0 <= optimum - incumbent.value < (optimum - rounded) / 3


def test_a_dive_with_no_choice_to_make_fills_the_caches():
    plain = Plain(street(0, "personal"))
    state = State.of(plain.problem, Task())
    state.pricer, state.priced, state.slice = plain.pricer, plain.pricer.at(plain.prices(0)), 1e9
    next(dive.run(state))
    greedy = solve(street(0, "personal"), "greedy", reductions="none")
    assert state.incumbent.value * plain.problem.unit == greedy.value


@pytest.mark.slow
def test_diving_spares_equal_contents_the_listing_of_countless_ties():
    # The auction would stand in for the dive, once the core has grown too large.
    small_cores = {"most_columns": 2000, "relaxation": False}

    def proven_in_small_cores(**options):
        proven = 0
        for rng in map(np.random.default_rng, range(24)):
            links = rng.random((60, 38)).argsort(axis=1) < rng.integers(2, 4, (60, 1))
            case = Instance.from_arrays([1] * 38, links, counts=[1] * 4, weights=[4] * 60)
            proven += solve(case, "priced", options=small_cores | options).status == "optimal"
        return proven

    assert proven_in_small_cores() > proven_in_small_cores(dive=False)


def annealed(instance, turns):
    state = State.of(problem_of(instance), Task())
    for _ in itertools.islice(annealing.run(state), turns):
        if state.over:
            break
    problem = state.types.problem
    assert (problem.loads(state.incumbent.placement) <= problem.capacity).all()
    return state.incumbent.value * problem.unit


@pytest.mark.parametrize("seed", range(3))
def test_annealing_alone_reaches_the_optimum_of_a_small_instance(seed):
    case = scattered(caches=5, contents=4, capacity=2, seed=seed)
    assert annealed(case, turns=4) == solve(case, "exhaustive").value


def test_annealing_takes_empty_caches_roomy_caches_and_weights_past_any_float():
    links = [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]]
    case = Instance.from_arrays([0, 1, 1, 9], links, counts=[3, 2, 1], weights=[6 * 10**400] * 3 + [1])
    assert annealed(case, turns=4) == 10**400 * (3 + 5 + 6)


def test_annealing_satisfies_a_planted_formula_where_greedy_does_not():
    rng, variables = np.random.default_rng(0), 100
    truth = rng.integers(2, size=variables)
    clauses = np.array([rng.choice(variables, 3, replace=False) for _ in range(430)])
    wanted = truth[clauses[:, 0]]
    links = np.zeros((len(clauses), variables), int)
    np.put_along_axis(links, clauses, 1, axis=1)
    case = Instance.from_arrays([1] * variables, links, counts=np.eye(2, dtype=int)[wanted])
    assert solve(case, "greedy").value < annealed(case, turns=16) == len(clauses)


@pytest.mark.slow
def test_a_formula_of_the_benchmark_is_satisfied():
    formula = generate("reduction", {"problem": "sat", "caches": 400}, 0)
    found = solve(formula, "priced", time_limit=300)
    assert (found.status, found.value) == ("optimal", 1252)
