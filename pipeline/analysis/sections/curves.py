"""Medians of a measure along a parameter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.analysis.exhibits import Axis, Points, Series
from pipeline.analysis.rows.censored import medians, plain_medians
from pipeline.analysis.rows.frame import Codes, Flags, Floats, Frame, distinct_in_each, members
from pipeline.analysis.rows.runs import censored
from pipeline.store import KILLED, SCORED

_MOST_SAMPLED = 40


@dataclass(frozen=True)
class Measure:
    """`read` gives each run's value, NaN where it has none, and whether that is only a lower bound."""

    axis: Axis
    read: Callable[[Frame], tuple[Floats, Flags]]


def _time(runs: Frame) -> tuple[Floats, Flags]:
    """A run that failed or was refused never finishes; leaving it out would flatter the method."""
    return np.nan_to_num(runs.numbers("time"), nan=np.inf), censored(runs)


def _memory(runs: Frame) -> tuple[Floats, Flags]:
    """Unlike `peak_memory`, this column leaves out the interpreter and what earlier runs left behind."""
    ran = runs.has("status", *SCORED, *KILLED)
    return np.where(ran, runs.numbers("own_memory") / 1e6, np.nan), censored(runs)


def _model_size(runs: Frame) -> tuple[Floats, Flags]:
    """The only integer program of `priced` is its core, which is empty where prices alone give the proof.

    A run that was stopped before it had a model has no size.
    """
    size = runs.numbers("model_columns")
    for name in ("core_patterns", "states"):
        size = np.where(np.isnan(size), runs.numbers(name), size)
    sized = runs.has("status", *SCORED) & ((size > 0) | runs.has("stopped", "finished"))
    return np.where(sized, size, np.nan), np.zeros(len(runs), bool)


def column(name: str, axis: Axis, factor: float = 1.0) -> Measure:
    """Measure a column, on the runs that gave an allocation."""

    def read(runs: Frame) -> tuple[Floats, Flags]:
        values = np.where(runs.has("status", *SCORED), runs.numbers(name) * factor, np.nan)
        return values, np.zeros(len(runs), bool)

    return Measure(axis, read)


TIME = Measure(Axis("time (s)"), _time)
MEMORY = Measure(Axis("peak memory (MB)"), _memory)
MODEL_SIZE = Measure(Axis("model size (columns or states)"), _model_size)


@dataclass(frozen=True)
class Levels:
    """Each run's place along an axis, and each place's value of the parameter."""

    of_run: Codes
    values: Floats


def levels(runs: Frame, parameter: str, moving: tuple[str, ...], most: int = 16) -> Levels:
    """Put each step of the moving settings at its median of the parameter, and bin them if there are many."""
    step = runs.codes(*moving)
    at = plain_medians(step, runs.numbers(parameter))[step]
    place = at
    if len(np.unique(at)) > most:
        scale = np.log1p(at)
        place = np.minimum((scale - scale.min()) / np.ptp(scale) * most // 1, most - 1)
    of_run = np.unique(place, return_inverse=True)[1]
    return Levels(of_run, plain_medians(of_run, at))


def series(runs: Frame, along: Levels, measure: Measure, by: str = "variant") -> list[Series]:
    """Return a curve for each value of `by`. It has a point only where it covers all settings there."""
    expected = distinct_in_each(along.of_run, runs.codes("setting"), len(along.values))
    curves = []
    for rows in members(runs.codes(by)):
        values, at_least = measure.read(runs.where(rows))
        known = ~np.isnan(values)
        if np.isfinite(values).any():
            own, place = runs.where(rows[known]), along.of_run[rows[known]]
            middle, bounded = medians(place, values[known], at_least[known], len(expected))
            whole = distinct_in_each(place, own.codes("setting"), len(expected)) == expected
            points = Points(along.values, np.where(whole & np.isfinite(middle), middle, np.nan), bounded)
            some = sample(along.values[place], values[known], at_least[known])
            curves.append(Series(str(own.first(by)), points, some))
    return curves


def sample(x: Floats, y: Floats, at_least: Flags) -> Points:
    """Pick runs evenly by rank, so that the extremes are among them."""
    order = np.argsort(y)[: np.isfinite(y).sum()]
    picked = order[np.unique(np.linspace(0, len(order) - 1, _MOST_SAMPLED).astype(int))]
    return Points(x[picked], y[picked], at_least[picked])
