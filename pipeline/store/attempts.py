"""Gathering every attempt that a folder holds, also while others write and merge."""

import errno
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from homnc_core.formats.messages import warn
from pipeline.store import files, parts, schema

RUNS, EARLIER = "runs.parquet", "attempts.parquet"

# A run's id, the attempt's number, and its start in microseconds.
Key = tuple[str, int | None, int | None]


@dataclass
class Attempts:
    """`tables` have each attempt at least once, and `places` the part and position of its details."""

    tables: list[pa.Table] = field(default_factory=list)
    known: set[Key] = field(default_factory=set)
    places: dict[Key, tuple[Path, int]] = field(default_factory=dict)
    damaged: list[Path] = field(default_factory=list)

    def add(self, path: Path, tries: int = 5) -> None:
        try:
            self._add(path)
        except FileNotFoundError:
            pass
        except (*files.DAMAGE, KeyError) as error:
            if tries > 1 and getattr(error, "errno", None) == errno.ESTALE:  # NFS: replaced while we read.
                return self.add(path, tries - 1)
            self.damaged.append(path)
            warn(
                f"{path} is damaged and was skipped; the rest is intact. `homnc run` makes again what "
                f"was only there. ({str(error).splitlines()[0]})"
            )

    def _add(self, path: Path) -> None:
        file = files.open_table(path)
        found = keys(file.read(["run_id", "attempt", "started"], use_threads=False))
        if not self.known.issuperset(found):
            names = [name for name in file.schema_arrow.names if name not in schema.DETAILS.names]
            self.tables.append(file.read(names, use_threads=False))
            self.known.update(found)
        if path.parent.name == parts.FOLDER and "spec" in file.schema_arrow.names:
            self.places.update((key, (path, position)) for position, key in enumerate(found))


def keys(rows: pa.Table) -> list[Key]:
    numbers = [
        rows[name].cast(pa.int64()).to_pylist() if name in rows.column_names else [None] * len(rows)
        for name in ("attempt", "started")
    ]
    return list(zip(rows["run_id"].to_pylist(), *numbers, strict=True))


def gather(folder: Path) -> Attempts:
    gathered = Attempts()
    gathered.add(folder / RUNS)
    gathered.add(folder / EARLIER)
    # A part that vanishes was merged into a new one, so list until nothing new turns up.
    # One listing can miss both names of a part that is closed meanwhile, but not two.
    seen: set[Path] = set()
    while unseen := sorted({*parts.listing(folder), *parts.listing(folder)} - seen):
        seen.update(unseen)
        for path in unseen:
            gathered.add(path)
        if all(path.exists() for path in unseen) and _settled(folder, seen):
            break
    return gathered


def _settled(folder: Path, seen: set[Path]) -> bool:
    return all(path in seen or path.name.startswith("0-") for path in parts.listing(folder))


def split(rows: pa.Table) -> tuple[pa.Table, pa.Table]:
    """Sort by run, drop repeats of an attempt (the first copy stays), and set the latest apart."""
    order = pc.sort_indices(rows, [("run_id", "ascending"), ("attempt", "ascending")]).to_numpy()
    run = rows["run_id"].combine_chunks().dictionary_encode(null_encoding="encode").indices.to_numpy()[order]
    attempt = np.array(rows["attempt"].fill_null(0).to_pylist(), np.int64)[order]
    first = (np.diff(run, prepend=-1) != 0) | (np.diff(attempt, prepend=-1) != 0)
    order, last = order[first], np.diff(run[first], append=-1) != 0
    return rows.take(order[last]), rows.take(order[~last])
