"""Reading a results folder. Nothing here writes, or imports code that the folder names."""

import json
import os
import tempfile
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from homnc_core.errors import InputError
from pipeline import families
from pipeline.spec import RunSpec
from pipeline.store import attempts, computed, contradictions, files, inputs, plans
from pipeline.store.schema import DETAILS, RunStatus, concatenate

if TYPE_CHECKING:
    from homnc_core.instance import Instance


def is_results(folder: Path) -> bool:
    return os.path.isdir(folder / plans.FOLDER) or os.path.isfile(folder / attempts.RUNS)


class Results:
    """A snapshot of a sweep, finished or not.

    `rows` has each run's latest attempt, sorted by `run_id`, with contradictions marked `wrong`.
    `earlier` has the attempts before it.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self.require(self.folder)
        found = attempts.gather(self.folder)
        self._places, self.damaged = found.places, found.damaged
        latest, earlier = attempts.split(concatenate(found.tables))
        latest = contradictions.mark(latest, earlier)
        bounds = computed.least_bounds(latest)
        self.rows = computed.complete(latest, bounds)
        self.earlier = computed.complete(earlier, bounds)
        self._group: tuple[Path, range, pa.Table] | None = None

    @staticmethod
    def require(folder: Path) -> None:
        if not is_results(folder):
            raise InputError(f"There is no sweep in {folder}. Name the `out` folder of a `homnc run`.")

    @cached_property
    def plans(self) -> list[plans.Plan]:
        """Every start of the sweep, oldest first, with its resolved config and versions."""
        return plans.read_plans(self.folder)

    @cached_property
    def pending(self) -> int:
        """How many runs of any plan have no row yet."""
        return len(plans.read_run_ids(self.folder).difference(self._positions))

    @cached_property
    def lost(self) -> set[str]:
        """The runs that have a row, but whose part file is gone."""
        return {key[0] for key in self._keys if key not in self._places}

    def counts(self) -> dict[str, int]:
        """Return the number of runs by status, and as `pending`. A zero is left out."""
        found = Counter(self.rows["status"].to_pylist())
        counts = dict.fromkeys(map(str, RunStatus), 0) | found | {"pending": self.pending}
        return {status: count for status, count in counts.items() if count}

    def find(self, prefix: str) -> str:
        """Return the one `run_id` that starts so."""
        matches = [run_id for run_id in self._positions if run_id.startswith(prefix)]
        if len(matches) > 1:
            raise InputError(f"{len(matches)} runs in {self.folder} start with {prefix!r}. Give more digits.")
        if not matches:
            planned = any(run_id.startswith(prefix) for run_id in plans.read_run_ids(self.folder))
            reason = "It is still pending." if planned else "`homnc runs` lists the ids."
            raise InputError(f"{self.folder} has no result for the run {prefix!r}. {reason}")
        return matches[0]

    def row(self, run_id: str) -> dict[str, Any]:
        return dict(self.rows.slice(self._positions[run_id], 1).to_pylist()[0])

    def spec(self, run_id: str) -> RunSpec:
        """Return the run's settings, exactly as it ran."""
        return RunSpec.from_json(self._details(run_id)["spec"])

    def solution(self, run_id: str) -> dict[str, Any] | None:
        """Return what `homnc solve --json` would print, certificate included, if the run got that far."""
        saved = self._details(run_id)["solution"]
        return json.loads(saved) if saved else None

    def log(self, run_id: str) -> str:
        return self._details(run_id)["log"] or ""

    def instance(self, run_id: str) -> "Instance":
        """Return the run's instance, and raise `InputError` unless it has the row's `instance_id`."""
        spec, expected = self.spec(run_id), self.rows["instance_id"][self._positions[run_id]].as_py()
        instance = self._stored(run_id, expected) if spec.source.function else self._generated(spec)
        if expected and instance.instance_id != expected:
            raise InputError(
                f"The instance of run {run_id} in {self.folder} no longer has the id {expected}. "
                "Use the version of homnc that made the run."
            )
        return instance

    @cached_property
    def _keys(self) -> list[attempts.Key]:
        return attempts.keys(self.rows)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {run_id: position for position, run_id in enumerate(self.rows["run_id"].to_pylist())}

    def _generated(self, spec: RunSpec) -> "Instance":
        source = spec.source
        if source.family not in families.FAMILIES:
            raise InputError(f"{self.folder} names the unknown family {source.family!r}. Upgrade homnc.")
        paths = {name: self._input(source.settings[name], digest) for name, digest in source.inputs.items()}
        return families.generate(source.family, {**source.settings, **paths}, spec.seed)

    def _input(self, path: str, digest: str) -> str:
        moved = [plan.inputs[digest] for plan in reversed(self.plans) if digest in plan.inputs]
        for candidate in dict.fromkeys([path, *moved]):
            if inputs.holds(Path(candidate), digest):
                return candidate
        raise InputError(
            f"The input {path} has changed or moved since the run. Put it back, or give the sweep's "
            "command again with the new path: that records the path and repeats no run."
        )

    def _stored(self, run_id: str, instance_id: str | None) -> "Instance":
        """Read a user's family's instance from the first of its runs that kept it."""
        from homnc_core import io

        for key in self._keys_by_instance.get(instance_id, []):
            if key in self._places and (saved := self._details_at(key)["instance"]):
                with tempfile.TemporaryDirectory() as scratch:
                    path = Path(scratch, "instance.json")
                    path.write_text(saved, encoding="utf-8")
                    return io.read(path)
        raise InputError(f"{self.folder} does not hold the instance of run {run_id}.")

    @cached_property
    def _keys_by_instance(self) -> dict[str | None, list[attempts.Key]]:
        found: dict[str | None, list[attempts.Key]] = {}
        for rows in (self.rows, self.earlier):
            for instance_id, key in zip(rows["instance_id"].to_pylist(), attempts.keys(rows), strict=True):
                if instance_id:
                    found.setdefault(instance_id, []).append(key)
        return found

    def _details(self, run_id: str) -> dict[str, Any]:
        return self._details_at(self._keys[self._positions[run_id]])

    def _details_at(self, key: attempts.Key) -> dict[str, Any]:
        place = self._places.get(key)
        if place and not place[0].exists():  # A running sweep has merged it.
            self._places = attempts.gather(self.folder).places
            place = self._places.get(key)
        if place is None:
            raise InputError(
                f"The part file with the solution of run {key[0]} is missing from {self.folder}. "
                "Give the sweep's command again to repeat the run."
            )
        path, position = place
        if not (self._group and self._group[0] == path and position in self._group[1]):
            try:
                self._group = (path, *_row_group(path, position))
            except InputError:
                if path.exists():
                    raise
                return self._details_at(key)
        _, span, table = self._group
        return dict(table.slice(position - span.start, 1).to_pylist()[0])


def _row_group(path: Path, position: int) -> tuple[range, pa.Table]:
    try:
        file = files.open_table(path)
        group, span = 0, range(file.metadata.row_group(0).num_rows)
        while position not in span:
            group += 1
            span = range(span.stop, span.stop + file.metadata.row_group(group).num_rows)
        return span, file.read_row_group(group, DETAILS.names)
    except files.DAMAGE as error:
        raise InputError(
            f"{path} is damaged ({error}). Move it away and give the sweep's command again."
        ) from None
