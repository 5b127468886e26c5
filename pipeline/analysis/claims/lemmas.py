"""Lemmas 4, 5 and 6, and Corollary 2: exact statements, each of which a single run can contradict."""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from homnc_core.display import counted
from pipeline.analysis.claims.finding import Finding, Verdict
from pipeline.analysis.rows.frame import Floats, Frame
from pipeline.analysis.rows.runs import settings_of
from pipeline.analysis.sections import reductions
from pipeline.store.computed import number

_REFERENCES = ("exhaustive", "dp")
_SPLIT = "family_split"
_REDUCED = ("reduced_caches", "reduced_users", "reduced_contents", "reduced_links", "reduced_capacity")

# For each instance, each value that is claimed to be its optimum, and a run that claims it.
Optima = dict[str, dict[Fraction, str]]


def _claimed_optima(runs: Frame) -> Optima:
    """A run that the sweep marked `wrong` still made its claim, so it is not left out."""
    answered = runs.only(status=("optimal", "wrong")).known("instance_id", "value")
    found: Optima = {}
    records = answered.records("run_id", "instance_id", "status", "value", "upper_bound")
    for run, key, status, value, bound in records:
        if status == "optimal" or (bound and number(value) >= number(bound)):
            found.setdefault(key, {})[number(value)] = run
    return found


def block_structure(runs: Frame) -> Finding:
    models = _literal(runs).known("model_rows", "model_global_rows", "model_columns", "caches", "contents")
    models = models.where(models.numbers("caches") * models.numbers("contents") > 0)
    caches, contents = models.numbers("caches"), models.numbers("contents")
    sizes = np.array([models.numbers(name) for name in ("model_global_rows", "model_rows", "model_columns")])
    expected = np.array([caches, caches + contents, contents * (2**caches + caches)])
    against = [
        "Run {} has {:.0f} global rows, {:.0f} rows and {:.0f} columns, not {:.0f}, {:.0f} "
        "and {:.0f}.".format(models.cells("run_id")[row], *sizes[:, row], *expected[:, row])
        for row in np.flatnonzero((sizes != expected).any(axis=0))[:1000]
    ]
    evidence = (
        f"All {counted(len(models), 'model')} have that shape, for {_span(models, 'caches', 'C')} and "
        f"{_span(models, 'contents', '|S|')}."
    )
    return _judged(evidence, against, {"runs of method=pattern with reductions=none": len(models)})


def exactness(runs: Frame) -> Finding:
    model = _claimed_optima(_literal(runs))
    references = {method: _claimed_optima(runs.only(method=method)) for method in _REFERENCES}
    shared = {method: len(model.keys() & optima.keys()) for method, optima in references.items()}
    against = [sentence for optima in references.values() for sentence in _disagreements(model, optima)]
    against += _failed_checks(runs.only(method=("pattern", *_REFERENCES)))
    sides, misjudged = _decisions(_literal(runs), references["dp"] | references["exhaustive"])
    needs: dict[str, object] = {
        f"instances solved by pattern with reductions=none and by {method}": count
        for method, count in shared.items()
    }
    for side in ("at or below", "above"):
        needs[f"a decision of that model for a target {side} the optimum"] = sides[side]
    evidence = (
        f"Its optimum equals that of exhaustive on {counted(shared['exhaustive'], 'instance')}, and that "
        "of dp on "
        f"{shared['dp']:,}. It said yes to {counted(sides['at or below'], 'target')} at or below the optimum "
        f"({sides['at']:,} exactly at it), and no to {sides['above']:,} above."
    )
    evidence += f" It left {sides['unknown']:,} undecided." if sides["unknown"] else ""
    return _judged(evidence, against + misjudged, needs)


def twins_keep_the_optimum(runs: Frame) -> Finding:
    merging = reductions.reduced(runs)
    plain, merged = _claimed_optima(runs.only(reductions="none")), _claimed_optima(merging)
    smaller = merging.where(merging.numbers("reduced_caches") < merging.numbers("caches"))
    shrunk = plain.keys() & _claimed_optima(smaller).keys()
    against = [*_disagreements(plain, merged), *_failed_checks(merging.only(instance_id=tuple(plain)))]
    evidence = (
        "The optimum is the same with and without reductions on "
        f"{counted(len(plain.keys() & merged.keys()), 'instance')}; "
        f"on {len(shrunk):,} of them the reductions removed caches."
    )
    needs = {"an instance with twins, solved with and without reductions": shrunk}
    return _judged(evidence, against, needs)


