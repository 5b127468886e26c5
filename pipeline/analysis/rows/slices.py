"""Find the runs that can share a curve or a heat map.

A median over unlike settings misleads if small values of a parameter were run with other settings than
large ones. In a slice, each value of the moving settings was run with the same values of all others.
Settings that were run with other methods are taken for another block of the experiment, and kept apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pipeline.analysis.rows.frame import Codes, Flags, Frame, combine, members
from pipeline.analysis.rows.runs import settings_of

_MOST_PER_CHOICE = 3
_MOST_BLOCKS = 6
# By default these follow another setting, but several of its values can give them the same one.
_ROUNDED_DEFAULTS = ("family_hub_caches",)

# Settings that are paired all through a cohort move as one.
_Axis = tuple[str, ...]


@dataclass(frozen=True)
class Slice:
    """Runs in which `moving` takes `steps` values: along a line, or else over a grid of two axes."""

    runs: Frame
    moving: tuple[str, ...]
    steps: int
    is_line: bool

    def others(self) -> list[str]:
        """Return the settings that vary here, but alike at each step."""
        return self.runs.varying(name for name in settings_of(self.runs) if name not in self.moving)


def slices(cohort: Frame) -> list[Slice]:
    """Return a cohort's slices, those with most steps and then most runs first."""
    setting = cohort.codes("setting")
    blocks = sorted(members(_same_sets(setting, cohort.codes("variant"))[setting]), key=len, reverse=True)
    # Settings may be paired within one block only, so each is searched by itself too.
    parts = [cohort, *map(cohort.where, blocks[:_MOST_BLOCKS] if len(blocks) > 1 else ())]
    found = [one for part in parts for one in _slices(part)]
    return sorted(found, key=lambda one: (-one.steps, -len(one.runs)))


def _slices(runs: Frame) -> Iterator[Slice]:
    points, point_of_run = runs.once_each("setting"), runs.codes("setting")
    pairs = runs.once_each("setting", "variant")
    axes = _axes(points)
    for choice in [*combinations(axes, 1), *combinations(axes, 2)]:
        moving = tuple(name for axis in choice for name in axis)
        step = combine(len(points), *(axes[axis] for axis in choice))
        context = combine(len(points), *(codes for axis, codes in axes.items() if axis not in choice))
        methods = _same_sets(context[pairs.codes("setting")], pairs.codes("variant"))
        for chosen in _alike(context, step, methods):
            steps = len(np.unique(step[chosen]))
            sides = [len(np.unique(axes[axis][chosen])) for axis in choice]
            is_line = min(sides) == steps
            # Any two settings that differ in two places would pass for a pair of axes.
            if steps > len(choice) and (is_line or (min(sides) > 1 and steps > max(sides) + 1)):
                yield Slice(runs.where(chosen[point_of_run]), moving, steps, is_line)


def _axes(points: Frame) -> dict[_Axis, Codes]:
    axes: list[list[str]] = []
    for name in sorted(points.varying(settings_of(points)), key=points.count, reverse=True):
        if axis := next((axis for axis in axes if follows(points, name, axis[0])), None):
            axis.append(name)
        else:
            axes.append([name])
    return {tuple(axis): points.codes(axis[0]) for axis in axes}


def follows(runs: Frame, name: str, leader: str) -> bool:
    """Tell whether a setting is paired with the leader, or is one whose default derives from it."""
    values = runs.count(leader)
    return runs.count(leader, name) == values and (runs.count(name) == values or name in _ROUNDED_DEFAULTS)


def _same_sets(owner: Codes, member: Codes) -> Codes:
    """Return a number for each owner, the same for those that have the same set of members."""
    count = member.max() + 1
    owner, member = np.divmod(np.unique(owner * count + member), count)
    tokens = np.random.default_rng(0).integers(2**63, size=count, dtype=np.uint64)
    signature = np.zeros(owner.max() + 1, dtype=np.uint64)
    np.add.at(signature, owner, tokens[member])
    return np.unique(signature, return_inverse=True)[1]


def _alike(context: Codes, step: Codes, methods: Codes) -> Iterator[Flags]:
    """Group the contexts by their steps and methods, and yield the points of the largest groups."""
    sizes = np.bincount(context)
    group = combine(len(sizes), _same_sets(context, step), methods)
    groups = [contexts for contexts in members(group) if sizes[contexts[0]] > 1]
    groups.sort(key=lambda contexts: (-sizes[contexts[0]], -len(contexts)))
    for contexts in groups[:_MOST_PER_CHOICE]:
        yield np.isin(context, contexts)
