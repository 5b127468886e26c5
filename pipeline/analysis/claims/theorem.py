"""Theorem 1: the exponent of |S| does not grow with C, though it does for the dynamic program."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.analysis.claims.finding import Finding, Verdict
from pipeline.analysis.exhibits import Axis, Cell, Figure, Plot, Points, Series, Stroke, Table, listed
from pipeline.analysis.rows.censored import Estimate, slopes
from pipeline.analysis.rows.frame import Flags, Frame
from pipeline.analysis.rows.runs import AXES, censored, settings_of
from pipeline.analysis.sections import curves

# The exponent of the dynamic program's table at two caches, the fewest at which caches interact.
CONSTANT = 2
# The table has (K + 1)^C states, which for small K grows somewhat slower than K^C.
TOLERANCE = 0.25
_LEAST_SIZES = 4
_LEAST_CACHE_COUNTS = 3
# Smaller instances would flatten the fit, since their time is mostly overhead.
_WIDEST_RANGE = 32
_MEASURED = {"nfold": "time", "priced": "time", "dp": "states"}


@dataclass(frozen=True)
class Growth:
    """One method's runs at one C, on catalogues of growing size with capacities in proportion."""

    runs: Frame
    exponent: Estimate


def growths(runs: Frame, method: str) -> dict[int, Growth]:
    """Return for each C the series that reaches the largest catalogue."""
    own = _plain(runs, method).known("caches", "contents", "max_capacity", "family_contents")
    growing = ("family_contents", "family_capacity", "family_support")
    fixed = [name for name in settings_of(runs) if name not in growing]
    found: dict[int, Growth] = {}
    series = own.split("cohort", "caches", *fixed)
    for some in sorted(series, key=lambda some: some.numbers("contents").max()):
        some = some.where(some.numbers("contents") * _WIDEST_RANGE >= some.numbers("contents").max())
        if exponent := _exponent(some.known(_MEASURED[method]), _MEASURED[method]):
            found[some.first("caches")] = Growth(some, exponent)
    return dict(sorted(found.items()))


def _plain(runs: Frame, method: str) -> Frame:
    return runs.only(method=method, reductions="none", target=None, certify=False)


def _exponent(runs: Frame, measured: str) -> Estimate | None:
    contents, capacity = runs.numbers("contents"), runs.numbers("max_capacity")
    if runs.count("contents") < _LEAST_SIZES or min(contents.min(), capacity.min()) < 1:
        return None
    share = capacity / contents
    if contents.max() < 3 * contents.min() or share.max() > 1.25 * share.min():
        return None
    x, y = np.log(contents)[:, None], np.log(runs.numbers(measured))
    fitted = slopes(x, y, _stopped(runs, measured), runs.codes("contents"))
    return fitted[0] if fitted else None


def _stopped(runs: Frame, measured: str) -> Flags:
    """The number of states is known before the program starts, so no limit cuts it short."""
    return censored(runs) & (measured == "time")


def exponent_is_constant(runs: Frame) -> Finding:
    found = {method: growths(runs, method) for method in _MEASURED}
    sizes = f"{_LEAST_CACHE_COUNTS} values of C, each at {_LEAST_SIZES} sizes with capacities in proportion"
    lacking = [method for method in ("nfold", "dp") if len(found[method]) < _LEAST_CACHE_COUNTS]
    if missing := [f"{method} with reductions=none at {sizes}" for method in lacking]:
        return Finding(Verdict.NOT_TESTED, f"Needs {'; '.join(missing)}.")
    times, states = found["nfold"], found["dp"]
    evidence = (
        f"The exponent of nfold's time is {_exponents(times)}. That of dp's states is {_exponents(states)}."
    )
    objections = list(_objections(runs, times, states))
    verdicts = {verdict for verdict, _ in objections} or {Verdict.SUPPORTED}
    verdict = Verdict.CONTRADICTED if Verdict.CONTRADICTED in verdicts else verdicts.pop()
    reasons = "".join(f" {reason}" for _, reason in objections)
    evidence += reasons or f" Every 95% interval for nfold lies below {CONSTANT}."
    return Finding(verdict, evidence, [_figure(found), _table(found)])


