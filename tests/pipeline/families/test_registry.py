import re
from pathlib import Path

import pytest

from homnc_core.errors import InputError
from pipeline.families import FAMILIES, defaults, generate, input_files, resolve

# A generator that no longer gives these needs a new version in FAMILIES.
PINNED = [
    ("geometric", {}, "a13cfdd84dee0b22"),
    ("geometric", {"support": None, "zipf": 0.56, "radius": 0.3, "spread": 0.5}, "3dabf883c9cec947"),
    ("bipartite", {"caches": 20, "degree": 4, "weights": "equal"}, "c4da155952ad82c4"),
    ("bipartite", {"shape": "ring", "regions": 3, "taste": 1}, "24d82e988181ef4d"),
    ("bipartite", {"shape": "tree", "degree": 3, "zipf": 1.7}, "4dbf9ba9b82729cf"),
    ("cover", {"split": 2}, "34ca7ed8c152d258"),
    ("backbone", {}, "ad0f792c77261333"),
    ("backbone", {"network": "topozoo/Geant2012", "caches": 9, "users": 50, "hops": 2}, "3d9e58093abb4704"),
    ("geometric", {"max_gain": 4, "max_size": 50, "size_skew": 1.3}, "a0e4f94b728eec8e"),
    ("geometric", {"probabilities": "floats"}, "89bd634861d33888"),
    ("backbone", {"gains": "latency", "hops": 3}, "50afe98329c6d50f"),
    ("backbone", {"gains": "hops", "origin_distance": 1}, "a73295411012511d"),
    ("reduction", {"problem": "max_cut", "max_weight": 50}, "dc35f6834e497de0"),
    ("reduction", {"problem": "set_cover", "max_weight": 50}, "5bc443c477c10002"),
    ("reduction", {"problem": "steiner"}, "b8c4e57e6a78c7f3"),
    ("reduction", {"problem": "sat"}, "33afa45b393f8023"),
]


@pytest.mark.parametrize(("family", "settings", "start"), PINNED)
def test_ids_never_change(family, settings, start):
    assert generate(family, settings, 1).instance_id[:16] == start


@pytest.mark.parametrize("family", ["geometric", "bipartite", "cover", "backbone", "reduction"])
def test_the_id_depends_on_the_seed_and_not_on_what_came_before(family):
    ids = [generate(family, {}, seed).instance_id for seed in (0, 1, 2**63 - 1, 0)]
    assert len(set(ids)) == 3
    assert ids[0] == ids[3]


@pytest.mark.parametrize("family", FAMILIES)
def test_resolving_twice_changes_nothing(family):
    once = resolve(family, {"path": __file__} if family in ("trace", "files") else {})
    assert once.keys() == defaults(family).keys()
    assert repr(resolve(family, once)) == repr(once)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_manual_names_every_setting(family):
    manual = (Path(__file__).parents[3] / "docs" / "families.md").read_text("utf-8")
    assert [key for key in defaults(family) if key != "version" and f"`{key}`" not in manual] == []


def test_spellings_of_one_value_are_one_setting():
    plain = resolve("backbone", {"contents": 10**6, "zipf": 1.0, "network": "topozoo/Abilene"})
    assert repr(resolve("backbone", {"contents": 1e6, "zipf": 1, "network": "TOPOZOO/abilene"})) == repr(
        plain
    )


def test_input_files_are_the_settings_that_name_files():
    found = {family: input_files(family, dict.fromkeys(defaults(family), "mine")) for family in FAMILIES}
    assert {family: keys for family, keys in found.items() if keys} == {
        "backbone": ["network"],
        "trace": ["path", "sites", "positions"],
        "reduction": ["path"],
        "files": ["path"],
    }


@pytest.mark.parametrize(
    ("family", "settings", "message"),
    [
        ("geometrik", {}, "Did you mean 'geometric'?"),
        ("geometric", {"cashes": 3}, "Did you mean 'caches'?"),
        ("geometric", {"caches": 0}, "family.caches=0: give a whole number from 1"),
        ("geometric", {"caches": True}, "family.caches=True"),
        ("geometric", {"users": None}, "family.users=null"),
        ("geometric", {"users": [1, 2]}, "family.users=[1, 2]"),
        ("geometric", {"capacity": 1.5}, "family.capacity=1.5"),
        ("geometric", {"capacity": -1}, "family.capacity=-1"),
        ("geometric", {"contents": "1e999999999"}, "family.contents='1e999999999'"),
        ("geometric", {"support": 0}, "It may also be null"),
        ("geometric", {"zipf": float("nan")}, "family.zipf=nan"),
        ("geometric", {"version": 2}, "has version 1"),
        ("geometric", {"users": 10**6, "support": 1000}, "1,000,000,000 requests"),
        ("geometric", {"users": 10**5, "caches": 10**5, "radius": 1}, "10,000,000,000 links"),
        ("bipartite", {"shape": "rings"}, "Did you mean 'ring'?"),
        ("cover", {"caches": 3, "cover": 4}, "family.cover=4"),
        ("cover", {"hub_caches": 5}, "at most family.cover, 4"),
        ("backbone", {"network": "abilene"}, "sndlib/abilene or topozoo/Abilene"),
        ("backbone", {"network": "../../etc"}, "no such network"),
        ("backbone", {"caches": 13}, "has 12 nodes"),
        ("reduction", {"caches": 4, "constraints": 7}, "at most 6 edges"),
        ("reduction", {"problem": "sat", "caches": 7}, "even number"),
        ("reduction", {"problem": "steiner", "caches": 10}, "(3, 9, 27"),
        ("reduction", {"path": __file__, "caches": 10}, "family.path already determines"),
        ("trace", {}, "name the request log"),
        ("trace", {"path": __file__, "sites": "nowhere.csv"}, "family.sites='nowhere.csv': there is no such"),
        ("files", {}, "name an instance"),
        ("files", {"path": __file__, "encoding": "utf-9"}, "family.encoding='utf-9'"),
        ("files", {"path": __file__, "column": "count"}, "OURS=THEIRS"),
    ],
)
def test_bad_settings_are_refused_without_generating(family, settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        resolve(family, settings)
