"""Which runs share a curve against one column, so that no mean is taken over things that differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from homnc_core.display import counted
from pipeline.analysis.exhibits import listed
from pipeline.analysis.rows.frame import Codes, Flags, Frame, combine, distinct_in_each, members
from pipeline.analysis.rows.keys import as_used, key_of, word_of, written
from pipeline.analysis.rows.runs import OWN_SETTING, inputs_of, settings_of
from pipeline.analysis.rows.slices import follows
from pipeline.store import variants


@dataclass(frozen=True)
class Grouping:
    """`context` numbers the runs by the settings that are held along a curve, and `held` names those.

    `remarks` are on the settings that neither the axis nor the legend shows.
    """

    runs: Frame
    context: Codes
    held: list[str]
    remarks: list[str]
    notes: list[str]


def along(runs: Frame, x: str, by: Sequence[str]) -> Grouping:
    """Group the runs, and leave out those of a context in which x was not swept, if it was in another."""
    moving = {cohort.first("cohort"): _moving(cohort, x) for cohort in runs.split("cohort")}
    candidates = ["cohort", *inputs_of(runs), *settings_of(runs), "target"]
    codes = {name: runs.codes(name) + 1 for name in runs.varying(candidates) if name != x}
    for name, own in codes.items():
        own[runs.has("cohort", *(cohort for cohort, names in moving.items() if name in names))] = 0
    if "family_path" in codes and "family_path" not in by:  # A set of files is a sample, as seeds are.
        codes["family_path"][runs.has("family", "files")] = 0
    if x == "family":  # Families have settings of their own, which cannot be held across them.
        codes.pop("cohort", None)
        codes = {name: own for name, own in codes.items() if runs.count(x, name) > runs.count(x)}
    around = combine(len(runs), *(own for name, own in codes.items() if name not in by))
    steps = distinct_in_each(around, runs.codes(as_used(runs, x)))
    kept = steps[around] > 1 if steps.max() > 1 and "family" not in by else np.ones(len(runs), bool)
    notes = left_out(~kept, f"at settings for which {key_of(x)} was not swept")
    runs, context, held = runs.where(kept), np.zeros(int(kept.sum()), np.intp), []
    for name in sorted(codes, key=lambda name: name not in by):
        if (finer := combine(len(runs), context, codes[name][kept])).max() > context.max():
            context = finer
            held.append(name)
    unnamed = [name for name in codes if name.startswith("family_") and name not in (*held, *by)]
    remarks = []
    fixed = [name for name in unnamed if runs.count(name) == 1 and runs.first(name) is not None]
    if values := [f"{key_of(name)}={written(runs.first(name))}" for name in fixed]:
        remarks.append(f"All runs have {listed(values)}.")
    if paired := {name for own in runs.distinct("cohort") for name in moving[own]} - {x, OWN_SETTING.get(x)}:
        remarks.append(f"{key_of(x)} moves together with {listed(map(key_of, sorted(paired)))}.")
    cohort = runs.codes("cohort")
    if tied := [name for name in unnamed if distinct_in_each(cohort, codes[name][kept]).max() > 1]:
        remarks.append(f"The curves also differ in {listed(map(key_of, tied))}.")
    return Grouping(runs, context, held, remarks, notes)


def left_out(lost: Flags, reason: str) -> list[str]:
    return [f"Left out: {counted(int(lost.sum()), 'run')} {reason}."] if lost.any() else []


def _moving(cohort: Frame, x: str) -> list[str]:
    """Return the settings that move x, or move with it."""
    varying = cohort.varying(settings_of(cohort))
    if (leader := OWN_SETTING.get(x, x)) in varying:
        return [name for name in varying if follows(cohort, name, leader)]
    if cohort.count(as_used(cohort, x)) == 1 or x in ("seed", "repeat", *variants.columns(cohort.names)):
        return []
    return [name for name in varying if cohort.count(name, as_used(cohort, x)) == cohort.count(name)]


def on_the_same_instances(runs: Frame, rivals: Codes, places: Codes) -> tuple[Flags, list[str]]:
    """Choose in each place the runs on those instances that all of its rivals have, and say what is lost."""
    kept, apart = np.ones(len(runs), bool), False
    problems = runs.codes("problem")
    for rows in members(combine(len(runs), places)):
        own = combine(len(rows), problems[rows])
        shared = distinct_in_each(own, rivals[rows])[own] == len(np.unique(rivals[rows]))
        if shared.any():
            kept[rows] = shared
        else:
            apart = True
    reason = "on instances for which another method has no result"
    notes = left_out(~kept, f"{reason}, so that all means at a point are over the same instances")
    if apart:
        notes.append("At some points the methods share no instance, so their means cannot be compared.")
    return kept, notes


def setting_labels(run: Frame, held: Sequence[str], by: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return a curve's held settings for a table and for a legend. A table has the bare value of `by`."""
    names, labels = [], []
    for name in held:
        value = written(run.first(name))
        label = value if name in ("cohort", "family") else f"{word_of(name)}={value}"
        if run.first(name) is not None or name in by or "cohort" not in held:
            names.append(value if name in by else label)
            labels.append(label)
    return names, labels


def derived_settings(runs: Frame) -> list[str]:
    """Return a sentence on the radius, if the family worked it out by itself."""
    radii = runs.known("derived_radius").once_each("family_caches").numbers("derived_radius")
    if not len(radii):
        return []
    span = f"goes from {radii[0]:.3g} to {radii[-1]:.3g}" if len(radii) > 1 else f"is {radii[0]:.3g}"
    return [f"family.radius is derived from family.caches, and {span}."]
