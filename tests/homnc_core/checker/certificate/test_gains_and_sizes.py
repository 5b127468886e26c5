"""Certificates for gains and sizes: true ones are confirmed, and forged ones prove nothing false."""

import copy
import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest

from homnc_core import Instance, certify, solve
from homnc_core.budget import Budget
from homnc_core.certify.unsplit import certified
from homnc_core.checker.certificate import unsplit
from homnc_core.methods import load
from homnc_core.methods.contract import Outcome, ProofLog
from homnc_core.reductions import Part
from homnc_core.solution import Stopped
from homnc_core.solving import stages
from tests.cases import with_a_gap
from tests.extended_cases import EXTENSIONS, brute_force, facilities, never_split, solved_extended
from tests.homnc_core.checker.certificate.test_mutations import lower_a_bound, mutate
from tests.homnc_core.checker.examples import subsets, verdict_on
from tests.method_cases import problem_of, seeds


def at_prices(instance, prices):
    """Return the bound and the unsplit certificate at prices in the problem's units."""
    problem = problem_of(instance)
    outcome = Outcome(problem.nothing(), 0, proof_log=ProofLog(tuple(map(Fraction, prices))))
    return certified(instance, problem, [(Part.whole(problem), outcome)], Budget())


def profits(case, content, prices):
    size = case.sizes[content]
    return [case.worth(content, each) - size * sum(prices[c] for c in each) for each in subsets(len(prices))]


def true_at_its_prices(case, proof):
    """Return the Lagrangian bound by trying every pattern. The sizes' greatest common divisor must be 1."""
    step = Fraction(*(int(str(each), 0) for each in proof["step"]))
    prices = [int(str(each), 0) * step for each in proof["prices"]]
    best = (max(profits(case, content, prices)) for content in range(len(case.sizes)))
    return sum(best) + sum(price * room for price, room in zip(prices, case.capacities, strict=True))


def branching(seed=0):
    """Return a case and a certificate in which some tree branches, with a bound below the total."""
    for each in itertools.count(100 * seed):
        case = facilities(each, caches=6, contents=2)
        if math.gcd(*case.sizes) == 1:
            case = replace(case, capacities=[3, 2, 2, 2, 2, 2])
            bound, certificate = at_prices(instance := case.instance(), [70] * 6)
            nodes = max(len(tree["nodes"]) for tree in certificate["unsplit"]["trees"])
            if nodes > 2 and bound < problem_of(instance).total:
                return case, certificate


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_no_mutant_of_a_certificate_by_parts_proves_a_false_bound(extension):
    for seed in seeds(10):
        (_, instance, optimum), rng = solved_extended(seed, extension), random.Random(seed)
        true = solve(instance, certify=True).certificate
        for changes in range(12 if true["parts"] else 0):
            lower_a_bound(forged := copy.deepcopy(true), rng)
            for _ in range(changes % 4):
                mutate(forged, rng)
            verdict = verdict_on(instance, forged)
            assert verdict.faults or verdict.upper_bound >= optimum, forged


@pytest.mark.parametrize("kind", ["parts", "unsplit"])
def test_a_certificate_does_not_carry_over_to_smaller_sizes_or_greater_gains(kind, monkeypatch):
    if kind == "unsplit":
        never_split(monkeypatch)
    case = facilities(0, caches=3)
    true = solve(case.instance(), "priced", certify=True).certificate
    gains = [[3 * row[0], *row[1:]] for row in case.gains]
    for other in (replace(case, sizes=[1, 1, 1, 2]), replace(case, gains=gains)):
        assert brute_force(other) > verdict_on(case.instance(), true).upper_bound
        verdict = verdict_on(other.instance(), true | {"instance_id": other.instance().instance_id})
        assert kind in true
        assert verdict.faults or verdict.upper_bound >= brute_force(other)


def test_an_unsplit_certificate_holds_at_any_prices():
    for seed in seeds(40):
        (_, instance, optimum), rng = solved_extended(seed, ("gains", "both")[seed % 2]), random.Random(seed)
        if (problem := problem_of(instance)).gain is not None:
            most = Fraction(problem.total, 1 + int(problem.capacity.sum()))
            bound, certificate = at_prices(instance, [most * rng.randrange(9) / 8 for _ in instance.caches])
            assert optimum <= verdict_on(instance, certificate).upper_bound <= bound, seed


def test_trees_prove_the_lagrangian_bound_but_for_rounding():
    for seed in seeds(3):
        case, certificate = branching(seed)
        exact = true_at_its_prices(case, certificate["unsplit"])
        assert exact - 1 < verdict_on(case.instance(), certificate).upper_bound < exact * 1.0001


