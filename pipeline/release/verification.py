"""Checking a release, which is data from a stranger.

Only regular files found inside the folder are opened, and nothing that they name is imported.
"""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from homnc_core import parameters
from homnc_core.checker import check
from homnc_core.checker.faults import shown
from homnc_core.errors import InputError, RefusedError
from homnc_core.formats import solutions
from homnc_core.instance import Instance
from homnc_core.methods import OURS
from homnc_core.solution import Claims, Status
from pipeline import families
from pipeline.release import checksums, instances, layout, optima, recorded
from pipeline.release.optima import Entry, State

_LEAST_SECONDS = 10.0


@dataclass
class Findings:
    """`faults` are what is false or not as released. `notes` are what was skipped or left unconfirmed."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    states: Counter[State] = field(default_factory=Counter)
    generated: int = 0
    solved: int = 0

    def fault(self, place: str, *faults: str) -> None:
        self.faults += [f"{place}: {what}" for what in faults]


def verify(folder: Path, rerun: bool = False, progress: Callable[[str], None] | None = None) -> Findings:
    if not any(os.path.lexists(folder / place) for place in (layout.MANIFEST, layout.CHECKSUMS)):
        raise InputError(f"There is no release in {folder}. Name a folder that `homnc release` wrote.")
    findings = Findings()
    try:
        found = checksums.listing(folder)
        damage = list(checksums.faults(found))
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}. Fix that first.") from None
    for place, what in damage:
        findings.fault(place, what)
    is_intact = layout.MANIFEST in found.files.keys() - dict(damage).keys()
    if is_intact and not layout.version_of(found.files[layout.MANIFEST]):
        findings.fault(layout.MANIFEST, "is not JSON with a format_version.")
    release = _Release(found.files, {place for place, _ in damage}, findings)
    for position, entry in enumerate(release.entries, 1):
        instance = release.check(entry)
        if rerun and instance:
            if progress:
                progress(f"{position} of {len(release.entries)}: {entry.name}")
            _generate_again(entry, findings)
            _solve_again(entry, instance, (release.runs or {}).get(entry.instance_id, []), findings)
    if rerun:
        findings.notes += _skipped(release.entries, release.runs or {})
    return findings


class _Release:
    """The table and the runs. `reported` are the places that their checksums have already faulted."""

    def __init__(self, files: dict[str, Path], reported: set[str], findings: Findings) -> None:
        self._files, self._reported, self._findings = files, reported, findings
        self.entries: list[Entry] = []
        self.runs: dict[str | None, list[recorded.Run]] | None = None
        with self._reading(layout.RUNS):
            self.runs = recorded.by_instance(self._path(layout.RUNS))
        with self._reading(layout.OPTIMA):
            self.entries = optima.decode(self._path(layout.OPTIMA).read_bytes(), "the table")
            self._check_completeness()

    def check(self, entry: Entry) -> Instance | None:
        """Check all that is said of one instance, and return it if it can be read."""
        self._findings.states[entry.state] += 1
        instance, mean = None, None
        with self._reading(place := layout.instance_place(entry.name)):
            instance = instances.load(entry, self._files)
            self._findings.fault(place, *_misdescribed(entry, instance))
        with self._reading(place := layout.solution_place(entry.name, self._files)):
            claims = solutions.read_claims(self._path(place))
            self._findings.fault(place, *_misquoted(entry, claims))
            if instance:
                verdict = check(instance, claims)
                self._findings.fault(place, *verdict.faults)
                mean = verdict.mean_gain if verdict.ok else None
        if self.runs is not None:
            runs = self.runs.get(entry.instance_id, [])
            has_gains = instance is not None and instance._data.gain is not None
            self._findings.fault(layout.RUNS, *recorded.disagreements(entry, runs, mean, has_gains))
        return instance

    def _check_completeness(self) -> None:
        names, ids = {entry.name for entry in self.entries}, {entry.instance_id for entry in self.entries}
        if not len(names) == len(ids) == len(self.entries) > 0:
            self._findings.fault(layout.OPTIMA, "lists no instance, or one twice.")
        expected = {layout.CHECKSUMS, layout.CITATION, *layout.REQUIRED, *self._reported}
        expected.update(layout.instance_place(entry.name) for entry in self.entries if not entry.generated)
        expected.update(layout.solution_place(name, self._files) for name in names)
        for place in sorted(self._files.keys() - expected):
            self._findings.fault(place, f"was added: it belongs to no row of {layout.OPTIMA}.")
        for instance_id in sorted(filter(None, (self.runs or {}).keys() - ids)):
            self._findings.fault(layout.OPTIMA, f"lacks the instance {instance_id}, which has runs.")

    def _path(self, place: str) -> Path:
        if place not in self._files:
            raise FileNotFoundError
        return self._files[place]

    @contextmanager
    def _reading(self, place: str) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            if place not in self._reported:
                self._findings.fault(place, "is missing.")
        except InputError as error:
            self._findings.fault(place, str(error))


def _misdescribed(entry: Entry, instance: Instance) -> Iterator[str]:
    if instance.instance_id != entry.instance_id:
        yield f"its instance_id is not the one in {layout.OPTIMA}."
    measured = vars(parameters.measure(instance))
    for name, listed in entry.parameters.items():
        if measured[name] != listed:
            yield f"its {name} is {shown(measured[name])}, and {layout.OPTIMA} says {shown(listed)}."


def _misquoted(entry: Entry, claims: Claims) -> Iterator[str]:
    """The checker judges the solution's claims, so the table must make just the same ones."""
    if claims.rules:
        yield "it is under placement rules, so its claims are not about the instance alone."
    for name in ("value", "upper_bound", "proof"):
        if (own := getattr(claims, name)) != (listed := getattr(entry, name)):
            yield f"its {name} is {_said(own)}, and {layout.OPTIMA} says {_said(listed)}."
    if (state := State.of(entry.value, entry.upper_bound, entry.proof)) is not entry.state:
        yield f"it is {state}, and {layout.OPTIMA} says {entry.state}."
    if (claims.status is Status.OPTIMAL) != entry.closed:
        yield f"its status is {claims.status}, and {layout.OPTIMA} says {entry.state}."


