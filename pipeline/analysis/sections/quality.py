"""How far allocations are from the optimum, in exact arithmetic."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from homnc_core.arrays.exact import text
from homnc_core.display import counted
from homnc_core.methods import FRACTIONAL
from pipeline.analysis.exhibits import Axis, Cell, Figure, Plot, Section, Series, Table, listed
from pipeline.analysis.rows.frame import Frame
from pipeline.analysis.rows.grouping import on_the_same_instances
from pipeline.analysis.rows.runs import is_exact, is_policy
from pipeline.release.optima import Entry
from pipeline.release.scoring import Outcome, Score, of_value, without_value
from pipeline.store import ANSWERED
from pipeline.store.computed import number


def shortfalls(runs: Frame, best: Mapping[str, Fraction]) -> list[Fraction]:
    """Return the share of the best value that each run misses, where both are known."""
    pairs = runs.only(status=ANSWERED).known("value").records("instance_id", "value")
    known = ((number(value), best[key]) for key, value in pairs if key in best)
    return [1 - value / most if most else Fraction(0) for value, most in known]


def heuristics(runs: Frame, published: Mapping[str, Entry]) -> Iterator[Table | Figure]:
    """Yield the heuristics' distance from the optima of these runs, and of releases."""
    solved = runs.only(status="optimal").known("instance_id", "value").once_each("instance_id")
    best = {instance: number(value) for instance, value in solved.records("instance_id", "value")}
    best |= {key: known.value for key, known in published.items() if known.closed}
    methods = tuple(method for method in runs.distinct("method") if not is_exact(method))
    rows: list[tuple[Cell, ...]] = []
    notes: list[str] = []
    for cohort in runs.only(method=methods, target=None).split("cohort"):
        family, percents = cohort.first("cohort"), {}
        if not len(scored := cohort.only(status=ANSWERED, instance_id=tuple(best))):
            continue
        shared, lost = on_the_same_instances(scored, scored.codes("variant"), scored.codes("cohort"))
        notes += [f"{family}: {note}" for note in lost]
        for own in cohort.split("variant"):
            if missed := shortfalls(scored.where(shared).only(variant=own.first("variant")), best):
                rows.append((family, own.first("variant"), len(own), len(missed), *_summary(missed)))
                percents[own.first("variant")] = 100 * np.array(missed, float)
        if any(map(np.any, percents.values())):
            end = 1.05 * max(own.max(initial=0) for own in percents.values())
            series = [Series.cumulative(name, own, 0, end) for name, own in percents.items()]
            axes = Axis("shortfall from the optimum (%)", False), Axis("share of runs", False, (-0.03, 1.03))
            caption = "The share of each heuristic's runs that came within a distance of the optimum."
            if (used := scored.where(shared).count("instance_id")) < (every := cohort.count("instance_id")):
                caption += f" Only {used:,} of the {every:,} instances have a known optimum and all runs."
            yield Figure(f"{family}-heuristics", caption, [Plot(*axes, series, family)])
    header = ("family", "method", "runs", "scored", "at the optimum", "mean gap (%)", "worst gap (%)")
    caption = (
        "The heuristics' gap, or shortfall, from the optimum. A run is scored if it has an allocation "
        "and the optimum is known."
    )
    yield Table("heuristics", " ".join([caption, *notes]), header, rows)


def _summary(missed: list[Fraction]) -> tuple[int, float | None, float | None]:
    if not missed:
        return 0, None, None
    mean = float(np.mean([float(one) for one in missed]))
    return missed.count(Fraction(0)), 100 * mean, 100 * float(max(missed))


def section(runs: Frame, releases: Mapping[str, Mapping[str, Entry]]) -> Section:
    """Score each method on the instances that it shares with a release: in all, and on each."""
    allocating = runs.where(~is_policy(runs) & ~runs.has("method", FRACTIONAL))
    tables, notes = [], []
    for release, known in releases.items():
        shared = allocating.only(instance_id=tuple(known))
        scores = _best_scores(shared, known)
        tables += [_in_all(shared, release, known), _on_each(scores, release)]
        better = [(method, one.name) for method, one in scores if one.state is Outcome.IMPROVED]
        for method in dict(better):
            names = listed(name for by, name in better if by == method)
            notes.append(f"{method} improved on {release}: {names}.")
    lead = (
        "Instances are matched by their ids. A gap is the share of the best value that an allocation misses."
    )
    return Section("scores", "Against known optima", lead, tables, notes)


def _in_all(runs: Frame, release: str, known: Mapping[str, Entry]) -> Table:
    closed = {key: one.value for key, one in known.items() if one.closed}
    still_open = {key: one.value for key, one in known.items() if not one.closed}
    rows: list[tuple[Cell, ...]] = []
    for own in runs.split("variant"):
        on_closed, on_open = shortfalls(own, closed), shortfalls(own, still_open)
        unanswered = int((~own.has("status", *ANSWERED)).sum())
        counts = own.count("instance_id"), len(own), unanswered, len(on_closed)
        improved = sum(missed < 0 for missed in on_open)
        of_open = len(on_open), improved, _summary(on_open)[1]
        rows.append((own.first("variant"), *counts, *_summary(on_closed), *of_open))
    caption = (
        f"Scores against {release}, which has {counted(len(closed), 'solved instance')} "
        f"and {len(still_open):,} open. On the open ones, the gap is to the best known value."
    )
    header = ("method", "instances", "runs", "no allocation", "on solved", "at the optimum", "mean gap (%)")
    more = ("worst gap (%)", "on open", "improved", "mean gap on open (%)")
    return Table(f"scores-{release}", caption, header + more, rows)


def _on_each(scores: list[tuple[str, Score]], release: str) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for method, one in scores:
        values = [None if it is None else text(it) for it in (one.value, one.best_value, one.upper_bound)]
        percent = None if one.shortfall is None else 100 * one.shortfall
        rows.append((one.name, method, one.state, *values, percent))
    header = ("instance", "method", "state", "value", "best value", "upper bound", "shortfall (%)")
    caption = f"The best run of each method on each instance of {release}, as homnc score would give it."
    return Table(f"instances-{release}", caption, header, rows)


def _best_scores(runs: Frame, known: Mapping[str, Entry]) -> list[tuple[str, Score]]:
    """Return each method with its score on each instance. Those that were improved come first."""
    found = []
    for own in runs.split("instance_id", "variant"):
        entry, values = known[own.first("instance_id")], own.only(status=ANSWERED).distinct("value")
        score = of_value(entry, max(map(number, values))) if values else without_value(entry, Outcome.MISSING)
        found.append((own.first("variant"), score))
    return sorted(found, key=lambda pair: (pair[1].state is not Outcome.IMPROVED, pair[1].name))


def contradictions(runs: Frame, release: str, known: Mapping[str, Entry]) -> Iterator[str]:
    """Warn if a run's value is above the release's bound, or its bound below the release's value."""
    answered = runs.only(instance_id=tuple(known), status=ANSWERED)
    clashing = [
        run
        for run, key, value, bound in answered.records("run_id", "instance_id", "value", "upper_bound")
        if _above(number(value), known[key].upper_bound) or _above(known[key].value, bound and number(bound))
    ]
    if clashing:
        count = counted(len(clashing), "run")
        yield f"The release {release} is contradicted by {count}, such as {clashing[0]}."


def _above(value: Fraction, bound: Fraction | None) -> bool:
    return bound is not None and value > bound
