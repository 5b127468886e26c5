"""The benchmarks that the repository ships."""

import re
from collections import Counter
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from pipeline import families
from pipeline.cli import main
from pipeline.release import optima
from pipeline.release.ladders import Ladders
from pipeline.sweep import sweep

VERSIONS = ("1.0", "1.1", "1.2")
FIRST, SECOND, LATEST = (Path(__file__).parents[3] / f"results/release-{version}" for version in VERSIONS)


@pytest.mark.parametrize(
    "release",
    [FIRST, *(pytest.param(each, marks=pytest.mark.slow) for each in (SECOND, LATEST))],
    ids=VERSIONS,
)
def test_it_verifies(release):
    assert main(["verify", str(release)]) == 0


def test_the_latest_keeps_each_instance_of_the_first_with_no_worse_value_or_bound():
    latest = optima.known(LATEST)
    for key, old in optima.known(FIRST).items():
        assert latest[key].name == old.name
        assert old.value <= latest[key].value <= latest[key].upper_bound <= old.upper_bound
        assert latest[key].state == "certified" or old.state != "certified"


def test_the_latest_keeps_each_instance_and_each_certified_optimum_of_the_second():
    latest = optima.known(LATEST)
    for key, old in optima.known(SECOND).items():
        assert latest[key].name == old.name
        assert latest[key].state == "certified" or old.state != "certified"


def test_each_open_instance_of_the_latest_had_minutes():
    runs = pq.read_table(LATEST / "runs.parquet").to_pylist()
    long = {run["instance_id"] for run in runs if run["method"] == "auto" and run["limit_seconds"] >= 120}
    assert {key for key, entry in optima.known(LATEST).items() if entry.state == "open"} <= long


@pytest.mark.parametrize("ladder", ["C", "U", "K", "lambda", "vc", "cells", "gains", "sizes"])
def test_each_ladder_runs_from_certified_to_open(ladder):
    states = [entry.state for entry in optima.known(LATEST).values() if ladder in entry.ladders]
    assert len(states) >= 5
    assert {"certified", "open"} <= set(states)


def test_the_latest_holds_no_outside_data():
    for entry in optima.known(LATEST).values():
        assert entry.family in ("geometric", "bipartite", "cover", "reduction")
        assert entry.settings.get("path") is None


def test_it_has_a_hundred_instances_from_certified_to_open_and_each_has_a_bound():
    entries = optima.known(FIRST).values()
    states = Counter(entry.state for entry in entries)
    assert states["certified"] >= 80
    assert states["open"] >= 5
    assert len(entries) >= 100
    assert all(entry.upper_bound is not None for entry in entries)


def test_our_generators_still_make_each_instance_from_no_outside_data():
    for entry in optima.known(FIRST).values():
        assert entry.family in ("geometric", "bipartite", "cover", "reduction")
        assert entry.settings.get("path") is None
        assert families.generate(entry.family, entry.settings, entry.seed).instance_id == entry.instance_id


@pytest.mark.slow
def test_the_experiment_keeps_its_instances_and_puts_each_instance_on_a_ladder():
    planned = sweep.load(["experiment=release"])
    ladders, made = Ladders([planned.experiment.config()]), []
    for spec in (spec for spec in planned.runs.values() if spec.options.method == "greedy"):
        names = ladders.of(spec.source)
        assert names
        assert ("gains" in names) == (spec.source.settings.get("max_gain", 1) > 1)
        made.append((spec.source.family, spec.seed, spec.source.settings))
    for entry in optima.known(LATEST).values():
        assert any(
            (family, seed) == (entry.family, entry.seed) and entry.settings.items() <= settings.items()
            for family, seed, settings in made
        )


@pytest.mark.parametrize(("release", "megabytes"), [(FIRST, 10), (SECOND, 30), (LATEST, 30)], ids=VERSIONS)
def test_it_is_small(release, megabytes):
    sizes = [path.stat().st_size for path in release.rglob("*") if path.is_file()]
    assert max(sizes) < 10**6
    assert sum(sizes) < megabytes * 10**6


@pytest.mark.parametrize("release", [FIRST, SECOND, LATEST], ids=VERSIONS)
def test_it_names_no_host_and_no_folder(release):
    runs = pq.read_table(release / "runs.parquet")
    assert runs["host"].unique().to_pylist() == ["host-1"]
    texts = [path.read_text("utf-8") for path in release.glob("*.*") if path.suffix != ".parquet"]
    assert not re.findall(r"[\s\"']/\w+/", " ".join([*texts, str(runs.to_pylist())]))