def _said(claim: object) -> str:
    return str(claim) if isinstance(claim, str) else shown(claim)


def _generate_again(entry: Entry, findings: Findings) -> None:
    if instances.obstacle(entry):
        return
    place = layout.instance_place(entry.name)
    try:
        instance = families.generate(entry.family, entry.settings, entry.seed)
    except InputError as error:
        findings.fault(place, f"its settings in {layout.OPTIMA} make no instance. {error}")
        return
    findings.generated += 1
    if instance.instance_id != entry.instance_id:
        findings.fault(place, f"its family, settings and seed in {layout.OPTIMA} make another instance.")


def _solve_again(entry: Entry, instance: Instance, runs: Sequence[recorded.Run], findings: Findings) -> None:
    """Solve with `auto`, for up to twice as long as the instance's slowest run took."""
    from homnc_core.solving.solver import solve

    times = (2 * run.seconds for run in runs if run.seconds and math.isfinite(run.seconds))
    limit, place = max([_LEAST_SECONDS, *times]), layout.solution_place(entry.name)
    try:
        again = solve(Instance(replace(instance._data, target=None)), time_limit=limit)
    except RefusedError as error:
        findings.notes.append(f"Skipped solving {entry.name}. {error}")
        return
    findings.solved += 1
    if entry.upper_bound is not None and again.value > entry.upper_bound:
        findings.fault(place, f"its bound is false: solving again found the value {shown(again.value)}.")
    elif again.upper_bound is not None and again.upper_bound < entry.value:
        findings.fault(place, f"solving again gave the lower optimum {shown(again.upper_bound)}.")
    elif again.value > entry.value:
        findings.notes.append(f"Improved the open {entry.name} to {shown(again.value)}.")
    elif entry.closed and again.upper_bound != entry.value:
        findings.notes.append(f"Did not prove the optimum of {entry.name} again within {limit:.0f} s.")


def _skipped(entries: Sequence[Entry], runs: Mapping[str | None, Sequence[recorded.Run]]) -> Iterator[str]:
    for reason, count in Counter(filter(None, map(instances.obstacle, entries))).items():
        yield f"Skipped generating {count:,} of the instances: {reason}."
    methods = Counter(run.method for own in runs.values() for run in own if run.method not in OURS)
    for method, count in sorted(methods.items()):
        yield (
            f"Skipped {count:,} of the runs: their method {shown(method)} is a user's own, and was not "
            "imported."
        )
