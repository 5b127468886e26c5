"""A results folder, with rows written by hand."""

import json
from datetime import UTC, datetime

import pyarrow.parquet as pq
import pytest

from homnc_core.errors import InputError, InputWarning
from pipeline.cli import main
from pipeline.store import Results, files, parts, plans, schema, writer
from tests.pipeline.sweeping import rows, wait_until


@pytest.fixture
def folder(tmp_path):
    for name in (plans.FOLDER, parts.FOLDER):
        (tmp_path / name).mkdir()
    return tmp_path


def add(folder, run_id, value="1", bound=None, **columns):
    row = {"run_id": run_id, "instance_id": "i", "attempt": 1, "started": datetime.now(UTC), "spec": "{}"}
    row |= {"status": "optimal" if value == bound else "feasible", "value": value, "upper_bound": bound}
    return parts.save(folder, schema.from_records([row | {"log": f"log of {run_id}"} | columns]))


def statuses(folder):
    writer.collect(folder)
    return {row["run_id"]: row["status"] for row in rows(folder)}


def test_results_that_contradict_each_other_are_both_wrong(folder):
    almost = f"{10**40 + 1}/{10**40}"
    add(folder, "low", "1", "1")
    add(folder, "high", almost)
    add(folder, "harmless", "1/2", "2")
    add(folder, "elsewhere", "5", "5", instance_id="other")
    assert statuses(folder) == {
        "low": "wrong",
        "high": "wrong",
        "harmless": "feasible",
        "elsewhere": "optimal",
    }
    assert Results(folder).row("low")["contradicted_by"] == "high"


def test_a_retry_that_withdraws_the_false_bound_clears_the_other_run(folder):
    add(folder, "false", "1", "1")
    add(folder, "true", "2", "2")
    assert set(statuses(folder).values()) == {"wrong"}
    add(folder, "false", "2", "2", attempt=2)
    assert set(statuses(folder).values()) == {"optimal"}
    assert [row["value"] for row in rows(folder, "attempts.parquet")] == ["1"]


def test_a_run_that_two_workers_did_has_one_row(folder):
    add(folder, "a")
    add(folder, "a")
    assert list(statuses(folder)) == ["a"]
    assert len(rows(folder)) == 1
    assert not rows(folder, "attempts.parquet")


def test_families_with_unlike_settings_keep_all_their_columns(folder):
    add(folder, "a", family_radius=1, family_shape=None)
    add(folder, "b", family_radius=0.5, family_shape="ring", family_huge=10**30)
    writer.collect(folder)
    found = [(row["family_radius"], row["family_shape"], row["family_huge"]) for row in rows(folder)]
    assert found == [(1, None, None), (0.5, "ring", str(10**30))]


def test_merging_parts_loses_nothing_even_for_a_reader_in_the_middle(folder):
    for number in range(33):
        add(folder, f"run{number}")
    reader = Results(folder)
    parts.merge_small(folder)
    assert len(parts.listing(folder)) == 1
    assert Results(folder).rows == reader.rows
    assert reader.log("run7") == "log of run7"


def test_a_merge_that_fails_in_the_background_is_reported_and_loses_nothing(folder, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    for number in range(33):
        add(folder, f"run{number}")
    monkeypatch.setattr("os.fsync", full)
    driver_writer = writer.Writer(folder, plans.Plan([], {}, 0, {}, {}))
    with driver_writer.merging() as merge, pytest.raises(InputError, match="No space left"):
        wait_until(merge)
    assert len(Results(folder).rows) == 33


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-9], lambda data: data[:30] + bytes(999) + data[1029:]]
)
def test_a_damaged_part_is_named_and_the_rest_is_read(folder, damage):
    add(folder, "whole")
    part = add(folder, "damaged")
    part.write_bytes(damage(part.read_bytes()))
    with pytest.warns(InputWarning, match=part.name):
        assert list(statuses(folder)) == ["whole"]