def _objections(
    runs: Frame, times: dict[int, Growth], states: dict[int, Growth]
) -> Iterator[tuple[Verdict, str]]:
    for caches, growth in times.items():
        low, high = growth.exponent.interval or (-np.inf, np.inf)
        if low > CONSTANT:
            yield Verdict.CONTRADICTED, f"At C = {caches}, the interval for nfold lies above {CONSTANT}."
        elif high >= CONSTANT:
            reason = f"At C = {caches}, the interval for nfold does not stay below {CONSTANT}."
            yield Verdict.INCONCLUSIVE, reason
    for caches, growth in states.items():
        if abs(growth.exponent.value - caches) > TOLERANCE * caches:
            reason = f"At C = {caches}, the exponent for dp is not within {TOLERANCE:.0%} of C."
            yield Verdict.CONTRADICTED, reason
    if unfitted := listed(_without_exponent(runs, times)):
        yield Verdict.INCONCLUSIVE, f"At C = {unfitted}, runs of nfold are missing from the fit."


def _without_exponent(runs: Frame, times: dict[int, Growth]) -> list[int]:
    """Return each C at which `nfold` ran at the fits' sizes, but a run has no time or there is no fit."""
    sizes = tuple({size for growth in times.values() for size in growth.runs.distinct("contents")})
    cohorts = tuple({growth.runs.first("cohort") for growth in times.values()})
    tried = _plain(runs, "nfold").only(cohort=cohorts, contents=sizes)
    by_caches = {some.first("caches"): some for some in tried.split("caches")}
    return [c for c, some in by_caches.items() if c not in times or some.has("time", None).any()]


def _exponents(found: dict[int, Growth]) -> str:
    values = listed([f"{growth.exponent.value:.2f}" for growth in found.values()])
    return f"{values} at C = {listed(found)}"


def _figure(found: dict[str, dict[int, Growth]]) -> Figure:
    states = curves.column("states", Axis("states"))
    caption = (
        "Capacities grow in proportion to the catalogue. Lines that keep their slope as C grows are what "
        "FPT means; lines that steepen are XP."
    )
    plots = _growth_plot(found["nfold"], curves.TIME, "nfold"), _growth_plot(found["dp"], states, "dp")
    return Figure("theorem-1", caption, [*plots, _summary(found)])


def _growth_plot(found: dict[int, Growth], measure: curves.Measure, title: str) -> Plot:
    series = []
    for caches, growth in found.items():
        along = curves.levels(growth.runs, "contents", ("contents",))
        for one in curves.series(growth.runs, along, measure):
            series.append(Series(f"C = {caches}", one.points, one.sample))
    return Plot(Axis(AXES["contents"]), measure.axis, series, title)


def _summary(found: dict[str, dict[int, Growth]]) -> Plot:
    series = []
    for method, own in found.items():
        if own:
            exponents = np.array([growth.exponent.value for growth in own.values()])
            points = Points.exactly(np.array(list(own), float), exponents)
            series.append(Series(f"{_MEASURED[method]} of {method}", points))
    caches = np.unique(np.concatenate([one.points.x for one in series]))
    constant = Points.exactly(caches, np.full(len(caches), CONSTANT))
    series.append(Series("stated constant", constant, stroke=Stroke.BOUND))
    exponent = Axis("exponent of |S|", False, (0, 1.1 * max(one.points.y.max() for one in series)))
    return Plot(Axis(AXES["caches"], False), exponent, series, "Growth with the catalogue")


def _table(found: dict[str, dict[int, Growth]]) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for method, own in found.items():
        for caches, growth in own.items():
            sizes, estimate = growth.runs.distinct("contents"), growth.exponent
            interval: list[Cell] = [round(end, 2) for end in estimate.interval or ()] or [None, None]
            counts = len(growth.runs), int(_stopped(growth.runs, _MEASURED[method]).sum())
            what = method, _MEASURED[method], caches, sizes[0], sizes[-1]
            rows.append((*what, round(estimate.value, 2), *interval, *counts))
    header = ("method", "of", "C", "least |S|", "most |S|", "exponent", "low", "high", "runs", "censored")
    caption = "The exponent of |S| at each C, with its 95% confidence interval."
    return Table("theorem-1", caption, header, rows)
