import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from homnc_core import Instance, solve
from homnc_core.budget import Budget
from homnc_core.methods import nfold
from homnc_core.methods.nfold import simplex
from homnc_core.methods.nfold.changes import Changes, proximity
from homnc_core.methods.nfold.columns import Columns
from homnc_core.methods.nfold.vertex import scaled_inverse
from homnc_core.methods.pattern import Pattern, blocks
from tests.cases import Case, with_a_gap
from tests.method_cases import knotted, problem_of, scattered, seeds


def vertex_of(instance):
    vertex, optimal = simplex.optimal_vertex(Columns.of(problem_of(instance)), Budget())
    assert optimal
    return vertex


def test_the_blocks_are_those_of_lemma_4():
    loads, choice = blocks(2)
    assert loads.tolist() == [[0, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1]]
    assert choice.tolist() == [[1, 1, 1, 1, 0, 0]]


@pytest.mark.parametrize(("caches", "contents"), [(1, 1), (2, 5), (4, 3)])
def test_the_n_fold_product_of_the_blocks_is_the_pattern_model(caches, contents):
    loads, choice = blocks(caches)
    local = [[choice * (row == brick) for brick in range(contents)] for row in range(contents)]
    model = Pattern.of(problem_of(scattered(caches, contents, 1))).model
    assert model.matrix.shape == (caches + contents, contents * (2**caches + caches))
    assert np.array_equal(model.matrix.toarray(), np.block([[loads] * contents, *local]))
    assert model.equal.all()
    assert model.limit.tolist() == [1] * (caches + contents)


def test_the_scaled_inverse_is_exact():
    rng = np.random.default_rng(0)
    for size in [*range(1, 13)] * 4:
        matrix = rng.integers(-1, 2, (size, size))
        if determinant := round(abs(np.linalg.det(matrix))):
            inverse, scale = scaled_inverse(matrix)
            assert scale == determinant
            assert np.array_equal(inverse @ matrix, scale * np.eye(size))


@pytest.mark.parametrize("candidates", [1, 256])
def test_the_vertex_has_the_value_of_the_pattern_relaxation(candidates, monkeypatch):
    monkeypatch.setattr(simplex, "_FIRST_CANDIDATES", candidates)
    for seed in seeds(8):
        for instance in (scattered(4, 30, 1 + 3 * seed % 20, seed), knotted(3 * seed, 5).instance()):
            model, vertex = Pattern.of(problem_of(instance)).model, vertex_of(instance)
            relaxed = linprog(-model.objective, A_eq=model.matrix, b_eq=model.limit)
            assert Changes.of(vertex, 0).top / vertex.scale == pytest.approx(-relaxed.fun, rel=1e-9)


def test_the_relaxation_of_the_case_with_a_gap_is_worth_8():
    assert vertex_of(with_a_gap().instance()).upper_bound() == 8


@pytest.mark.parametrize("first", [1, 32])
def test_the_search_agrees_with_dp_where_the_vertex_is_fractional(first, monkeypatch):
    monkeypatch.setattr(nfold, "FIRST_OFFER", first)
    monkeypatch.setattr(nfold, "FIRST_WIDTH", first)
    searched = 0
    for seed in seeds(64):
        instance = knotted(seed, copies=3).instance()
        found = solve(instance, "nfold")
        if found._statistics.states:
            searched += 1
            assert (found.status, found.value) == ("optimal", solve(instance, "dp").value), seed
    assert searched >= 10


@pytest.mark.parametrize("hair", [0, Fraction(1, 10**25)])
def test_the_states_do_not_grow_with_the_number_of_tied_contents(hair):
    def states(copies):
        case = with_a_gap()
        weights = [copies * (1 + hair * user) for user in range(8)]
        counts = [row * copies for row in case.counts]
        found = solve(Case([copies] * 4, case.reach, counts, weights, 2 * copies).instance(), "nfold")
        # Two copies of each content serve all eight users; the odd one out serves seven.
        assert (found.status, round(found.value)) == ("optimal", 8 * copies - 1)
        return found._statistics.states

    assert states(1001) == states(101)


def test_only_the_cheapest_of_alike_changes_are_kept():
    instance = Instance.from_arrays([50], [[1]], counts=np.arange(1, 101))
    changes = Changes.of(vertex_of(instance), 0)
    assert proximity(1) == 3
    # Three contents that could come in, and three that could go out.
    assert changes.loss.tolist() == [1, 1, 2, 2, 3, 3]


def test_a_search_that_outgrows_its_room_returns_a_true_bound(monkeypatch):
    monkeypatch.setattr(nfold, "MAX_WIDTH", 0)
    found = solve(with_a_gap().instance(), "nfold")
    assert (found.status, found.stopped, found.upper_bound) == ("feasible", "memory", 8)


def test_no_solver_and_no_part_of_priced_is_loaded():
    program = (
        "import sys, homnc_core as h\n"
        "h.solve(h.Instance.from_arrays([1], [[1]], counts=[1, 2]), 'nfold')\n"
        "print({'mip', 'pyscipopt', 'scipy.optimize', 'homnc_core.methods.priced'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
