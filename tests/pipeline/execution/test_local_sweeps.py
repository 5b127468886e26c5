"""Whole sweeps on a local cluster, calm and otherwise."""

import errno
import json
import os
import shutil
import signal
from fractions import Fraction
from pathlib import Path

import pytest

import homnc_core
from pipeline.cli import main
from pipeline.store import Results, files, parts
from tests.pipeline.sweeping import (
    HOMNC,
    OWN,
    PATIENCE,
    PAUSING,
    TINY,
    answers,
    held,
    is_gone,
    kill_tree,
    listening,
    rows,
    started,
    wait_until,
)

COLUMNS = """run_id instance_id family family_caches family_support seed method backend reductions certify
repeat limit_seconds limit_memory caches users contents max_capacity max_support vertex_cover reduced_caches
width reduced_users reduced_contents status stopped value hit_ratio finished_by seconds generate_seconds
method_seconds cpu_seconds peak_memory code_version fingerprint solver_version host processor started"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words, own=OWN):
    return main(["run", "cluster.workers=1", "out=out", *words, "--config-dir", str(own)])


def status(capsys):
    capsys.readouterr()
    assert main(["status", "out", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def calls():
    return len(Path("calls").read_text().split())


def test_a_sweep_leaves_checked_rows_solutions_and_its_config(capsys):
    words = [*TINY, "seed=range(3)", "method=priced,greedy,mine.first", "certify=true,false"]
    assert run(*words, "limits.memory=2GB") == 0
    assert "18 of 18 runs" in capsys.readouterr().out
    found = rows("out")
    unknown = {(row["method"], name) for row in found for name in COLUMNS.split() if row[name] is None}
    assert unknown == {("mine.first", f"reduced_{side}") for side in ("caches", "users", "contents")}
    optima = {row["instance_id"]: Fraction(row["value"]) for row in found if row["method"] == "priced"}
    assert len(optima) == 3
    assert all(Fraction(row["value"]) <= optima[row["instance_id"]] for row in found)

    proven = next(row for row in found if row["method"] == "priced" and row["certify"])
    assert (proven["status"], proven["proof"], proven["gap"]) == ("optimal", "certified", 0)
    assert main(["show", "out", proven["run_id"][:8], "--out", "one"]) == 0
    assert proven["instance_id"] in capsys.readouterr().out
    assert main(["check", "one/instance.json", "one/solution.json"]) == 0
    instance = homnc_core.read("one/instance.json")
    assert homnc_core.solve(instance, "exhaustive").value == optima[instance.instance_id]
    assert main(["show", "out", proven["run_id"], "--out", "one"]) == 2

    (plan,) = Results("out").plans
    assert plan.config["blocks"][0]["settings"]["limits.memory"] == "2GB"
    assert plan.workers == [plan.versions]

    table = Path("out/runs.parquet").read_bytes()
    assert run(*reversed(words[1:]), "family=bipartite") == 0
    assert Path("out/runs.parquet").read_bytes() == table


@pytest.mark.slow
def test_failures_leave_rows_and_can_be_retried_under_new_code(tmp_path, capsys):
    own = Path(shutil.copytree(OWN, tmp_path / "own"))
    words = ["family=line", "method=mine.first,mine.segfault,mine.hang"]
    assert run(*words, "limits.seconds=0.1", own=own) == 1
    assert status(capsys) == {"feasible": 1, "timeout": 1, "crashed": 1}
    first = next(row for row in rows("out") if row["method"] == "mine.first")

    with (own / "mine.py").open("a") as module:
        module.write("segfault = hang = first\n")
    assert run(*words, own=own) == 1
    said = capsys.readouterr().err
    assert "3 runs were made by other code" in said
    assert "--retry timeout" in said
    assert not rows("out", "attempts.parquet")

    assert run(*words, "seed=0,1", "--retry", "failed", own=own) == 0
    assert status(capsys) == {"feasible": 6}
    assert first in rows("out")
    assert {row["status"] for row in rows("out", "attempts.parquet")} == {"timeout", "crashed"}
    assert main(["plan", *words, "out=out", "--retry", "stale", "--config-dir", str(own)]) == 0
    assert "2 done (2 feasible), 1 to do" in capsys.readouterr().out

    shutil.rmtree(own)
    assert Results("out").instance(first["run_id"]).instance_id == first["instance_id"]


def test_a_sweep_whose_runs_all_fail_stops_early_and_shows_the_error(capsys):
    assert run(*TINY, "repeat=range(1000)", "method=mine.broken") == 1
    assert "unterminated subpattern" in capsys.readouterr().err.partition("Stopped early")[2]
    assert status(capsys)["pending"] > 950


@pytest.mark.slow
def test_a_full_disk_stops_the_sweep_and_a_damaged_part_is_made_again(monkeypatch, capsys):
    def save_once(path, content):
        if path.parent.name == parts.FOLDER and parts.listing(path.parents[1]):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        save(path, content)

    save, words = files.save, [*TINY, "seed=range(20)", "method=mine.first"]
    with monkeypatch.context() as patch:
        patch.setattr(files, "save", save_once)
        assert run(*words) == 2
    assert "No space left on device" in capsys.readouterr().err
    kept = answers("out")
    assert 0 < len(kept) < 20

    (part,) = parts.listing(Path("out"))
    part.write_bytes(part.read_bytes()[:-20])
    assert run(*words) == 0
    assert f"{part} is damaged" in capsys.readouterr().err
    assert set(kept) < set(answers("out"))
    assert all(Results("out").solution(run_id) for run_id, _, _ in answers("out"))
    assert len(list(Path("out/parts").glob("*.damaged"))) == 1


@pytest.mark.slow
def test_killing_and_interrupting_a_sweep_changes_none_of_its_answers(tmp_path, capsys, calm):
    command = [*HOMNC, "run", *PAUSING, "cluster.workers=1", "--config-dir", OWN]
    for repeat in (1, 2, 3, 4):
        Path(f"hold-{repeat}").touch()

    with started(command, tmp_path) as driver:
        held(tmp_path, 1).kill()
        held(tmp_path, 1)
        Path("hold-1").unlink()
        held(tmp_path, 2)
        assert listening(driver) == {"127.0.0.1"}
        wait_until(lambda: status(capsys) == {"feasible": 2, "pending": 10})
        assert run(*PAUSING) == 2
        assert f"process {driver.pid}" in capsys.readouterr().err
        kill_tree(driver)
    assert main(["collect", "out"]) == 0
    assert len(rows("out")) == 2

    Path("hold-2").unlink()
    with started(command, tmp_path) as driver:
        held(tmp_path, 3)
        below = driver.children(recursive=True)
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(PATIENCE) == 130
        assert all(map(is_gone, below))
    assert "run the same command again" in Path("log").read_text()
    assert "Traceback" not in Path("log").read_text()
    assert len(rows("out")) == 3

    Path("hold-3").unlink()
    with started(command, tmp_path) as driver:
        held(tmp_path, 4)
        wait_until(lambda: status(capsys)["feasible"] == 4)
        below = driver.children(recursive=True)
        driver.kill()
        wait_until(lambda: all(map(is_gone, below)))

    Path("hold-4").unlink()
    assert run(*PAUSING) == 0
    assert answers("out") == calm
    assert not rows("out", "attempts.parquet")
    assert calls() == 12 + 4  # Only the four runs that were killed began twice.


def test_each_gap_makes_a_run_of_its_own_that_stops_there():
    assert (
        run(
            *TINY[:3],
            "family.contents=40",
            *TINY[4:],
            "method=exhaustive",
            "reductions=none",
            "limits.gap=null,0,0.9,90%",
        )
        == 0
    )
    assert {row["limit_gap"]: row["stopped"] for row in rows("out")} == {None: "finished", 0.9: "gap"}
