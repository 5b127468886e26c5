"""From a finished sweep to a release. Nothing in it depends on when or where it is written."""

import json
import lzma
import os
import re
import tempfile
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

import pyarrow as pa

from homnc_core import io, parameters
from homnc_core.errors import InputError, InputWarning, WrongAnswerError
from homnc_core.formats import solutions
from homnc_core.instance import Instance
from homnc_core.solution import Proof
from pipeline.release import best, card, checksums, citation, instances, layout, optima, verification
from pipeline.release.citation import Imprint
from pipeline.release.ladders import Ladders
from pipeline.release.optima import PARAMETERS, Entry, State
from pipeline.release.privacy import Redactor
from pipeline.spec import RunSpec, Source
from pipeline.store import FAILURES, Results, RunStatus, files, variants

# In a small release, a file above the first size is compressed or generated, and none may reach the second.
_LARGE_BYTES, _MOST_BYTES = 100_000, 1_000_000


def freeze(sweep: Path, out: Path, imprint: Imprint, small: bool = False) -> Counter[State]:
    """Write the release, whole and verified or not at all, and count its instances by state."""
    _require_new(out)
    results = Results(sweep)
    _require_finished(results)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".homnc-", dir=out.parent) as scratch:
            draft = Path(scratch, "release")
            _write(results, draft, imprint, small)
            findings = verification.verify(draft)
            if findings.faults:
                raise WrongAnswerError(f"A release of {sweep} would not verify. {findings.faults[0]}")
            _require_new(out)
            draft.rename(out)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{out} cannot be written: {reason}. Fix that, or give another path.") from None
    return findings.states


def _require_new(out: Path) -> None:
    if os.path.lexists(out):
        raise InputError(f"{out} exists, and a release never overwrites anything. Name a new folder.")
    layout.require_outside(out)


def _require_finished(results: Results) -> None:
    folder, counts = results.folder, results.counts()
    if not results.plans:
        raise InputError(f"{folder} has no record of a `homnc run`. Name the `out` folder of one.")
    if results.pending:
        raise InputError(
            f"The sweep in {folder} is not finished: {results.pending:,} of its runs are pending. "
            "Give its `homnc run` commands again first."
        )
    if RunStatus.WRONG in counts:
        wrong = results.rows["run_id"][results.rows["status"].to_pylist().index(RunStatus.WRONG)]
        raise InputError(
            f"The sweep in {folder} is contradicted: {counts[RunStatus.WRONG]:,} of its runs are wrong, "
            f"such as {wrong}. `homnc show` says why. Fix the cause and run them again, "
            "or run the sweep without that method into a new folder."
        )
    if not counts.keys() & {RunStatus.OPTIMAL, RunStatus.FEASIBLE}:
        raise InputError(f"No run in {folder} gave an allocation, so there is nothing to release.")
    if failed := sum(counts.get(status, 0) for status in FAILURES):
        warnings.warn(f"{failed:,} of the runs failed. The release keeps their rows.", InputWarning, 1)
    for mixture in variants.mixtures(results.rows):
        warnings.warn(f"{mixture} The release's card says so too.", InputWarning, 1)


def _without_rules(results: Results) -> pa.Table:
    """A release has its instances' own optima, of which a run under rules says nothing."""
    rows = results.rows.filter(results.rows["rules_id"].is_null())
    if ruled := len(results.rows) - len(rows):
        reason = "placement rules, and a release holds only optima without rules"
        if not set(rows["status"].to_pylist()) & {RunStatus.OPTIMAL, RunStatus.FEASIBLE}:
            raise InputError(f"Every allocation in {results.folder} was made under {reason}.")
        warnings.warn(f"{ruled:,} of the runs are left out: they are under {reason}.", InputWarning, 1)
    return rows


