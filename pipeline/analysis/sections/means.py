"""Means of one column against another, with confidence intervals: the curves of a paper."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from pipeline.analysis.exhibits import Axis, Cell, Plot, Points, Series, Stroke, Table
from pipeline.analysis.names import with_short_words
from pipeline.analysis.rows import grouping
from pipeline.analysis.rows.censored import CONFIDENCE
from pipeline.analysis.rows.frame import Codes, Flags, Floats, Frame, combine, members
from pipeline.analysis.rows.keys import as_used, key_of, label_of, written
from pipeline.analysis.rows.runs import censored, has_gains, has_sizes, is_exact, is_policy
from pipeline.store import variants

OPTIMUM, BOUND = "optimum", "upper bound"
HEADER = ("series", "x", "mean", "low", "high", "runs")
_OBJECTIVES = ("hit_ratio", "mean_gain", "value_float")
_QUALITIES = (*_OBJECTIVES, "test_hit_ratio", "test_mean_gain", "shortfall")
_RATIOS = ("hit_ratio", "test_hit_ratio", "gap", "shortfall")
_PERCENTAGES = ("shortfall", "gap", "lp_gap")
_COSTS = ("seconds", "memory", "states", "nodes", "model_")
# A swept setting gets a logarithmic axis if it spans this factor, and its steps are more even there.
_LEAST_LOGARITHMIC_SPAN = 8


@dataclass(frozen=True)
class Curve:
    """A number for each value of x, NaN where there is none. `name` is for a table, `label` for a legend.

    `steps` are the values of x that were run with this curve's settings. Its line passes the others by.
    The label is `chosen` if the user gave it.
    """

    name: str
    label: str
    mean: Floats
    margin: Floats
    runs: Codes
    at_least: Flags
    stroke: Stroke = Stroke.CURVE
    is_optimum: bool = False
    is_policy: bool = False
    steps: Codes | None = None
    chosen: bool = False


@dataclass(frozen=True)
class Means:
    """`remarks` belong in a caption. `warnings` say which runs were left out, and why."""

    x: str
    y: str
    values: list[Any]
    curves: list[Curve]
    remarks: list[str]
    warnings: list[str]
    all_proven: bool = False
    sized: bool = False


def compute(runs: Frame, x: str, y: str, by: Sequence[str] = ("method",)) -> Means:
    """Return a curve for each value of `by`, and for whatever else differs between the runs."""
    valid = np.isfinite(_measured(runs, y)) & ~runs.has("status", "wrong")
    notes = grouping.left_out(~valid, f"with no valid {y}")
    runs = runs.where(valid)
    place = as_used(runs, x)
    placed = ~runs.has(place, None)
    if x.startswith("option_"):  # A method that lacks the option is a level line.
        placed |= ~runs.has("method", *runs.known(place).distinct("method"))
    elif x.startswith("family_"):  # Where a family has the setting, null is one of its values.
        placed = runs.has("cohort", *runs.known(place).distinct("cohort"))
    notes += grouping.left_out(~placed, f"with no {key_of(x)}")
    if not runs.distinct(place):
        return Means(x, y, [], [], [], notes)
    groups = grouping.along(runs.where(placed), x, ["cohort" if name == "family" else name for name in by])
    runs, context = groups.runs, groups.context
    uses = variants.columns(runs.names)
    named = np.array(variants.labels(runs.table(*uses), without=(x, *by)), dtype=object)
    at = named if x == "method" else runs.cells(place)
    values = sorted({value for value in at if value is not None})
    if x.startswith("family_") and runs.has(place, None).any():
        values.append(None)
    numbers = {value: position for position, value in enumerate(values)}
    step = np.array([numbers.get(value, -1) for value in at], dtype=np.intp)

    own_by = [name for name in by if name not in ("method", "family", x) and name not in groups.held]
    method = np.zeros(len(runs), np.intp) if x == "method" else np.unique(named, return_inverse=True)[1]
    rivals = combine(len(runs), method, runs.codes(*(name for name in own_by if name in uses)))
    block = combine(len(runs), context, runs.codes(*(name for name in own_by if name not in uses)))
    if x in uses:
        kept, lost = grouping.on_the_same_instances(runs, combine(len(runs), rivals, step + 1), block)
    else:
        kept, lost = grouping.on_the_same_instances(runs, rivals, combine(len(runs), block, step))
    sample = _Sample(runs, step, len(values), _measured(runs, y), y)
    says_method = x != "method" and ("method" in by or method.max() > 0)
    curves: list[Curve] = []
    for rows in members(combine(int(kept.sum()), block[kept])):
        rows = np.flatnonzero(kept)[rows]
        own = []
        for some in (rows[part] for part in members(combine(len(rows), rivals[rows]))):
            words = grouping.setting_labels(runs.where(some), [*groups.held, *own_by], by)
            own.append(sample.curve(some, named[some[0]] if says_method else None, *words))
        own.sort(key=lambda curve: not curve.is_optimum)
        if x not in uses and not any(curve.is_optimum for curve in own):
            own += sample.bound(rows, *grouping.setting_labels(runs.where(rows), groups.held, by))
        steps = np.unique(step[rows]) if step[rows].min() >= 0 else None
        curves += [replace(curve, steps=steps) for curve in own]
    remarks = [*groups.remarks, *grouping.derived_settings(runs)]
    if _rests_on_unproven(curves, y):
        remarks.append(
            "At the marked points, the optimum in hindsight is not proven. They use the best value found."
        )
    all_proven = bool(runs.has("proven", True).all())
    notes += groups.notes + lost
    return Means(x, y, values, _told_apart(curves), remarks, notes, all_proven, has_sizes(runs))


def _measured(runs: Frame, y: str) -> Floats:
    """A run that was killed has no `seconds`, and leaving it out would flatter its method."""
    return runs.numbers("time" if y == "seconds" else y)


@dataclass(frozen=True)
class _Sample:
    """The runs of a figure, with their numbers in the column `y`. A `step` of -1 stands for all steps."""

    runs: Frame
    step: Codes
    steps: int
    measured: Floats
    y: str

    def curve(self, rows: Codes, variant: str | None, names: list[str], labels: list[str]) -> Curve:
        own = self.runs.where(rows)
        exact = self.y in _QUALITIES and all(map(is_exact, own.distinct("method")))
        proven = exact and bool((own.numbers("shortfall") == 0).all())
        said = [] if variant is None else [variant]
        title = [self._optimum] if proven else [f"{word}, best found" if exact else word for word in said]
        name, label = (", ".join(words) for words in ([*said, *names], [*title, *labels]))
        curve = self._averaged(rows, self.measured[rows], name or "all", label or "mean")
        return replace(curve, is_optimum=proven, is_policy=bool(is_policy(own).any()))

    @property
    def _optimum(self) -> str:
        if self.y.startswith("test_"):
            return f"{OPTIMUM} of the training part"
        return f"{OPTIMUM} of the gain" if self.y == "hit_ratio" and has_gains(self.runs) else OPTIMUM

    def bound(self, rows: Codes, names: list[str], labels: list[str]) -> Iterator[Curve]:
        """Yield the mean of the least upper bounds, at the steps at which every instance has one."""
        own = self.runs.where(rows)
        if self.y not in _OBJECTIVES or (self.y == "hit_ratio" and has_gains(own)):
            return
        known = (own.numbers("shortfall") < 1) & ~is_policy(own)
        if not known.any() or not any(map(is_exact, own.distinct("method"))):
            return
        place = combine(len(rows), self.step[rows], own.codes("problem"))
        each = np.flatnonzero(known)[np.unique(place[known], return_index=True)[1]]
        bounds = self.measured[rows[each]] / (1 - own.numbers("shortfall")[each])
        curve = self._averaged(rows[each], bounds, ", ".join([BOUND, *names]), ", ".join([BOUND, *labels]))
        curve.mean[self.step[rows[~np.isin(place, place[each])]]] = np.nan
        if np.isfinite(curve.mean).any():
            yield replace(curve, stroke=Stroke.BOUND)

    def _averaged(self, rows: Codes, measured: Floats, name: str, label: str) -> Curve:
        mean, margin = np.full(self.steps, np.nan), np.full(self.steps, np.nan)
        counts, at_least = np.zeros(self.steps, np.intp), np.zeros(self.steps, bool)
        for some in members(combine(len(rows), self.step[rows] + 1)):
            step, own = self.step[rows[some[0]]], self.runs.where(rows[some])
            where = slice(None) if step < 0 else step
            mean[where], margin[where] = estimate(measured[some], own.codes("problem"))
            counts[where] = len(some)
            at_least[where] = _is_lower_bound(own, self.y).any()
        return Curve(name, label, mean, margin, counts, at_least)


def _is_lower_bound(runs: Frame, y: str) -> Flags:
    if y.endswith("seconds"):
        return censored(runs)
    is_best = runs.has("method", "hindsight") & (y in _QUALITIES and y != "shortfall")
    return runs.has("unproven", True) & (is_best | (y == "regret"))


def _rests_on_unproven(curves: list[Curve], y: str) -> bool:
    return not y.endswith("seconds") and any(curve.at_least.any() for curve in curves)


def estimate(measured: Floats, instance: Codes) -> tuple[float, float]:
    """Return the mean, and half the width of Student's interval for it: NaN for a single run.

    Repeats on one instance are not independent, so they count as one, unless there is no other instance.
    """
    sample = np.bincount(instance, measured) / np.bincount(instance) if instance.max() else measured
    if len(sample) < 2:
        return float(sample[0]), np.nan
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    return float(sample.mean()), float(error * stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2))


def _told_apart(curves: list[Curve]) -> list[Curve]:
    """Where several methods prove the optimum, say which curve is whose. A file goes by its name."""
    labels = [curve.label for curve in curves]
    labels = [f"{OPTIMUM}: {one.name}" if labels.count(one.label) > 1 else one.label for one in curves]
    return [replace(one, label=label) for one, label in zip(curves, with_short_words(labels), strict=True)]


def table(means: Means, name: str) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for curve in means.curves:
        for value, mean, margin, runs in zip(means.values, curve.mean, curve.margin, curve.runs, strict=True):
            if np.isfinite(mean):
                x = value if type(value) in (int, float) else written(value)
                low, high = float(mean - margin), float(mean + margin)
                rows.append((curve.name, x, float(mean), low, high, int(runs)))
    caption = f"Means of {means.y} against {key_of(means.x)}, with 95% confidence intervals."
    return Table(name, caption, HEADER, rows)


def crossed(means: Means, x: Axis, y: Axis) -> Table:
    """Return a table for a paper: a row for each curve, and a column for each value of x."""
    factor = 100 if y.percent else 1
    largest = factor * max(np.nanmax(np.abs(curve.mean)) for curve in means.curves)

    def cell(mean: float, margin: float, at_least: bool) -> Cell:
        if not np.isfinite(mean):
            return None
        # Costs span many powers of ten. Other numbers are easier to compare with the same decimals.
        size, digits = (abs(mean), 3) if y.logarithmic else (largest, 4)
        decimals = max(digits - 1 - math.floor(math.log10(size or 1)), 0)
        numbers = [f"{number:z,.{decimals}f}" for number in (mean, margin) if np.isfinite(number)]
        return "≥ " * bool(at_least) + " ± ".join(numbers).replace("-", "−")

    rows: list[tuple[Cell, ...]] = [
        (curve.label, *map(cell, factor * curve.mean, factor * curve.margin, curve.at_least))
        for curve in means.curves
    ]
    caption = f"Means of {y.label}{' (%)' * y.percent} by {x.label}, ± half their 95% confidence interval."
    values = [f"{it:.6g}" if type(it) is float and it % 1 else written(it) for it in means.values]
    return Table("", caption, (x.label, *with_short_words(values)), rows)


def plot(means: Means) -> Plot:
    if all(type(value) in (int, float) for value in means.values):
        x = np.array(means.values, float)
        across = Axis(label_of(means.x, means.sized), _is_geometric(x), swept=means.x != "requests_so_far")
    else:
        x = np.arange(len(means.values), dtype=float)
        across = Axis(label_of(means.x), False, categories=tuple(map(written, means.values)))
    label = label_of(means.y)
    if means.y == "shortfall":
        label = f"shortfall from the {OPTIMUM if means.all_proven else BOUND}"
    is_cost = any(word in means.y for word in _COSTS)
    upward = Axis(label, is_cost, percent=means.y in _PERCENTAGES)
    series = []
    for curve in means.curves:
        # A band stops where the measure itself must.
        signed = (curve.mean < 0) | (curve.is_policy and means.y in ("shortfall", "regret"))
        floor = curve.mean / 10 if is_cost else np.where(signed, -np.inf, 0)
        ceiling = 1 if means.y in _RATIOS else np.inf
        at = slice(None) if curve.steps is None else curve.steps
        low = np.maximum(curve.mean - curve.margin, floor)
        high = np.minimum(curve.mean + curve.margin, ceiling)
        one = Series(
            curve.label,
            Points(x[at], curve.mean[at], curve.at_least[at]),
            stroke=curve.stroke,
            style=0 if curve.is_optimum else None,
            band=None if curve.stroke is Stroke.BOUND else (low[at], high[at]),
            method=curve.name,
            chosen=curve.chosen,
        )
        series.append(one)
    if _rests_on_unproven(means.curves, means.y):
        under = x[:0]
        if means.x == "requests_so_far":  # So many marks would hide the curves.
            under = x[np.logical_or.reduce([curve.at_least for curve in means.curves])]
            series = [replace(one, points=Points.exactly(one.points.x, one.points.y)) for one in series]
        key = Points.exactly(under, np.full(len(under), np.nan))
        series.append(Series("optimum not proven", key, stroke=Stroke.KEY, chosen=True))
    return Plot(across, upward, series)


def _is_geometric(x: Floats) -> bool:
    if len(x) < 3 or x[0] <= 0 or x[-1] < _LEAST_LOGARITHMIC_SPAN * x[0]:
        return False
    linear, logarithmic = (np.diff(scaled).max() / np.ptp(scaled) for scaled in (x, np.log(x)))
    return bool(logarithmic < linear)
