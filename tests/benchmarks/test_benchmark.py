from collections import Counter

import pytest

from benchmarks.manual.benchmark import summary
from benchmarks.manual.printing import print_summary
from homnc_core.errors import InputError
from pipeline.families import resolve
from pipeline.store.schema import from_records
from pipeline.sweep import sweep


def case(caches, auto, highs, scip, pattern="refused", **settings):
    """Return a case's runs. Each is given as its seconds, its status, or the columns in which it differs."""
    family = {f"family_{key}": value for key, value in resolve("bipartite", settings).items()}
    common = {**family, "family": "bipartite", "family_caches": caches, "caches": caches, "seed": 1}
    common |= {"limit_seconds": 60, "status": "optimal", "processor": "Z80", "solver_version": "solver 1"}
    runs = [("auto", "highs", each) for each in auto]
    runs += [("pattern", "highs", pattern), ("compact", "highs", highs), ("compact", "scip", scip)]
    return [{**common, "method": method, "backend": backend, **columns(run)} for method, backend, run in runs]


def columns(run):
    return run if isinstance(run, dict) else {"status" if isinstance(run, str) else "seconds": run}


def printed(*cases):
    """Return the summary, and for each case its name, its times and its ratio."""
    text = summary(from_records([run for runs in cases for run in runs]).to_pylist())
    table = [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|")]
    return text, [[row[0], *row[-5:]] for row in table[2:]]


def test_ratios_are_of_the_faster_peer_to_our_median_and_losses_count():
    text, table = printed(case(4, [0.5, 0.01, 0.02], 8, 16, 30), case(6, [2], 1, 0.5))
    assert table == [
        ["bipartite", "0.02", "30", "8", "16", "400×"],
        ["bipartite", "2", "refused", "1", "0.5", "0.25×"],
    ]
    assert "geometric mean of 10× and a median of 200×, and is 0.25× at the least" in text
    assert "Z80" in text


@pytest.mark.parametrize(
    ("failure", "shown"),
    [
        ({"status": "feasible", "seconds": 59}, "> 60"),
        ("timeout", "> 60"),
        (61, "> 60"),
        ("memout", "memout"),
        ({"status": "wrong", "seconds": 1}, "wrong"),
        ({"finished_by": "priced", "seconds": 1}, "not optimal"),
    ],
)
def test_a_peer_that_proves_nothing_counts_as_its_limit(failure, shown):
    assert printed(case(4, [0.1], failure, failure))[1][0][-3:] == [shown, shown, "> 600×"]


def test_one_failure_of_ours_counts_as_the_limit():
    text, table = printed(case(4, [0.1, 0.1, "crashed"], 6, 7))
    assert (table[0][1], table[0][-1]) == ("crashed", "0.1×")
    assert "proved 0 of 1 optima" in text


def test_building_the_model_counts_for_us_but_not_for_a_peer():
    timed = {"seconds": 4, "solver_seconds": 1}
    assert printed(case(4, [timed], timed, timed))[1][0][-1] == "0.25×"


def test_a_case_is_named_by_its_kind():
    table = printed(case(4, [1], 1, 1, shape="ring", regions=3), case(4, [1], 1, 1, support=None))[1]
    assert [row[0] for row in table] == ["bipartite, ring, 3 regions", "bipartite, shared popularity"]


def test_a_case_with_sizes_says_so():
    assert printed(case(4, [1], 1, 1, max_size=10))[1][0][0] == "bipartite, sizes up to 10"


def test_a_city_shows_its_gap_and_is_in_no_speed_up():
    settings = resolve("geometric", {"caches": 1000, "support": None})
    city = {f"family_{key}": value for key, value in settings.items()} | {"family": "geometric", "seed": 1}
    city |= {"method": "auto", "status": "feasible", "seconds": 60, "limit_seconds": 60, "gap": 0.00125}
    text, table = printed(case(4, [1], 8, 9), [city])
    assert (table[-1][0], *table[-1][-2:]) == ("geometric, shared popularity", "60", "0.125%")
    assert "proved 1 of 1 optima" in text
    assert "geometric mean of 8× and a median of 8×" in text


def test_an_unfinished_benchmark_gets_no_ratio(tmp_path, capsys):
    with pytest.raises(InputError, match="no run of SCIP"):
        printed(case(4, [1], 1, 1)[:-1])
    assert print_summary(summary, "benchmark", [str(tmp_path)]) == 2
    assert "There is no sweep" in capsys.readouterr().err


def test_the_experiment_gives_every_case_but_the_cities_to_every_contender():
    pytest.importorskip("pyscipopt")
    runs = sweep.load(["experiment=benchmark"]).runs.values()
    cases = len({repr(run.source) for run in runs}) - 2
    assert cases >= 12
    assert Counter((run.options.method, run.options.backend) for run in runs) == {
        ("auto", "highs"): 3 * cases + 2,
        ("pattern", "highs"): cases,
        ("compact", "highs"): cases,
        ("compact", "scip"): cases,
    }
