"""Time, memory and model size against each parameter that varies."""

from collections.abc import Iterator

import numpy as np

from homnc_core.display import counted
from pipeline.analysis.exhibits import Axis, Figure, Plot, Points, Section, Series, Stroke, listed, shortened
from pipeline.analysis.rows.censored import plain_medians
from pipeline.analysis.rows.frame import Frame, combine
from pipeline.analysis.rows.grouping import derived_settings
from pipeline.analysis.rows.keys import key_of
from pipeline.analysis.rows.runs import AXES, OWN_SETTING, SYMBOLS, settings_of
from pipeline.analysis.rows.slices import Slice
from pipeline.analysis.sections import curves

_MOST_PER_PARAMETER = 2
# A parameter that no setting moves must vary by this factor, or it is only the seeds' noise.
_LEAST_SPREAD = 1.25
_MOST_CACHES_FOR_SCALE = 32
_MOST_HELD = 5
# In megabytes. Less than this is mostly the noise of the interpreter and its allocator.
_LEAST_MEMORY = 20


def section(cohorts: list[tuple[Frame, list[Slice]]]) -> Section:
    figures, notes = [], []
    for cohort, slices in cohorts:
        family, lines = cohort.first("cohort"), {name: list(_lines(cohort, slices, name)) for name in SYMBOLS}
        drawn: list[Slice] = []
        repeated = []
        # Runs are drawn once: against a parameter whose own setting moves, if there is one.
        for parameter in sorted(SYMBOLS, key=lambda name: cohort.count(OWN_SETTING[name]) == 1):
            earlier = [other for other in SYMBOLS if any(line in drawn for line in lines[other])]
            new = [line for line in lines[parameter] if not any(_same(line, other) for other in drawn)]
            if not new or any(_equal(cohort, parameter, other) for other in earlier if other != parameter):
                repeated += [SYMBOLS[parameter]] if lines[parameter] else []
                continue
            drawn += new
            figures += [_figure(cohort, line, parameter) for line in new]
        if against := listed(repeated):
            notes.append(f"In {family}, a figure against {against} would only show the same runs again.")
    lead = (
        "Lines join medians, and faint marks are a sample of single runs. A hollow arrowhead is a "
        "lower bound, from runs that a limit stopped. A line has a gap where the method lacks a setting, or "
        "mostly failed. The model of priced is its core, which is empty where prices alone prove the optimum."
    )
    return Section("scaling", "Cost against each parameter", lead, figures, notes)


def _same(line: Slice, other: Slice) -> bool:
    """Tell whether the line walks through the other's runs by the same settings."""
    settings, known = (set(one.runs.distinct("setting")) for one in (line, other))
    return settings <= known and set(line.moving) == set(other.moving)


def _equal(runs: Frame, one: str, other: str) -> bool:
    return bool(np.array_equal(runs.numbers(one), runs.numbers(other)))


def _lines(cohort: Frame, slices: list[Slice], parameter: str) -> Iterator[Slice]:
    """Yield the best slices along the parameter's own setting, or else the best that moves it at all."""
    lines = [line for line in slices if line.is_line and _is_walked(line, parameter)]
    own = [line for line in lines if OWN_SETTING[parameter] in line.moving and _spread(line, parameter) > 1]
    covered: set[int] = set()
    for line in own[:_MOST_PER_PARAMETER]:
        if covered.isdisjoint(settings := line.runs.distinct("setting")):
            covered.update(settings)
            yield line
    if not own:
        # Where settings were swept, all runs together would pool what differs.
        swept = cohort.varying(name for name in settings_of(cohort) if name != "family_path")
        everything = Slice(cohort, (parameter,), cohort.count(parameter), is_line=True)
        candidates = lines if swept else [*lines, everything]
        moved = (line for line in candidates if _spread(line, parameter) >= _LEAST_SPREAD)
        yield from filter(None, [next((line for line in moved if _is_walked(line, parameter)), None)])


def _is_walked(line: Slice, parameter: str) -> bool:
    """Tell whether one method ran at two of its sizes. If none did, it only joins unlike blocks."""
    place = curves.levels(line.runs, parameter, line.moving).of_run
    variant = line.runs.codes("variant")
    return bool(combine(len(place), variant, place).max() > variant.max())


def _spread(line: Slice, parameter: str) -> float:
    values = curves.levels(line.runs, parameter, line.moving).values
    return float(values[-1] / max(values[0], 0.5))


def _figure(cohort: Frame, line: Slice, parameter: str) -> Figure:
    along = curves.levels(line.runs, parameter, line.moving)
    drawn = {curves.TIME: curves.series(line.runs, along, curves.TIME)}
    memory = curves.series(line.runs, along, curves.MEMORY)
    if any((one.points.y >= _LEAST_MEMORY).any() for one in memory):
        drawn[curves.MEMORY] = memory
    size = curves.series(line.runs, along, curves.MODEL_SIZE)
    if any(np.nansum(one.points.y) for one in size):
        drawn[curves.MODEL_SIZE] = [*size, *_pattern_model(line.runs, along)]
    panels = [Plot(Axis(AXES[parameter]), measure.axis, own) for measure, own in drawn.items() if own]
    family = cohort.first("cohort")
    caption = f"{family}, against {SYMBOLS[parameter]}. {describe(cohort, line, (parameter,))}"
    return Figure(f"{family}-{parameter}", caption, panels)


def _pattern_model(runs: Frame, along: curves.Levels) -> Iterator[Series]:
    """Yield the columns of the paper's model, for scale, unless it ran or would dwarf all else."""
    caches = runs.numbers("caches")
    if caches.max() <= _MOST_CACHES_FOR_SCALE and not runs.has("method", "pattern").any():
        columns = runs.numbers("contents") * (2**caches + caches)
        middle = plain_medians(along.of_run, columns)
        yield Series("the paper's model", Points.exactly(along.values, middle), stroke=Stroke.BOUND)


def describe(cohort: Frame, part: Slice, parameters: tuple[str, ...]) -> str:
    """Say what moves in a slice, what moves along with it, and what the medians are taken over."""
    share = counted(len(cohort), "run")
    share = f"all {share}" if len(part.runs) == len(cohort) else f"{len(part.runs):,} of the family's {share}"
    if part.moving == parameters:
        return (
            f"No setting moves {listed([SYMBOLS[name] for name in parameters])} alone: these are {share}, "
            "however they differ."
        )
    others = [name for name in SYMBOLS if name not in parameters]
    along = [SYMBOLS[name] for name in others if _spread(part, name) >= _LEAST_SPREAD]
    moved = f"Swept by {listed([key_of(name) for name in part.moving])}"
    moved += f", which also {'moves' if len(part.moving) == 1 else 'move'} {listed(along)}" if along else ""
    held = [
        f"{key_of(name)}={shortened(str(part.runs.first(name)), 30)}"
        for name in cohort.varying(settings_of(cohort))
        if part.runs.count(name) == 1 and part.runs.first(name) is not None
    ]
    share += f", at {listed(held)}" if 0 < len(held) <= _MOST_HELD else ""
    pooled = [key_of(name) for name in part.others()] + (["seeds"] if part.runs.count("seed") > 1 else [])
    sentence = f"{moved}; {share}{f', with medians over {listed(pooled)}' if pooled else ''}."
    return " ".join([sentence, *derived_settings(part.runs)])