def test_a_damaged_table_is_set_aside_and_made_again(folder):
    add(folder, "a")
    (folder / "runs.parquet").write_bytes(b"PAR1")
    with pytest.warns(InputWarning, match="runs.parquet"):
        assert list(statuses(folder)) == ["a"]
    assert len(list(folder.glob("runs.parquet.*.damaged"))) == 1


def test_a_write_that_fails_leaves_the_table_as_it_was(folder, monkeypatch):
    def read_only(_):
        raise OSError(30, "Read-only file system")

    add(folder, "a")
    writer.collect(folder)
    add(folder, "b")
    monkeypatch.setattr("os.fsync", read_only)
    with pytest.raises(InputError, match="Read-only file system"):
        writer.collect(folder)
    assert len(rows(folder)) == 1
    assert not list(folder.glob(files.DRAFTS))


def test_a_newer_format_is_refused(folder):
    part = add(folder, "a")
    pq.write_table(pq.read_table(part).replace_schema_metadata({"homnc.format_version": "3"}), part)
    with pytest.raises(InputError, match="format version 3"):
        Results(folder)


def test_status_counts_the_union_of_all_plans(folder, capsys):
    plans.write_run_ids(folder, ["a", "b"])
    plans.write_run_ids(folder, ["b", "c"])
    add(folder, "b", "1", "1")
    assert main(["status", str(folder), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"optimal": 1, "pending": 2}


def test_show_prints_a_user_s_text_as_text(folder, capsys):
    add(folder, "abc", message="\x1b[2J[bold]", log="\x1b]0;title\x07")
    assert main(["show", str(folder), "a"]) == 0
    printed = capsys.readouterr().out
    assert r"\x1b[2J[bold]" in printed
    assert "\x1b" not in printed


@pytest.mark.parametrize(
    ("prefix", "reason"), [("a", "more digits"), ("b", "still pending"), ("c", "no result")]
)
def test_show_says_why_it_has_no_such_run(folder, capsys, prefix, reason):
    plans.write_run_ids(folder, ["a1", "a2", "b"])
    add(folder, "a1")
    add(folder, "a2")
    assert main(["show", str(folder), prefix]) == 2
    assert reason in capsys.readouterr().err


@pytest.mark.parametrize("command", ["status", "collect"])
def test_a_folder_with_no_sweep_is_refused_and_left_alone(tmp_path, command):
    assert main([command, str(tmp_path)]) == 2
    assert not list(tmp_path.iterdir())


def test_a_sweep_does_not_take_over_someone_else_s_table(tmp_path):
    (tmp_path / "runs.parquet").write_text("mine")
    assert main(["run", f"out={tmp_path}"]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def record(run_id, **columns):
    row = {"run_id": run_id, "attempt": 1, "status": "feasible", "spec": "{}", "log": f"log of {run_id}"}
    return row | columns


@pytest.mark.parametrize("limit", [1, 2**20], ids=["many files", "one file"])
def test_an_open_part_can_be_read_while_it_grows_and_closes_into_one_file(folder, monkeypatch, limit):
    monkeypatch.setattr(parts, "_OPEN_BYTES", limit)
    part = parts.OpenPart(folder, "batch")
    part.add([record("a", family_size=1)])
    early = Results(folder)
    part.add([record("b", family_size="large"), record("c")])
    assert early.log("a") == "log of a"
    late = Results(folder)
    part.close()
    assert [late.log(name) for name in "cba"] == ["log of c", "log of b", "log of a"]
    assert [path.name[:2] for path in parts.listing(folder)] == ["0-"]
    assert Results(folder).rows["family_size"].to_pylist() == ["1", "large", None]


def test_a_batch_that_is_repeated_or_wrongly_taken_for_dead_loses_no_row(folder):
    parts.OpenPart(folder, "batch").add([record("a")])
    again = parts.OpenPart(folder, "batch")
    again.add([record("b")])
    parts.merge_small(folder, at_end=True)
    again.add([record("c")])
    assert Results(folder).rows["run_id"].to_pylist() == ["a", "b", "c"]