def test_no_mutant_of_an_unsplit_certificate_proves_a_false_bound():
    for seed in seeds(2):
        (case, true), rng, accepted = branching(seed), random.Random(seed), 0
        instance, least = case.instance(), math.floor(true_at_its_prices(case, true["unsplit"]))
        for _ in range(200):
            forged = copy.deepcopy(true)
            if rng.random() < 0.6:
                tree = rng.choice(forged["unsplit"]["trees"])
                tree["ceiling"] -= tree["ceiling"] // rng.choice([2, 20, 200])
            for _ in range(rng.randint(0, 2)):
                mutate({"parts": forged["unsplit"]}, rng)
            if not (verdict := verdict_on(instance, forged)).faults:
                same = all(forged["unsplit"][key] == true["unsplit"][key] for key in ("step", "prices"))
                assert verdict.upper_bound >= (least if same else brute_force(case)), forged
                accepted += 1
        assert 0 < accepted < 100


def as_a_leaf(tree):
    tree["nodes"] = [[tree["nodes"][0][0], None]]


FORGERIES = [
    (lambda _, tree: tree.update(ceiling=tree["ceiling"] * 99 // 100), "leaves its ceiling open"),
    (lambda _, tree: as_a_leaf(tree), "leaves its ceiling open"),
    (lambda _, tree: tree.update(bits=tree["bits"] - 1), "leaves its ceiling open"),
    (lambda proof, _: proof.update(prices=[0] * 6), "leaves its ceiling open"),
    (lambda proof, tree: proof["trees"].remove(tree), "has no tree"),
    (lambda proof, tree: proof["trees"].append(tree), "two trees"),
    (lambda _, tree: tree.update(users=tree["users"][1:], nodes=[[None, None]]), "not its content's"),
    (lambda _, tree: tree["users"].append(tree["users"][0]), "twice"),
    (lambda _, tree: tree["nodes"].pop(), "tree"),
    (lambda _, tree: tree.update(nodes=[]), "a branch of a tree is missing"),
    (lambda _, tree: tree.update(nodes=[[None, [0, 1]]]), "has an order"),
    (lambda _, tree: tree["nodes"][0][0].__setitem__(0, -1), "amounts"),
    (lambda proof, _: proof["prices"].__setitem__(0, -1), "a price"),
    (lambda proof, _: proof.update(step=[1, 0]), "step"),
    (lambda proof, _: proof.update(step=[1, hex(2**200)]), "steps in a request's value"),
]


@pytest.mark.parametrize(("forge", "fault"), FORGERIES)
def test_a_forged_unsplit_certificate_is_refused_with_the_reason(forge, fault):
    case, certificate = branching()
    forge(certificate["unsplit"], max(certificate["unsplit"]["trees"], key=lambda tree: len(tree["nodes"])))
    assert fault in verdict_on(case.instance(), certificate).faults[0]


def test_an_unsplit_certificate_needs_gains_version_2_and_a_bounded_size(monkeypatch):
    (case, true), plain = branching(), with_a_gap().instance()
    assert "has none" in verdict_on(plain, true | {"instance_id": plain.instance_id}).faults[0]
    assert verdict_on(case.instance(), true | {"format_version": 1}).faults
    monkeypatch.setattr(unsplit, "AMOUNT_BITS", 3)
    assert "pairs of amounts" in verdict_on(case.instance(), true).faults[0]


def test_the_unsplit_certificate_stands_in_where_that_of_the_parts_runs_out_of_time(monkeypatch):
    def cut_off(problem, task):
        return replace(load("priced")(problem, task), stopped=Stopped.TIME)

    monkeypatch.setattr(stages, "load", lambda _: cut_off)
    monkeypatch.setattr(certify, "certificate", lambda _, __, budget, ___: budget.interrupt(Stopped.TIME))
    # The third cache has no room, and the fourth no user.
    gains, counts = [[4, 2, 9, 0], [0, 6, 9, 0]], [[6, 3, 9], [3, 12, 3]]
    instance = Instance.from_arrays(
        [4, 5, 0, 4], [[1, 1, 1, 0], [0, 1, 1, 0]], counts=counts, gains=gains, sizes=[2, 3, 4]
    )
    found = solve(instance, "priced", certify=True)
    assert "unsplit" in found.certificate
    assert found.value == solve(instance, "exhaustive").value <= found.upper_bound < 1.1 * found.value