def few_caches_are_left(runs: Frame) -> Finding:
    merged = reductions.reduced(runs).known("users", "vertex_cover")
    wholly = merged.only(reductions=reductions.MERGING_ALL_TWINS)
    by_users = reductions.by_users(wholly.numbers("users"))
    by_cover = reductions.by_cover(merged.numbers("vertex_cover"))
    against = [*_excesses(wholly, by_users, "2^U"), *_excesses(merged, by_cover, "2p + 2^(2p)")]
    tested = _above(wholly, by_users), _above(merged, by_cover)
    splits = list(_split_instances(merged))
    against += [sentence for versions in splits for sentence in _changes(versions)]
    needs: dict[str, object] = {
        "reduced instances that had more than 2^U caches": tested[0],
        "reduced instances that had more than 2p + 2^(2p) caches": tested[1],
        "an instance solved at several values of family.split": splits,
    }
    most = max((versions.distinct(_SPLIT)[-1] for versions in splits), default=0)
    evidence = (
        f"Both bounds hold on {counted(merged.count('instance_id'), 'instance')}, of which {tested[0]:,} "
        "began above 2^U "
        f"and {tested[1]:,} above 2p + 2^(2p). In {len(splits):,} series with caches split into up to "
        f"{most} twins, the reduced caches, users, contents, links and total capacity, and the optimum, "
        "never changed."
    )
    return _judged(evidence, against, needs)


def _judged(evidence: str, against: list[str], needs: Mapping[str, object]) -> Finding:
    """One run against a claim contradicts it. Otherwise it is supported only if all its `needs` are met."""
    if against:
        more = f" There are {len(against) - 1:,} more." if len(against) > 1 else ""
        return Finding(Verdict.CONTRADICTED, f"{against[0]}{more}")
    if missing := [description for description, present in needs.items() if not present]:
        return Finding(Verdict.NOT_TESTED, f"Needs {'; '.join(missing)}.")
    return Finding(Verdict.SUPPORTED, evidence)


def _disagreements(one: Optima, other: Optima) -> Iterator[str]:
    for key in sorted(one.keys() & other.keys()):
        if len(values := one[key] | other[key]) > 1:
            yield f"Runs {values[min(values)]} and {values[max(values)]} give one instance different optima."


def _literal(runs: Frame) -> Frame:
    return runs.only(method="pattern", reductions="none")


def _failed_checks(runs: Frame) -> list[str]:
    """Name the runs that the checker itself refuted. They have no value to compare."""
    return [f"Run {run} failed its check." for run in runs.only(status="wrong", value=None).cells("run_id")]


def _decisions(runs: Frame, optima: Optima) -> tuple[Counter[str], list[str]]:
    """Count the right decisions by the target's side of the optimum, and describe the wrong ones."""
    sides: Counter[str] = Counter()
    wrong = []
    asked = runs.only(instance_id=tuple(optima)).known("target", "decision")
    for run, key, target, decision in asked.records("run_id", "instance_id", "target", "decision"):
        excess = number(target) - max(optima[key])
        side = "above" if excess > 0 else "at or below"
        if decision == "unknown":
            sides["unknown"] += 1
        elif (decision == "no") == (excess > 0):
            sides.update([side, "at"] if excess == 0 else [side])
        else:
            wrong.append(f"Run {run} says {decision} to a target {side} the optimum.")
    return sides, wrong


def _span(runs: Frame, name: str, symbol: str) -> str:
    values = runs.distinct(name) or [0]
    return f"{symbol} = {values[0]:,}" + (f" to {values[-1]:,}" if len(values) > 1 else "")


def _excesses(runs: Frame, bound: Floats, name: str) -> Iterator[str]:
    for run, left in runs.where(runs.numbers("reduced_caches") > bound).records("run_id", "reduced_caches"):
        yield f"Run {run} is left with {left:,} caches, more than {name}."


def _above(runs: Frame, bound: Floats) -> int:
    """Count the instances on which the bound says something."""
    return runs.where(runs.numbers("caches") > bound).count("instance_id")


def _split_instances(runs: Frame) -> Iterator[Frame]:
    """Yield solved runs that differ only in how many twins each cache was split into."""
    solved = runs.only(family="cover", status=("optimal", "wrong")).known(_SPLIT, "value", *_REDUCED)
    if solved.count(_SPLIT) > 1:
        same = [name for name in settings_of(runs) if name != _SPLIT]
        yield from (some for some in solved.split("seed", "reductions", *same) if some.count(_SPLIT) > 1)


def _changes(versions: Frame) -> Iterator[str]:
    for name in (*_REDUCED, "reduced_graph"):
        if len(versions.distinct(name)) > 1:
            one, other = versions.known(name).once_each(name).cells("run_id")[:2]
            yield f"Runs {one} and {other} differ only in family.split, but in {name} too."
    optima = {value: run for claims in _claimed_optima(versions).values() for value, run in claims.items()}
    if len(optima) > 1:
        yield (
            f"Runs {optima[min(optima)]} and {optima[max(optima)]} differ only in family.split, but in "
            "their optimum too."
        )
