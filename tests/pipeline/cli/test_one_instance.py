"""The commands that work on one instance: inspect, solve, check and export."""

import json
import signal
import subprocess
import sys
from fractions import Fraction
from importlib.metadata import version

import pytest

from homnc_core import Instance, write
from pipeline.cli import main
from pipeline.terminal import number
from tests.homnc_core.formats.samples import EXAMPLE, folder, json_file, lacking

OWN_METHOD = """
def first(instance, seed, time_limit):
    print("chatter")
    return {instance.caches[0]: [instance.contents[seed]]}
"""
# The signal comes just as the solving starts, so that the test does not depend on timing.
INTERRUPTING = """
import os, signal, sys, types
from homnc_core.solving import solver
from pipeline.cli import main, solve

now = [0.0]
solve.time = types.SimpleNamespace(monotonic=lambda: now[0])
signal.signal(signal.SIGINT, signal.default_int_handler)
solve_within = solver.solve_within
def interrupted(*arguments, **options):
    signal.raise_signal(signal.SIGINT)
    # The next comes at once, as from `timeout`, or as a second Ctrl-C. This clock moves only when told to.
    now[0] += float(os.environ.get("SECOND_SIGNAL_AFTER", 0))
    signal.raise_signal(signal.SIGINT)
    return solve_within(*arguments, **options)
solver.solve_within = interrupted
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def homnc(tmp_path, monkeypatch, capfd):
    """Run a command beside the example as `instance.json`. Return its status, its output and its errors."""
    monkeypatch.chdir(json_file(tmp_path, EXAMPLE).parent)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as usage:
            status = usage.code
        return status, *capfd.readouterr()

    return run


def test_solve_names_a_user_whom_no_cache_can_serve(homnc, tmp_path):
    assert "out of reach" not in homnc("solve instance.json --method greedy")[1]
    json_file(tmp_path, {**EXAMPLE, "users": {**EXAMPLE["users"], "idle": {}, "u22": {"counts": {"a": 1}}}})
    assert "the user 'u22', with requests and no link" in homnc("solve instance.json --method greedy")[1]


def test_a_method_with_another_signature_is_refused(homnc):
    status, _, errors = homnc("solve instance.json --method os.path.basename")
    assert status == 2
    assert "must take (instance, seed, time_limit)" in errors


def test_inspect_gives_the_parameters_and_what_each_reduction_leaves(homnc, tmp_path):
    write(Instance.from_arrays([1, 2, 3], [[1, 1, 1]], counts=[[1, 1, 0, 1]]), tmp_path / "star")
    facts = json.loads(homnc("inspect star --json")[1])
    expected = {"caches": 3, "users": 1, "contents": 4, "max_capacity": 3, "max_support": 3}
    expected |= {"vertex_cover": 1, "matching_cover": 2, "cover_users": 1, "cover_bound": 2, "width": 0}
    assert {key: facts[key] for key in expected} == expected
    assert {name: left["caches"] for name, left in facts["reductions"].items()} == {
        "none": 3,
        "cover": 1,
        "twins": 1,
        "all": 1,
    }
    assert "0 + 2^1 = 2" in homnc("inspect star")[1]


def test_solve_prints_what_it_writes_and_check_accepts_it(homnc, tmp_path):
    status, printed, _ = homnc("solve instance.json --target none --json --out new/best.json")
    solution = json.loads(printed)
    assert (status, solution["value"], solution["status"], solution["decision"]) == (
        0,
        "8/3",
        "optimal",
        None,
    )
    assert (tmp_path / "new" / "best.json").read_text() == printed
    status, printed, _ = homnc("check instance.json new/best.json")
    assert (status, lacking(printed, ["8/3", "unconfirmed: ", "passed"])) == (0, [])


@pytest.mark.parametrize(
    ("option", "decision"), [("", "yes"), ("--target 8/3", "yes"), ("--target 2,7", "no")]
)
def test_a_target_comes_from_the_file_or_the_option(homnc, option, decision):
    assert json.loads(homnc(f"solve instance.json {option} --threads 2 --json")[1])["decision"] == decision


def test_a_certificate_that_was_asked_for_and_not_made_is_warned_of(homnc):
    assert homnc("solve instance.json --certify")[2] == ""
    status, printed, errors = homnc("solve instance.json --certify --time-limit 0 --json")
    assert (status, json.loads(printed)["proof"] == "certified") == (0, False)
    assert ("no certificate" in errors, "Raise --time-limit" in errors) == (True, True)


def test_check_confirms_a_certified_optimum(homnc):
    homnc("solve instance.json --certify --target 3 --out best.json")
    status, printed, _ = homnc("check instance.json best.json")
    assert (status, "confirmed by the certificate" in printed, "unconfirmed" in printed) == (0, True, False)
    assert "no, confirmed" in printed


@pytest.mark.parametrize("name", ["best.csv", "best.parquet"])
def test_an_allocation_is_written_and_checked_as_a_table(homnc, name):
    assert homnc(f"solve instance.json --method greedy --out {name}")[0] == 0
    status, printed, _ = homnc(f"check instance.json {name}")
    assert (status, "8/3" in printed) == (0, True)


@pytest.mark.parametrize(
    "claims",
    [
        {"allocation": {"north": ["news", "film"]}},
        {"allocation": {"west": ["news"]}},
        {"allocation": {"north": ["news"]}, "value": "8/3"},
        {"allocation": {"north": ["news"]}, "proof": "certified"},
    ],
)
def test_check_fails_on_anything_false(homnc, tmp_path, claims):
    (tmp_path / "claims.json").write_text(json.dumps(claims))
    status, printed, _ = homnc("check instance.json claims.json")
    assert (status, "false: " in printed) == (1, True)


def test_a_users_method_is_found_and_what_it_prints_stays_out_of_the_json(homnc, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "own_placement.py").write_text(OWN_METHOD)
    _, printed, errors = homnc(
        "solve instance.json --method own_placement.first --config-dir mine --seed 1 --json"
    )
    assert (json.loads(printed)["value"], "chatter" in errors) == ("5/6", True)


@pytest.mark.parametrize(
    "command", ["inspect {}", "solve {} --method greedy", "check {} empty.json", "export {} model.lp"]
)
def test_every_command_takes_the_options_for_reading(homnc, tmp_path, command):
    folder(tmp_path / "tables", requests="who;content;count;day\n7;Pécs;1,234;1\n".encode("cp850"))
    (tmp_path / "empty.json").write_text('{"allocation": {}}')
    assert homnc(command.format("tables"))[0] == 2
    options = "--column user=who --ignore-column day --encoding cp850 --decimal ."
    status, _, errors = homnc(command.format(f"tables {options}"))
    assert (status, "warning" in errors) == (0, False)


@pytest.mark.parametrize(
    ("line", "piece"),
    [
        ("solve instance.json --method gredy", "Did you mean 'greedy'"),
        ("solve instance.json --method absent.f", "no module 'absent'"),
        ("solve instance.json --backend hihgs", "Did you mean 'highs'"),
        ("solve instance.json --target 1/0", "--target: '1/0'"),
        ("solve instance.json --time-limit nan", "'nan' is not a time"),
        ("solve instance.json --threads 0", "1 or more"),
        ("solve instance.json --out instance.json", "belongs to the instance"),
        ("solve . --out requests.csv", "belongs to the instance"),
        ("solve absent.json --out best.xlsx", "best.xlsx: the ending"),
        ("solve absent.json --out instance.json/best.json", "cannot be written"),
        ("solve instnace.json --out best.json", "Did you mean 'instance.json'"),
        ("check instance.json instance.json", "'allocation' is missing"),
        ("export instance.json model.txt", ".mps"),
        ("export instance.json model.lp --method greedy", "pattern"),
    ],
)
def test_bad_usage_is_refused_and_nothing_is_written(homnc, tmp_path, line, piece):
    status, printed, errors = homnc(line)
    assert (status, printed, piece in errors) == (2, "", True), errors
    assert {file.name: json.loads(file.read_text()) for file in tmp_path.iterdir()} == {
        "instance.json": EXAMPLE
    }


def test_export_writes_the_model_and_its_names(homnc, tmp_path):
    assert homnc("export instance.json model.mps --method pattern")[0] == 0
    assert "ENDATA" in (tmp_path / "model.mps").read_text()
    assert "north" in (tmp_path / "model.mps.names.json").read_text()


def test_no_name_reaches_the_terminal_as_a_control_sequence(homnc, tmp_path):
    name = "\x1b[2J[bold]\r"
    write(Instance.from_arrays([1], [[1]], counts=[1], caches=[name], contents=[name]), tmp_path / "odd.json")
    printed = homnc("solve odd.json --method greedy")[1] + homnc("inspect \x1b[2J")[2]
    assert ("\x1b" in printed, "\r" in printed, printed.count(r"\x1b[2J")) == (False, False, 3)


def test_values_of_any_size_are_printed(homnc, tmp_path):
    write(Instance.from_arrays([10**5000], [[1]], counts=[1], weights=[10**5000]), tmp_path / "huge.json")
    printed = homnc("solve huge.json --method greedy --json --out best.json")[1]
    assert json.loads(printed)["value"] == "1" + "0" * 5000
    assert "1" + "0" * 5000 in homnc("inspect huge.json --json")[1]
    for line in ("solve huge.json --method greedy", "check huge.json best.json", "inspect huge.json"):
        assert "about 1.00000000000e+5000" in homnc(line)[1]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Fraction(0), "0"),
        (Fraction(8, 3), "8/3 (2.66666666667)"),
        (Fraction(2, 3 * 10**400), "about 6.66666666667e-401"),
    ],
)
def test_a_value_is_exact_or_says_that_it_is_not(value, text):
    assert number(value) == text


def test_ctrl_c_keeps_the_best_allocation_so_far(homnc, tmp_path):
    words = ["solve", "instance.json", "--method", "compact", "--out", "best.json"]
    ended = subprocess.run([sys.executable, "-c", INTERRUPTING, *words], capture_output=True, timeout=300)
    assert ended.returncode == 128 + signal.SIGINT, ended.stderr
    assert json.loads((tmp_path / "best.json").read_text())["stopped"] == "time"
    assert homnc("check instance.json best.json")[0] == 0


def test_a_second_ctrl_c_gives_up(homnc, tmp_path, monkeypatch):
    monkeypatch.setenv("SECOND_SIGNAL_AFTER", "1")
    words = ["solve", "instance.json", "--method", "greedy", "--out", "best.json"]
    ended = subprocess.run([sys.executable, "-c", INTERRUPTING, *words], capture_output=True, timeout=300)
    assert (ended.returncode, (tmp_path / "best.json").exists()) == (128 + signal.SIGINT, False)


def test_a_certificate_that_a_table_cannot_hold_gets_a_warning(homnc):
    assert "holds only the allocation" in homnc("solve instance.json --certify --out best.csv")[2]
    assert "holds only the allocation" not in homnc("solve instance.json --certify --out best.json")[2]


def test_check_names_another_instance_also_where_the_allocation_does_not_fit(homnc, tmp_path):
    write(Instance.from_arrays([1], [[1]], counts=[1, 2]), tmp_path / "other.json")
    homnc("solve instance.json --certify --out best.json")
    status, printed, _ = homnc("check other.json best.json")
    assert (status, "not feasible" in printed, "it is for another instance" in printed) == (1, True, True)


def test_the_version_is_printed(homnc):
    assert homnc("--version")[:2] == (0, f"homnc {version('homnc')}\n")


def test_help_loads_nothing_heavy():
    commands = "from pipeline.cli import check, export, inspect, solve"
    script = f"import sys; {commands}; print({{'numpy', 'pyarrow', 'numba'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_solve_takes_a_gap_and_prints_it_as_a_percentage(homnc):
    status, printed, _ = homnc("solve instance.json --target none --gap 0.1%")
    assert (status, ["gap", "0%"] in map(str.split, printed.splitlines())) == (0, True)
    status, _, errors = homnc("solve instance.json --gap 5")
    assert (status, "--gap: '5' is not a gap" in errors) == (2, True)


def test_solve_loads_its_kernels_without_the_slow_libraries(tmp_path):
    town = tmp_path / "town.json"
    town.write_text('{"caches": {"c": 1}, "users": {"u": {"caches": ["c"], "counts": {"a": 2, "b": 1}}}}')
    assert main(["solve", str(town)]) == 0  # So the kernels are compiled.
    script = "import sys, pipeline.cli as c; c.main(); print({'pandas', 'scipy.linalg'} & {*sys.modules})"
    told = subprocess.run(
        [sys.executable, "-c", script, "solve", town], capture_output=True, text=True, check=True
    )
    assert "optimal" in told.stdout
    assert told.stdout.endswith("set()\n")
