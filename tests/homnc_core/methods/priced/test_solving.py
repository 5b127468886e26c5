"""`priced` and `auto` past the sizes that brute force reaches, and on their rarer paths."""

import random
from dataclasses import fields, replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from homnc_core import Instance, check, solve
from homnc_core.methods.options import Options
from homnc_core.methods.priced.lp import box_step
from pipeline.families import generate
from tests.cases import brute_force
from tests.extended_cases import brute_force as extended_optimum
from tests.extended_cases import facilities
from tests.homnc_core.methods.priced.plain import instance, street
from tests.method_cases import HAIR, knotted, scattered, seeds

IMPATIENT = {"head_start": -60}
KINDS = {
    "counts": {"contents": 25, "capacity": 4},
    "ties": {"contents": 25, "capacity": 5, "top": 1},
    "roomy": {"contents": 20, "capacity": 11},
    "one popularity": {"caches": 5, "users": 8, "contents": 70, "top": 300, "shared": True},
    "few users": {"caches": 14, "users": 4, "contents": 20, "capacity": 1, "degree": 9},
    "more than 64 caches": {"caches": 70, "users": 90, "contents": 4, "capacity": 1, "degree": 2},
}


@pytest.mark.parametrize("kind", KINDS)
def test_priced_agrees_with_the_textbook_model(kind):
    for seed in seeds(3):
        case = instance(seed, **KINDS[kind])
        found = solve(case, "priced")
        assert (found.status, found.proof, found.value) == ("optimal", "exact", solve(case, "compact").value)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["nearly equal", "one is heavy", "two tiers", "three tiers"])
def test_weights_25_digits_apart_give_the_optimum_of_the_dynamic_program(kind, seed):
    weight = {
        "nearly equal": lambda user: 1 + Fraction(user * 7 % 5, 10**25),
        "one is heavy": lambda user: 10 ** (25 * (user == 0)),
        "two tiers": lambda user: Fraction(1 + user, 10 ** (25 * (user % 2))),
        "three tiers": lambda user: 10 ** (25 * (user % 3)),
    }[kind]
    case = instance(seed, caches=4, users=9, contents=14, top=2, weights=[weight(user) for user in range(9)])
    optimum, found = solve(case, "dp").value, solve(case)
    assert (found.status, found.proof, found.value) == ("optimal", "exact", optimum)
    assert solve(case, target=optimum).decision == "yes"
    above = solve(case, target=optimum + Fraction(1, 10**70))
    assert (above.decision, above.upper_bound) == ("no", optimum)


def test_a_heavy_user_leaves_the_core_small():
    case = instance(0, caches=12, users=60, contents=300, capacity=20, weights=[10**25] + [1] * 59)
    found = solve(case)
    assert found.status == "optimal"
    assert found._statistics.core_patterns < 3000


@pytest.mark.parametrize("shared", [False, True])
def test_threads_do_not_change_the_allocation(shared):
    case = instance(0, caches=12, users=80, contents=400, capacity=30, top=3 + 999 * shared, shared=shared)
    assert solve(case, threads=3).allocation == solve(case).allocation


def test_rough_linear_programs_lead_to_the_same_optimum():
    case = instance(0, **KINDS["counts"])
    assert solve(case, options={"most_exact_rows": 0}).value == solve(case, "compact").value


@pytest.mark.parametrize("most", [1, 64])
def test_narrow_cores_and_short_listings_lead_to_the_same_optimum(most):
    options = {"first_core": 0, "first_patterns": most}
    for seed in range(12):
        found = solve(knotted(seed).instance(), "priced", certify=True, options=options)
        assert (found.status, found.proof, found.value) == (
            "optimal",
            "certified",
            brute_force(knotted(seed)),
        )


@pytest.mark.parametrize("switch", [each.name for each in fields(Options) if each.default is True])
def test_no_switch_changes_the_optimum(switch):
    for case, optimum in solved_kinds():
        found = solve(case, "priced", options={switch: False, "most_exact_rows": 8, "least_split_columns": 0})
        assert (found.status, found.value) == ("optimal", optimum)


@cache
def solved_kinds():
    cases = [instance(0, **KINDS[kind]) for kind in ("one popularity", "few users")]
    cases += [scattered(16, 12, 2, seed=0), street(0, "ties", caches=30), facilities(0).instance()]
    return [(case, solve(case, "compact").value) for case in cases]


