"""Heat maps of time over two parameters."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pipeline.analysis.exhibits import Figure, HeatMap, Section
from pipeline.analysis.rows.censored import medians
from pipeline.analysis.rows.frame import Frame, distinct_in_each
from pipeline.analysis.rows.runs import AXES, OWN_SETTING, SYMBOLS, by_use
from pipeline.analysis.rows.slices import Slice
from pipeline.analysis.sections import curves
from pipeline.analysis.sections.scaling import describe

_MOST_CELLS_A_SIDE = 7
_MOST_METHODS = 4
_LEAST_FILLED = 0.6
_MOST_UNSWEPT_PAIRS = 3
# In seconds. Differences below this are mostly noise.
_NOISE = 0.01


def section(cohorts: list[tuple[Frame, list[Slice]]]) -> Section:
    figures = []
    for cohort, slices in cohorts:
        grids = list(_swept_grids(slices)) or list(_unswept_grids(cohort))[:_MOST_UNSWEPT_PAIRS]
        figures += [figure for grid, pair in grids if (figure := _figure(cohort, grid, pair)).panels]
    lead = (
        "Median seconds, on one colour scale for each figure. ≥ marks a lower bound, and × a cell in which "
        "most runs failed or were refused. A cell is blank where the method lacks a setting."
    )
    if any(figure.minor for figure in figures):
        lead += f" Maps with no time above {_NOISE} s show mostly noise, and are folded away."
    return Section("pairs", "Pairs of parameters", lead, figures)


def _swept_grids(slices: list[Slice]) -> Iterator[tuple[Slice, tuple[str, str]]]:
    """Yield the best grid for each pair of parameters whose own settings cross. Paired ones count once."""
    used: list[tuple[str, ...]] = []
    for pair in combinations(SYMBOLS, 2):
        settings = [OWN_SETTING[name] for name in pair]
        for grid in slices:
            crossed = not grid.is_line and set(settings) <= set(grid.moving) and grid.moving not in used
            if crossed and grid.runs.count(*settings) == grid.steps and min(map(grid.runs.count, pair)) > 1:
                used.append(grid.moving)
                yield grid, pair
                break


def _unswept_grids(cohort: Frame) -> Iterator[tuple[Slice, tuple[str, str]]]:
    """Where instances come from files, yield the pairs that fill most of a grid by themselves."""
    if cohort.varying(OWN_SETTING.values()) or cohort.count("setting") == 1:
        return
    for pair in combinations(SYMBOLS, 2):
        x, y = (curves.levels(cohort, name, (name,), _MOST_CELLS_A_SIDE) for name in pair)
        filled = len(np.unique(y.of_run * len(x.values) + x.of_run))
        if filled >= 2 * max(len(x.values), len(y.values)):
            yield Slice(cohort, pair, filled, is_line=False), pair


def _figure(cohort: Frame, grid: Slice, pair: tuple[str, str]) -> Figure:
    runs = grid.runs
    swept_by = [OWN_SETTING[name] if OWN_SETTING[name] in grid.moving else name for name in pair]
    named = zip(pair, swept_by, strict=True)
    x, y = (curves.levels(runs, name, (by,), _MOST_CELLS_A_SIDE) for name, by in named)
    shape = len(y.values), len(x.values)
    cell, cells = y.of_run * shape[1] + x.of_run, shape[0] * shape[1]
    expected = distinct_in_each(cell, runs.codes("setting"), cells)
    maps = []
    for variant in by_use(runs):
        rows = np.flatnonzero(runs.has("variant", variant))
        own = runs.where(rows)
        seconds, at_least = medians(cell[rows], *curves.TIME.read(own), cells)
        seconds[distinct_in_each(cell[rows], own.codes("setting"), cells) < expected] = np.nan
        ran = ~np.isnan(seconds.reshape(shape))
        is_grid = min(ran.any(axis=0).sum(), ran.any(axis=1).sum()) > 1
        if is_grid and np.isfinite(seconds).mean() > _LEAST_FILLED:
            maps.append((seconds.reshape(shape), at_least.reshape(shape), variant))
    times = [time for seconds, _, _ in maps[:_MOST_METHODS] for time in seconds[np.isfinite(seconds)]]
    sides = AXES[pair[0]], AXES[pair[1]], x.values, y.values
    panels = [
        HeatMap(*sides, seconds, at_least, (min(times), max(times)), variant)
        for seconds, at_least, variant in maps[:_MOST_METHODS]
    ]
    family = cohort.first("cohort")
    caption = f"{family}, time by {SYMBOLS[pair[0]]} and {SYMBOLS[pair[1]]}. {describe(cohort, grid, pair)}"
    caption += f" Of {len(maps)} methods, those with most runs are shown." if len(maps) > len(panels) else ""
    if any(len(side.values) < runs.count(by) for side, by in zip((x, y), swept_by, strict=True)):
        caption += " Near sizes share a cell, which is labelled with their median."
    return Figure(f"{family}-{pair[0]}-{pair[1]}", caption, panels, bool(max(times, default=0) < _NOISE))