def _write(results: Results, folder: Path, imprint: Imprint, small: bool) -> None:
    rows = _without_rules(results)
    specs = [(known, results.spec(known.finder)) for known in best.of_each_instance(rows)]
    redactor = Redactor(results.plans, (spec.source for _, spec in specs))
    ladders, entries, uncertified = Ladders(plan.config for plan in results.plans), [], []
    for known, spec in specs:
        entry = _write_instance(results, known, spec, redactor, folder, small)
        entries.append(replace(entry, ladders=ladders.of(spec.source)))
        uncertified += [entry.name] * (entry.proof is not known.proof)
    entries.sort(key=lambda entry: (entry.family, *entry.parameters.values(), entry.name))
    rows = redactor.rows(rows)
    versions = (each for plan in results.plans for each in (plan.versions, *plan.workers))
    configs = redactor.records(plan.config for plan in results.plans)
    is_citable = bool(imprint.authors or imprint.doi)
    stated = {key: said for key, said in vars(imprint).items() if is_citable or key not in ("authors", "doi")}
    readme = card.text(imprint, entries, rows, redactor.inputs(), ladders.tests, uncertified)
    contents = {
        layout.MANIFEST: _json(layout.FORMAT_VERSION if small or is_citable else 1, **stated),
        layout.CARD: readme.encode(),
        layout.OPTIMA: optima.encode(entries),
        layout.RUNS: files.encode(rows),
        layout.CONFIG: _json(1, sweeps=configs, inputs=redactor.inputs()),
        layout.VERSIONS: _json(1, environments=redactor.records(versions)),
    }
    if is_citable:
        contents[layout.CITATION] = citation.cff(imprint)
    for place, content in contents.items():
        files.save(folder / place, content)
    checksums.write(folder)
    for place, path in checksums.listing(folder).files.items() if small else ():
        if path.stat().st_size >= _MOST_BYTES:
            warnings.warn(f"--small: {place} cannot be made smaller than 1 MB.", InputWarning, 1)


def _write_instance(
    results: Results, known: best.Best, spec: RunSpec, redactor: Redactor, folder: Path, small: bool
) -> Entry:
    """Write an instance and its best solution, and return their row of the table."""
    instance = results.instance(known.finder)
    measured = parameters.measure(instance)
    name = f"{_label(spec.source)}-{measured.caches}x{measured.contents}-{known.instance_id[:12]}"
    known = _write_solution(results, known, folder / layout.solution_place(name), small)
    entry = Entry(
        name=name,
        state=State.of(known.value, known.upper_bound, known.proof),
        value=known.value,
        upper_bound=known.upper_bound,
        proof=known.proof,
        parameters={parameter: getattr(measured, parameter) for parameter in PARAMETERS},
        family=spec.source.function or spec.source.family,
        seed=spec.seed,
        settings=redactor.settings(spec.source.settings),
        instance_id=known.instance_id,
    )
    # Where users are may be private, and is no part of the problem.
    io.write(Instance(replace(instance._data, positions=None)), path := folder / layout.instance_place(name))
    if small and path.stat().st_size > _LARGE_BYTES and not instances.obstacle(entry):
        path.unlink()
        return replace(entry, generated=True)
    return entry


def _write_solution(results: Results, known: best.Best, path: Path, small: bool) -> best.Best:
    """Return what the file claims: in a small release, it lacks a certificate that does not fit."""
    content = solutions.dumps(known.solution(results)).encode()
    if small and len(content) > _LARGE_BYTES:
        content = lzma.compress(content)
        if len(content) >= _MOST_BYTES and known.proof is Proof.CERTIFIED:
            # It was checked in exact arithmetic when the run ended, so the bound is still exact.
            return _write_solution(results, replace(known, proof=Proof.EXACT), path, small)
        path = path.with_name(path.name + layout.COMPRESSED)
    path.parent.mkdir(parents=True, exist_ok=True)
    files.save(path, content)
    return known


def _label(source: Source) -> str:
    """Return the family, the problem that it encodes or the file that it read, as part of a file's name."""
    origin = source.settings.get("problem") or source.family
    if "path" in source.inputs:
        origin = PurePath(source.settings["path"]).name.partition(".")[0]
    return re.sub("[^a-z0-9]+", "-", str(origin).lower())[:40].strip("-") or "instance"


def _json(format_version: int, **document: Any) -> bytes:
    return json.dumps({"format_version": format_version, **document}, indent=1).encode() + b"\n"
