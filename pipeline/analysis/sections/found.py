"""What a sweep found: hit ratio and shortfall against each setting that was swept."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from homnc_core.display import counted
from pipeline.analysis.exhibits import Cell, Figure, Section, Table, listed
from pipeline.analysis.names import abbreviated
from pipeline.analysis.rows.frame import Frame
from pipeline.analysis.rows.keys import key_of, label_of, written
from pipeline.analysis.rows.runs import OWN_SETTING, has_gains, inputs_of, is_policy, options_of, settings_of
from pipeline.analysis.rows.slices import Slice, slices
from pipeline.analysis.sections import means, over_time
from pipeline.store import SCORED

_MOST_CATEGORIES = 12
# An option with more values than this is held at one of them, unless it is on the axis.
_MOST_OPTION_VALUES = 3


def section(cohorts: list[tuple[Frame, list[Slice]]], more: list[Table | Figure]) -> Section:
    figures: list[Table | Figure] = []
    unswept = []
    for cohort, lines in cohorts:
        own = [figure for figure in _figures(cohort, lines) if figure.panels]
        figures += [*own, *_over_time(cohort)]
        if not own:
            unswept.append(cohort)
    tables = _table("hit_ratio", unswept), _table("mean_gain", filter(has_gains, unswept))
    lead = (
        "Means over the seeds, with 95% confidence bands. At each point all methods ran on the same "
        "instances, unless the caption says otherwise. The shortfall is the share of the optimum that a "
        "method misses, or of the upper bound where the optimum is not proven."
    )
    if any(is_policy(cohort).any() for cohort, _ in cohorts):
        lead += " An online policy changes its caches as it goes, so it can beat the best fixed placement."
    if any(has_gains(cohort) for cohort, _ in cohorts):
        lead += " With gains, the optimum is that of the mean gain, so others may have a higher hit ratio."
    return Section("found", "What was found", lead, [*figures, *tables, *more])


def _figures(cohort: Frame, lines: list[Slice]) -> Iterator[Figure]:
    """Each input file, such as a log, gets figures of its own, and one more figure compares the files."""
    family, inputs = cohort.first("cohort"), inputs_of(cohort)
    if not inputs or cohort.first("family") == "files" or cohort.count(*inputs) > _MOST_CATEGORIES:
        yield from (_figure(family, cohort, runs, x) for x, runs in _swept(cohort, lines))
        return
    short = abbreviated((written(cell) for name in inputs for cell in cohort.once_each(name).cells(name)), 40)
    for own in cohort.split(*inputs):
        subject = f"{family} of {listed([short[written(own.first(name))] for name in inputs])}"
        yield from (_figure(subject, own, runs, x) for x, runs in _swept(own, slices(own)))
    across = [line for line in lines if set(line.moving) & set(inputs)]
    yield from (_figure(family, cohort, runs, x) for x, runs in _swept_settings(across, inputs))


def _over_time(cohort: Frame) -> Iterator[Figure]:
    """Draw the policies' checkpoints, with each setting held in the middle."""
    if len(runs := cohort.where(cohort.numbers("replayed_requests") > 1).known("checkpoints")):
        varying = runs.varying([*settings_of(runs), "option_requests", "option_drift"])
        runs = _options_held(_held(runs, varying, "method"))
        found = [over_time.compute(runs, cohort, y) for y in ("hit_ratio", "regret")]
        yield _drawn(cohort.first("cohort"), cohort, runs, "time", found)


def _swept(runs: Frame, lines: list[Slice]) -> list[tuple[str, Frame]]:
    return [*_swept_settings(lines, OWN_SETTING.values()), *_swept_options(_scored(runs))]


def _scored(runs: Frame) -> Frame:
    """A run with a target stops early, so its value says nothing of its method."""
    return runs.only(status=SCORED, target=None)


def _swept_settings(lines: list[Slice], preferred: Collection[str]) -> Iterator[tuple[str, Frame]]:
    """Yield each swept setting with its longest line, on which the other settings are held in the middle."""
    drawn: set[str] = set()
    for line in sorted((one for one in lines if one.is_line), key=lambda one: len(one.moving)):
        if drawn.issuperset(line.moving) or not len(runs := _scored(line.runs)):
            continue
        x = next((name for name in preferred if name in line.moving), line.moving[0])
        if np.isnan(runs.numbers(x)).all() and line.steps > _MOST_CATEGORIES:
            continue
        drawn.update(line.moving)
        yield x, _options_held(_held(runs, line.others(), x))


