"""Methods' times on the same instances: performance profiles and shifted geometric means."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from homnc_core.display import counted
from homnc_core.methods import FRACTIONAL
from pipeline.analysis.exhibits import Axis, Cell, Figure, Plot, Section, Series, Table
from pipeline.analysis.rows.censored import medians
from pipeline.analysis.rows.frame import Flags, Floats, Frame
from pipeline.analysis.rows.runs import is_exact, is_policy
from pipeline.analysis.sections import curves

SHIFT = 0.01
_MOST_COMPARISONS = 6
_PROFILE = "The share of instances that each method finished within a factor of the fastest one's time."
_HEADER = (
    *("family", "method", "kind", "instances", "finished"),
    *("mean (s)", "mean is", "where all finished (s)", "comparison"),
)


@dataclass(frozen=True)
class Comparison:
    """Seconds by instance and method: the median of the repeats, infinite where those gave no time."""

    family: str
    variants: list[str]
    kinds: list[str]
    seconds: Floats
    stopped: Flags
    limits: Floats

    @property
    def finished(self) -> Flags:
        return np.isfinite(self.seconds) & ~self.stopped


def shifted_geometric_mean(seconds: Floats) -> float:
    return float(np.expm1(np.log1p(seconds / SHIFT).mean()) * SHIFT)


def comparisons(runs: Frame, family: str) -> Iterator[Comparison]:
    """Yield each set of methods that share instances, with all instances on which all of them ran."""
    variants = runs.once_each("variant")
    shape = runs.count("problem"), len(variants)
    cell = runs.codes("problem") * shape[1] + runs.codes("variant")
    seconds, stopped = medians(cell, *curves.TIME.read(runs), shape[0] * shape[1])
    seconds, stopped = seconds.reshape(shape), stopped.reshape(shape)
    limits = np.full(shape, np.nan)
    np.fmax.at(limits.reshape(-1), cell, runs.numbers("limit_seconds"))
    exact = np.array([is_exact(method) for method in variants.cells("method")])
    cases = [exact, is_policy(variants), variants.has("method", FRACTIONAL)]
    kinds = np.select(cases, ["exact", "policy", "bound"], "heuristic").astype(object)
    for chosen, shared in _method_sets(~np.isnan(seconds)):
        part = np.ix_(shared, chosen)
        names = list(variants.cells("variant")[chosen])
        yield Comparison(family, names, list(kinds[chosen]), seconds[part], stopped[part], limits[part])


def _method_sets(ran: Flags) -> list[tuple[Flags, Flags]]:
    """Return sets of methods and their instances. A subset of another needs twice its instances to count."""
    sets, counts = np.unique(ran[ran.sum(axis=1) > 1], axis=0, return_counts=True)
    commonest = sets[np.argsort(-counts, kind="stable")[: 4 * _MOST_COMPARISONS]]
    kept: list[tuple[Flags, Flags]] = []
    for chosen in sorted(commonest, key=np.sum, reverse=True):
        shared = np.asarray(ran[:, chosen].all(axis=1))
        if not any((wider >= chosen).all() and 2 * theirs.sum() > shared.sum() for wider, theirs in kept):
            kept.append((chosen, shared))
    return sorted(kept, key=lambda one: -one[0].sum() * one[1].sum())[:_MOST_COMPARISONS]


def profile(compared: Comparison) -> Plot | None:
    """Draw Dolan and Moré's profile of the exact methods. The others do less, so their times say little."""
    entered = np.array(compared.kinds) == "exact"
    seconds = np.where(compared.finished, compared.seconds, np.inf)[:, entered]
    if entered.sum() < 2 or not np.isfinite(seconds).any():
        return None
    best = seconds.min(axis=1, keepdims=True)
    ratios = seconds / np.where(np.isfinite(best), best, 1)
    end = max(2.0, 1.3 * ratios[np.isfinite(ratios)].max())
    names = np.array(compared.variants, dtype=object)[entered]
    series = [Series.cumulative(name, own, 1, end) for name, own in zip(names, ratios.T, strict=True)]
    title = f"{compared.family}: {counted(len(seconds), 'instance')}"
    upward = Axis("share finished", False, (-0.03, 1.03))
    return Plot(Axis("time over the fastest method's"), upward, series, title)


def means(compared: Comparison) -> Iterator[tuple[Cell, ...]]:
    """Yield a row for each method. A run with no time counts as its limit."""
    charged = np.where(np.isfinite(compared.seconds), compared.seconds, compared.limits)
    common = compared.finished.all(axis=1)
    for column, variant in enumerate(compared.variants):
        finished = int(compared.finished[:, column].sum())
        mean = shifted_geometric_mean(charged[:, column])
        yield (
            compared.family,
            variant,
            compared.kinds[column],
            len(charged),
            finished,
            None if np.isnan(mean) else mean,
            None if np.isnan(mean) else "measured" if finished == len(charged) else "lower bound",
            shifted_geometric_mean(compared.seconds[common, column]) if common.any() else None,
        )


def section(runs: Frame) -> Section:
    lead = "Methods are compared only on instances on which all of them ran. Repeats count by their median."
    return Section("methods", "Times compared", lead, list(exhibits(runs)))


def exhibits(runs: Frame) -> Iterator[Table | Figure]:
    cohorts = list(runs.split("cohort"))
    found = [compared for cohort in cohorts for compared in comparisons(cohort, cohort.first("cohort"))]
    for overall in comparisons(runs, "all families") if len(cohorts) > 1 else ():
        if sum(compared.variants == overall.variants for compared in found) > 1:
            found.append(overall)
    for compared in found:
        if plot := profile(compared):
            yield Figure(f"{compared.family}-profile", _PROFILE, [plot])
    if found:
        all_finished = all(compared.finished.all() for compared in found)
        alone = len({compared.family for compared in found}) == len(found)
        caption = f"Geometric means of seconds, shifted by {SHIFT} s."
        if not all_finished:
            caption += " A stopped run counts as the time it had, and a failed or refused one as its limit."
        if not alone:
            caption += " The methods of one comparison ran on the same instances."
        rows = [(*row, number) for number, compared in enumerate(found, 1) for row in means(compared)]
        idle = ("finished", "mean is", "where all finished (s)") * all_finished + ("comparison",) * alone
        yield Table("means", caption, _HEADER, rows, idle)
