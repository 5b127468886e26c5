"""Certificates worked out by hand, and ways to put them to the checker."""

import itertools
import random

from homnc_core import check
from homnc_core.certify import plan, trees
from homnc_core.checker.certificate import scan
from homnc_core.checker.certificate.merging import Merged
from homnc_core.solution import Claims
from tests.cases import Case, with_a_gap

BEST = {"0": ["0"], "1": ["0"], "2": ["1"], "3": ["1"]}
WORSE = {"0": ["0"], "1": ["0"], "2": ["1"]}


def certificate_of(instance, *parts):
    return {"format_version": 1, "instance_id": instance.instance_id, "parts": list(parts)}


def prices_only(instance, **entry):
    """Return a certificate for a connected instance without twin caches."""
    return certificate_of(instance, {"caches": list(instance.caches), "resolution": 4} | entry)


def gap_certificate():
    """At price 3/2 each content needs one of two pairs of caches, and any two of the pairs overlap."""
    return prices_only(
        with_a_gap().instance(),
        bound=7,
        prices=[-1, 1, 3, 3, 3, 3],
        classes=[
            {"contents": ["0"], "patterns": [[0, 1], [2, 3]]},
            {"contents": ["1"], "patterns": [[0, 2], [1, 3]]},
        ],
        counts=[[0]],
        nodes=[[[0, 1, 0, 0, 0, 0], 0, 0], [[0, 1, 0, 0, 1, 1, 2]], [[0, 1, 1, 1, 0, 0, 2]]],
    )


def ring(caches, contents=1):
    """Unit caches in a circle, with a user between neighbours who wants each content once."""
    reach = [{cache, (cache + 1) % caches} for cache in range(caches)]
    return Case([1] * caches, reach, [[1] * contents] * caches, [contents] * caches, contents)


def one_popularity(seed):
    """Return a case that brute force can solve, whose users want five contents alike."""
    rng = random.Random(seed)
    reach = [set(rng.sample(range(4), 2)) for _ in range(7)]
    counts = sorted(rng.sample(range(4, 16), 5))
    counts = [count * 10 ** (25 * (seed % 2)) + 1 for count in counts]
    return Case([1] * 4, reach, [counts] * 7, [rng.randint(1, 3) for _ in reach], 5)


def search_by(monkeypatch, aid):
    """Make small cases need the help that a certificate gives for wide ones."""
    for module in trees, plan:
        monkeypatch.setattr(module, "FEW_CACHES", 14 if aid == "subsets" else 2)
    if aid == "scan":
        monkeypatch.setattr(plan, "_SCAN_SET_UP", -(2**40))
        monkeypatch.setattr(scan, "_INNER_BITS", 2)
    if aid == "branches":
        monkeypatch.setattr(trees, "MOST_ENTRIES", 0)


def verdict_on(instance, certificate):
    return check(instance, Claims(allocation={}, certificate=certificate))


def parts_of(instance):
    merged = Merged(instance._data)
    return [merged.part(merged.components[number]) for number in range(len(merged.components))]


def subsets(size):
    return [frozenset(each) for k in range(size + 1) for each in itertools.combinations(range(size), k)]
