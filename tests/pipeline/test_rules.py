"""Placement rules, from a sweep to its figure, its report and its release."""

import csv
import json
import shutil

import pyarrow.parquet as pq
import pytest

from homnc import Instance, Rules, solve
from pipeline.cli import main
from pipeline.execution.child.replaying import held_out
from pipeline.families import Workload
from pipeline.sweep.sweep import load
from tests.pipeline.sweeping import rows

# `near` gains 5, 3 and 1 from its best three contents. Nobody reaches `spare`.
TOWN = {
    "caches": {"near": 2, "spare": 2},
    "users": {"ann": {"caches": ["near"], "counts": {"news": 5, "film": 3, "match": 1}}},
}
SWEEP = ["family=files", "family.path=town.json", "cluster.workers=1"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("rules")
    (home / "town.json").write_text(json.dumps(TOWN))
    (home / "now.csv").write_text("cache,content\nnear,match\nnear,gone\n")
    axes = ["rules.current=now.csv", "rules.max_new=null,0,1", "method=auto,lfu", "certify=true"]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        assert main(["run", *SWEEP, *axes, "options.requests=10", "out=out"]) == 0
    return home


@pytest.mark.slow
def test_rows_under_different_rules_do_not_contradict_each_other(home):
    made = rows(home / "out")
    solved = {row["rule_max_new"]: row for row in made if row["method"] == "auto"}
    assert {most: row["value"] for most, row in solved.items()} == {None: "8", 0: "1", 1: "6"}
    assert {(row["status"], row["shortfall"], row["empty_share"]) for row in solved.values()} == {
        ("optimal", 0, 0.5)
    }
    assert len({row["instance_id"] for row in made}) == 1
    assert len({row["rules_id"] for row in made}) == 3
    replayed = {row["rule_max_new"]: row["status"] for row in made if row["method"] == "lfu"}
    assert replayed == {None: "replayed", 0: "refused", 1: "refused"}
    assert pq.read_metadata(home / "out/runs.parquet").metadata[b"homnc.format_version"] == b"2"


@pytest.mark.slow
def test_a_rule_is_an_axis_of_a_figure_and_the_report_tells_of_empty_places(home):
    out = str(home / "out")
    assert main(["plot", out, "--x", "rules.max_new", "--y", "value", "--out", str(home / "f.svg")]) == 0
    with (home / "f.csv").open() as table:
        assert [(float(row["x"]), float(row["mean"])) for row in csv.DictReader(table)] == [(0, 1), (1, 6)]
    assert main(["report", out]) == 0
    assert "Places were left empty" in (home / "out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_release_has_only_the_optimum_without_rules(home, capsys):
    assert main(["release", str(home / "out"), str(home / "release")]) == 0
    assert "4 of the runs are left out" in capsys.readouterr().err
    with (home / "release/optima.csv").open() as table:
        assert [(row["value"], row["upper_bound"]) for row in csv.DictReader(table)] == [("8", "8")]
    assert str(home) not in (home / "release/config.json").read_text("utf-8")


def test_a_rule_enters_the_id_only_when_it_is_set_and_a_file_by_its_bytes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("cache,content\n0,1\n")
    (tmp_path / "other.csv").write_text("cache,content\n0,2\n")
    shutil.copy("a.csv", "same.csv")

    def ids(*overrides):
        return set(load(overrides).runs)

    assert ids() == ids("rules.fill=false", "rules.extra=null")
    assert ids("rules.pin=a.csv") == ids("rules.pin=same.csv")
    assert len(ids("rules.pin=null,a.csv,other.csv", "rules.max_new=null,0", "rules.fill=false,true")) == 12
    assert ids("rules.pin=a.csv") != ids("rules.ban=a.csv")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("rules.max_neu=1", "Did you mean 'rules.max_new'"),
        ("rules.extra=-1", "rules.extra=-1"),
        ("rules.pin=nowhere.csv", "no such file"),
        ("rules.pin=bad.csv", "content"),
    ],
)
def test_a_bad_rule_is_refused_before_any_run(tmp_path, monkeypatch, override, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.csv").write_text("cache,colour\n0,red\n")
    with pytest.raises(ValueError, match=message):
        load([override])


def test_an_allocation_with_extra_places_is_scored_on_later_requests():
    seen, later = (Instance.from_arrays([1], [[1]], counts=[counts]) for counts in ([3, 2, 1], [0, 1, 3]))
    scores = held_out(Workload(seen, test=later), solve(seen, rules=Rules(extra=1)))
    assert scores["test_hit_ratio"] == 0.25