def nearly_tied(seed):
    """Sizes add up to nearly 2^49, and only their last digits decide what fits."""
    rng = random.Random(seed)
    case = facilities(seed, caches=rng.choice([3, 4]), contents=rng.choice([4, 5]))
    steps = [rng.choice([0, 1, 1, 1, 2, 3] if seed % 2 else [1]) for _ in case.sizes]
    scale = 2 ** rng.choice([23, 36, 49, 49]) // (sum(steps) + 1)
    sizes = [scale * step + rng.randint(1, 3) for step in steps]
    capacities = [sum(rng.sample(sizes, rng.randint(1, 3))) + rng.randint(-1, 1) for _ in case.capacities]
    return replace(case, sizes=sizes, capacities=capacities)


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("method", ["auto", "priced"])
def test_huge_sizes_that_nearly_tie_are_solved_to_the_optimum(method, certify):
    for seed in seeds(8):
        case = nearly_tied(4 * seed + 2 * certify + (method == "auto"))
        found = solve(case.instance(), method, certify=certify)
        assert (found.status, found.stopped, found.value) == ("optimal", "finished", extended_optimum(case))
        assert (found.proof == "certified") == certify


def test_past_the_size_of_the_simplex_method_a_bound_comes_back():
    case, options = instance(1, caches=9, users=40, contents=60, capacity=9), {"most_rows": 2}
    found, optimum = solve(case, "priced", options=options), solve(case, "compact").value
    assert (found.status, found.stopped) == ("feasible", "memory")
    assert found.value <= optimum <= found.upper_bound
    assert solve(case, options=options).value == optimum


@pytest.mark.parametrize("backend", ["highs", "cbc"])
@pytest.mark.slow
def test_what_the_core_search_gives_up_goes_to_the_solver(backend):
    case, options = scattered(12, 40, 6, seed=2), {"most_columns": 0}
    optimum = check(case, solve(case, certify=True)).upper_bound
    found = solve(case, backend=backend, options=options)
    assert (found.status, found.value, found.proof, found.backend) == ("optimal", optimum, "solver", backend)
    refuted = solve(case, backend=backend, target=optimum + HAIR, options=IMPATIENT)
    assert (refuted.decision, refuted.proof) == ("no", "exact")


def test_in_auto_the_solver_answers_if_it_finishes_first():
    cut = generate("reduction", {"problem": "max_cut", "caches": 12, "max_weight": 9}, 0)
    found, optimum = solve(cut, options=IMPATIENT), solve(cut, "exhaustive").value
    assert (found.status, found.finished_by, found.value) == ("optimal", "compact", optimum)
    assert solve(cut, target=optimum + HAIR, options=IMPATIENT).decision == "no"
    assert solve(cut, certify=True, options=IMPATIENT).proof == "certified"


def test_auto_stays_exact_after_compact():
    for seed in range(1, 18, 3):
        found = solve(knotted(seed).instance(), options=IMPATIENT)
        assert (found.status, found.proof, found.value) == ("optimal", "exact", brute_force(knotted(seed)))


def test_a_decided_target_ends_the_work():
    case = instance(0, caches=9, users=40, contents=200, capacity=9)
    optimum = solve(case).value
    for target, decision in ((optimum / 2, "yes"), (optimum * Fraction(21, 20), "no")):
        found = solve(case, target=target)
        assert found.decision == decision
        assert found._statistics.pricing_rounds <= 1


def test_thousands_of_caches_with_few_users_give_each_user_her_best_contents():
    # Every set of three users is served by as many caches, so no user need see a content twice.
    links = (np.arange(2100) % 7 + 1) >> np.arange(3)[:, None] & 1
    counts = np.arange(1, 3001)
    found = solve(Instance.from_arrays([1] * 2100, links, counts=counts, weights=[int(counts.sum())] * 3))
    assert (found.status, found.value) == ("optimal", 3 * counts[-1200:].sum())


def test_a_large_master_gives_a_better_allocation_than_greedy_before_the_simplex_method(monkeypatch):
    sizes = {"caches": 60, "users": 600, "contents": 3000, "capacity": 40, "support": 60, "radius": 0.16}
    case = generate("geometric", sizes, 0)
    target = Fraction(997, 1000) * solve(case, "priced").value
    assert solve(case, "greedy").value < target
    monkeypatch.setattr(box_step, "simplex", lambda *_: pytest.fail("the smoothed solution was not enough"))
    assert solve(case, "priced", target=target, options={"first_rounding": 0}).decision == "yes"
