"""Part files: rows with their solutions and logs, as workers write them.

A batch keeps its rows in an open part, which it replaces with a longer one each second, and closes
at its end. A closed part is never changed, and its name starts with its level. Small ones are merged
into one of the next level, and removed only once that is on disk, so a row can be in two parts for a
while but never in none.
"""

import itertools
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from pipeline.store import files, schema

FOLDER = "parts"

_MERGE_COUNT, _MOST_AT_ONCE = 32, 256
_SMALL_BYTES = 2**20
_MERGED_BYTES = 2**27
_GROUP_ROWS = 2048
_OPEN_BYTES = 2**20
# A batch with this many rows gets the last level at once: merging costs the driver time for each row.
_LAST_LEVEL, _MANY_ROWS = 3, 500


def listing(folder: Path) -> list[Path]:
    return sorted((folder / FOLDER).glob("[!.]*.parquet"))


def _new_name(level: int) -> str:
    return f"{level}-{secrets.token_hex(10)}.parquet"


def save(folder: Path, table: pa.Table, level: int = 0) -> Path:
    """Write a closed part."""
    path = folder / FOLDER / _new_name(level)
    files.save(path, files.encode(table, _GROUP_ROWS))
    return path


class OpenPart:
    """One file for all the saves of a batch, so that the driver has few to merge."""

    def __init__(self, folder: Path, batch: str) -> None:
        self._folder = folder
        # Dask repeats a batch whose worker comes back at the same address. Its earlier rows must stay.
        self._unused = (path for path in _open_paths(folder, batch) if not path.exists())
        self._paths: list[Path] = []
        self._table: pa.Table | None = None
        self._rows = 0

    def add(self, records: Sequence[Mapping[str, Any]]) -> None:
        table = schema.from_records(records)
        if self._table is None:
            files.save(path := next(self._unused), files.encode(table))
            self._paths.append(path)
        else:
            alike = table.schema == self._table.schema
            table = (pa.concat_tables if alike else schema.concatenate)([self._table, table]).combine_chunks()
            files.save(self._paths[-1], files.encode(table))
        self._rows += len(records)
        # Writing a large file again and again would cost too much, so the next rows start another.
        self._table = table if table.nbytes < _OPEN_BYTES else None

    def close(self) -> None:
        level = _LAST_LEVEL if self._rows >= _MANY_ROWS else 0
        if len(self._paths) == 1:
            close(self._paths[0], level)
        else:
            _merge(self._folder, self._paths[::-1], level)


def _open_paths(folder: Path, batch: str) -> Iterator[Path]:
    return (folder / FOLDER / f"open-{batch}-{number}.parquet" for number in itertools.count())


def left_open(folder: Path, batch: str) -> list[Path]:
    return list(itertools.takewhile(Path.exists, _open_paths(folder, batch)))


def close(path: Path, level: int = 0) -> None:
    """Let an open part be merged. If its batch still lives, that just writes the same rows again."""
    with suppress(FileNotFoundError):
        path.rename(path.with_name(_new_name(level)))


def close_all(folder: Path) -> None:
    for path in list((folder / FOLDER).glob("open-*.parquet")):
        close(path)


def merge_small(folder: Path, *, at_end: bool = False) -> None:
    """Merge small parts once enough of one level have gathered, or at the end any two fresh ones."""
    if at_end:
        close_all(folder)
    for level in range(_LAST_LEVEL):
        small = [p for p in (folder / FOLDER).glob(f"{level}-*.parquet") if p.stat().st_size < _SMALL_BYTES]
        if len(small) >= (2 if at_end and level == 0 else _MERGE_COUNT):
            _merge(folder, small, level + 1)


def _merge(folder: Path, paths: list[Path], level: int) -> None:
    while paths:
        tables: dict[Path, pa.Table] = {}
        size = 0
        while paths and size < _MERGED_BYTES and len(tables) < _MOST_AT_ONCE:
            path = paths.pop()
            with suppress(*files.DAMAGE):  # It stays where it is, and readers report it.
                tables[path] = files.open_table(path).read(use_threads=False)
                size += tables[path].nbytes
        if tables:
            save(folder, schema.concatenate(list(tables.values())), level)
        for path in tables:
            path.unlink(missing_ok=True)
