import re

from pipeline.analysis import summary
from pipeline.store import Results
from tests.pipeline.analysis.made_up import run, scored, sweep


def printed(folder, rows, capsys):
    """Return the cells of each line of the table, and what else was said."""
    summary.show(Results(sweep(folder, rows)), [row["run_id"] for row in rows])
    said = capsys.readouterr()
    return [re.split(" {2,}", line) for line in said.out.splitlines()[1:-1]], said.err


def test_the_means_cover_only_the_instances_on_which_every_method_has_a_result(tmp_path, capsys):
    rows = [
        scored("priced", 100),
        scored("greedy", 90),
        run(seed=1, status="timeout"),
        scored("greedy", 2, 1),
    ]
    greedy, priced = printed(tmp_path, rows, capsys)[0]
    assert (greedy[-4:-1], priced[-4:-1]) == (["1", "0.4500", "10.00%"], ["1", "0.5000", "0.00%"])


def test_instances_that_other_methods_ran_on_are_a_part_of_their_own(tmp_path, capsys):
    rows = [scored("priced", 100), scored("greedy", 90), scored("greedy", 20, caches=99)]
    lines, _ = printed(tmp_path, rows, capsys)
    assert [(line[0][-1], line[1], line[4]) for line in lines] == [
        ("1", "greedy", "0.1000"),
        ("2", "greedy", "0.4500"),
        ("2", "priced", "0.5000"),
    ]


def test_versions_and_options_of_a_users_method_have_lines_of_their_own(tmp_path, capsys):
    uses = [("a-111", 1), ("a-111", 2), ("a-222", 3)]
    rows = [run("my.f", status="feasible", fingerprint=code, option_n=n) for code, n in uses]
    lines, warning = printed(tmp_path, rows, capsys)
    assert [line[1] for line in lines] == [f"my.f (n={n}, code {code[2:]})" for code, n in uses]
    assert "2 versions" in warning


def test_a_trained_placement_is_also_shown_on_the_requests_that_it_has_not_seen(tmp_path, capsys):
    rows = [scored("priced", 100, seed) | {"test_hit_ratio": ratio} for seed, ratio in enumerate([0.2, 0.3])]
    (line,), _ = printed(tmp_path, rows, capsys)
    assert line[4:6] == ["0.5000", "0.2500"]


def test_a_policy_is_shown_with_its_regret(tmp_path, capsys):
    replay = {"status": "replayed", "sequence_id": "same"}
    rows = [scored("hindsight", 100) | replay, scored("lru_all", 70) | replay]
    hindsight, policy = printed(tmp_path, rows, capsys)[0]
    assert (hindsight[5], policy[5]) == ("0.0", "30.0")
