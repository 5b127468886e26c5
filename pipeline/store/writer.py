"""Writing a results folder: the driver's side, and `collect`."""

import errno
import fcntl
import math
import os
import platform
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from homnc_core.errors import InputError
from homnc_core.formats.messages import warn
from pipeline.store import attempts, files, parts, plans, schema
from pipeline.store.results import Results

# The driver writes at most one part in this time, however many workers hand it rows.
GATHER_SECONDS = 0.25

_DRAFT_SECONDS = 600


def collect(folder: Path) -> Results:
    """Bring `runs.parquet` and `attempts.parquet` up to date, and return what they hold."""
    Results.require(folder)
    # Without the lock, a slow `collect` could replace a finished sweep's table with an older one.
    with files.writing(folder), _lock(folder / ".collect.lock", wait=True):
        results = Results(folder)
        for path in results.damaged:
            if path.parent == folder:
                _set_aside(path)
        # In this order, a superseded attempt is never in neither file.
        files.save(folder / attempts.EARLIER, files.encode(results.earlier))
        files.save(folder / attempts.RUNS, files.encode(results.rows))
    return results


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Create the folder, and be its only driver. The system frees the lock of one that dies."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"out={folder} is a file. Name a folder.")
    if os.path.exists(folder / attempts.RUNS) and not os.path.isdir(folder / plans.FOLDER):
        raise InputError(f"{folder} has a {attempts.RUNS} but is not a sweep's folder. Choose another `out`.")
    path = folder / ".driver.lock"
    new = [place for place in (folder, *folder.parents) if not os.path.exists(os.path.realpath(place))]
    with files.writing(folder):
        for name in (plans.FOLDER, parts.FOLDER):
            (folder / name).mkdir(parents=True, exist_ok=True)
    with _lock(path, wait=False):
        with files.writing(folder):
            path.write_text(f"process {os.getpid()} on {platform.node()}")
        try:
            yield
        finally:
            if folder in new and _is_empty(folder / plans.FOLDER):  # It never started, so it leaves nothing.
                shutil.rmtree(folder, ignore_errors=True)
                for parent in new[1:]:
                    with suppress(OSError):
                        parent.rmdir()


@contextmanager
def _lock(path: Path, wait: bool) -> Iterator[None]:
    with files.writing(path.parent):
        file = path.open("a+", errors="replace")
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                file.seek(0)
                raise InputError(
                    f"Another `homnc run` ({file.read(200)}) is using {path.parent}. "
                    "Wait for it, stop it, or choose another `out`."
                ) from None
            warn(f"The file system of {path.parent} has no locks, so take care to run one sweep at a time.")
        yield


def _is_empty(folder: Path) -> bool:
    try:
        return not os.listdir(folder)
    except OSError:
        return False


def _set_aside(path: Path) -> None:
    with suppress(FileNotFoundError):
        path.rename(path.with_name(f"{path.name}.{time.time_ns()}.damaged"))


class Writer:
    """What a driver writes while it holds the folder."""

    def __init__(self, folder: Path, plan: plans.Plan) -> None:
        self._folder, self._plan = folder, plan
        self.marker = plans.plan_path(folder, plan)
        self._rows: list[Mapping[str, Any]] = []
        self._next_flush = 0.0

    def begin(self, run_ids: Sequence[str], damaged: Sequence[Path]) -> None:
        """Record the plan, and clear away what earlier trouble has left."""
        with files.writing(self._folder):
            for path in damaged:
                _set_aside(path)
            parts.close_all(self._folder)
            for place in (".", plans.FOLDER, parts.FOLDER):
                for draft in (self._folder / place).glob(files.DRAFTS):
                    with suppress(FileNotFoundError):
                        if time.time() - draft.stat().st_mtime > _DRAFT_SECONDS:
                            draft.unlink()
            plans.write_run_ids(self._folder, run_ids)
            plans.write_plan(self._folder, self._plan)

    def record_worker(self, versions: dict[str, str]) -> None:
        if versions not in self._plan.workers:
            self._plan = replace(self._plan, workers=[*self._plan.workers, versions])
            with files.writing(self._folder):
                plans.write_plan(self._folder, self._plan)

    def add(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Take rows for the next `flush`."""
        self._rows += rows

    def flush(self) -> None:
        if self._rows:
            self._next_flush = time.monotonic() + GATHER_SECONDS
            with files.writing(self._folder):
                parts.save(self._folder, schema.from_records(self._rows))
            self._rows = []

    def flush_if_due(self) -> float:
        """Return the seconds after which to call this again."""
        if self._rows and (wait := self._next_flush - time.monotonic()) > 0:
            return wait
        self.flush()
        return math.inf

    def recover(self, batch: str) -> list[dict[str, Any]]:
        """Close the open parts of a batch that died, and return each row's id, status and message."""
        rows = []
        with files.writing(self._folder):
            paths = parts.left_open(self._folder, batch)
        for path in paths:
            with suppress(*files.DAMAGE):  # Then its runs are made again.
                rows += files.open_table(path).read(["run_id", "status", "message"]).to_pylist()
                parts.close(path)
        return rows

    def merge(self, at_end: bool = False) -> None:
        with files.writing(self._folder):
            parts.merge_small(self._folder, at_end=at_end)

    @contextmanager
    def merging(self) -> Iterator[Callable[[], None]]:
        """Yield a function that starts a merge in a thread, so that no worker waits for one.

        It raises what the last merge raised, and does nothing while that one lasts.
        """
        thread = ThreadPoolExecutor(1)
        last = thread.submit(self.merge)

        def start() -> None:
            nonlocal last
            if last.done():
                last.result()
                last = thread.submit(self.merge)

        with thread:
            yield start