def _swept_options(runs: Frame) -> Iterator[tuple[str, Frame]]:
    for x in options_of(runs):
        if len(runs.distinct(x)) > 1:
            sample = ["family_path"] if runs.first("family") == "files" else []
            varying = runs.varying(name for name in settings_of(runs) if name not in sample)
            yield x, _options_held(_held(runs, varying, x), x)


def _held(runs: Frame, names: list[str], x: str) -> Frame:
    """Hold each of the settings at its middle value, among those with which x takes most values."""
    for name in names:
        choices = list(runs.split(name))
        most = max(choice.count(x) for choice in choices)
        choices = [choice for choice in choices if choice.count(x) == most]
        runs = choices[(len(choices) - 1) // 2]
    return runs


def _options_held(runs: Frame, x: str | None = None) -> Frame:
    for name in options_of(runs):
        if name != x and len(values := runs.distinct(name)) > _MOST_OPTION_VALUES:
            runs = runs.where(runs.has(name, None, values[(len(values) - 1) // 2]))
    return runs


def _figure(subject: str, cohort: Frame, runs: Frame, x: str) -> Figure:
    columns = ["mean_gain", "test_mean_gain"] * has_gains(runs) + ["hit_ratio", "test_hit_ratio", "shortfall"]
    found = [_with_one_optimum(means.compute(runs, x, y), has_gains(runs)) for y in columns]
    return _drawn(subject, cohort, runs, x, found)


def _drawn(subject: str, cohort: Frame, runs: Frame, x: str, found: list[means.Means]) -> Figure:
    found = [one for one in found if len(one.values) > 1]
    found = [one for one in found if any(np.nan_to_num(curve.mean).any() for curve in one.curves)]
    name = f"{subject}-by-{key_of(x).removeprefix('family.')}"
    panels = [
        replace(means.plot(one), numbers=means.table(one, f"{name}-{one.y}"), name=one.y) for one in found
    ]
    held = [
        f"{key_of(setting)}={abbreviated(map(written, cohort.distinct(setting)), 30)[written(values[0])]}"
        for setting in (*settings_of(cohort), *options_of(cohort))
        if cohort.count(setting) > 1 + (setting in options_of(cohort))
        and len(values := runs.distinct(setting)) == 1
        and setting != x
        and (setting in options_of(cohort) or runs.count(setting) == 1)
    ]
    seeds = f", over {counted(runs.count('seed'), 'seed')}" if runs.count("seed") > 1 else ""
    caption = f"{subject}, against {key_of(x)}{f', at {listed(held)}' if held else ''}{seeds}."
    sentences = [*found[0].remarks, *found[0].warnings] if found else []
    return Figure(name, " ".join([caption, *sentences]), [*panels])


def _with_one_optimum(found: means.Means, with_gains: bool) -> means.Means:
    """All methods that prove the optimum give one curve, so the longest stands for those that it covers."""
    proven = [curve for curve in found.curves if curve.is_optimum]
    if len(proven) < 2 or found.y.startswith("test_"):
        return found
    longest = max(proven, key=lambda curve: np.isfinite(curve.mean).sum())
    if not all((np.isnan(one.mean) | np.isclose(one.mean, longest.mean)).all() for one in proven):
        return found
    others = [curve for curve in found.curves if not curve.is_optimum]
    label = means.OPTIMUM + " of the gain" * (with_gains and found.y == "hit_ratio")
    return replace(found, curves=[replace(longest, label=label), *others])


def _table(y: str, cohorts: Iterable[Frame]) -> Table:
    """Give each method a row, where there is no setting to draw against."""
    rows: list[tuple[Cell, ...]] = []
    for runs in map(_scored, cohorts):
        shortfalls = means.table(means.compute(runs, "method", "shortfall"), "shortfall").rows
        missed = {row[:2]: 100 * row[2] for row in shortfalls if isinstance(row[2], float)}
        for setting, method, mean, low, high, count in means.table(means.compute(runs, "method", y), y).rows:
            family = runs.first("cohort") + ("" if setting == "all" else f" ({setting})")
            rows.append((family, method, count, mean, low, high, missed.get((setting, method))))
    header = ("family", "method", "runs", label_of(y), "low", "high", "shortfall (%)")
    caption = f"Means, with the {label_of(y)}'s 95% confidence interval from low to high."
    return Table("found" if y == "hit_ratio" else "found-gain", caption, header, rows)
