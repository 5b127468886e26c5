from dataclasses import fields

import pytest

from benchmarks.manual.ablation import summary
from homnc_core.errors import InputError
from homnc_core.methods.options import Options
from pipeline.sweep import sweep


def run(caches, seconds, gap=0.0, off=None):
    row = {"instance_id": str(caches), "family": "geometric", "caches": caches, "contents": 1000}
    row |= {"option_dive": off != "dive", "option_zones": off != "zones", "processor": "Z80"}
    return row | {"seconds": seconds, "gap": gap, "status": "feasible" if gap else "optimal"}


def test_each_switch_gets_its_worst_case_by_median_time_or_by_gap():
    small = [run(4, 1), run(4, 2), run(4, 90), run(4, 3, off="dive"), run(4, 4, gap=0.1, off="zones")]
    large = [run(9, 4, gap=0.01), run(9, 4, gap=0.03, off="dive"), run(9, 4, gap=0.01, off="zones")]
    assert summary(small + large).splitlines()[2:4] == [
        "| `dive` | 2 | 3× the gap | geometric, 9 caches, 1,000 contents |",
        "| `zones` | 2 | > 2.0× the time | geometric, 4 caches, 1,000 contents |",
    ]
    with pytest.raises(InputError, match="status crashed"):
        summary([*small, run(4, 1) | {"status": "crashed"}])


def test_the_experiment_turns_off_every_switch_of_priced_in_turn():
    changed = [spec.options.keywords for spec in sweep.load(["experiment=ablation"]).runs.values()]
    switches = {each.name for each in fields(Options) if each.default is True}
    assert {name for keywords in changed for name in keywords} == switches - {"solver"}
    assert max(map(len, changed)) == 1
