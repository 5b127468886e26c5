"""What the driver, a worker and its child say to each other."""

import pickle
import signal
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path
from typing import Any

from pipeline.execution import versions
from pipeline.spec import RunSpec

# Asks the child for its best allocation, because memory is running out.
MEMORY_SIGNAL = getattr(signal, "SIGUSR1", signal.SIGTERM)  # Windows lacks it, and only plans sweeps.
TOPIC = "homnc"
# A Dask task costs the driver and the scheduler some milliseconds, so it must last long.
BATCH_SECONDS = 60.0
# A batch saves its rows this often, however long it lasts.
SAVE_SECONDS = 1.0


@dataclass(frozen=True, slots=True)
class Run:
    spec: RunSpec
    attempt: int = 1

    def columns(self, user_digest: str) -> dict[str, Any]:
        """Return the row of an attempt that starts here and now, without its result."""
        return {
            **self.spec.columns(),
            **versions.machine(),
            "attempt": self.attempt,
            **versions.code(self.spec, user_digest),
            "solver_version": versions.solver_version(self.spec.options.backend),
            "started": datetime.now(UTC),
        }


_FLAT = attrgetter("attempt", *(f"spec.{each.name}" for each in fields(RunSpec)))


@dataclass(frozen=True)
class Batch:
    """Runs for one thread. `name` is its task's key, and it tells its progress every `report_seconds`."""

    name: str
    flat_runs: list[tuple[Any, ...]]
    uploads: Mapping[str, bytes]
    report_seconds: float

    @staticmethod
    def flatten(runs: Iterable[Run]) -> list[tuple[Any, ...]]:
        """Tuples are much quicker to pickle than dataclasses."""
        return list(map(_FLAT, runs))

    def run(self, position: int) -> Run:
        attempt, *spec = self.flat_runs[position]
        return Run(RunSpec(*spec), attempt)


@dataclass(frozen=True)
class Session:
    """One start of a sweep. A worker that sees `marker` shares the driver's `folder`."""

    name: str
    folder: Path
    marker: Path
    working_folder: Path
    code_version: str
    user_digest: str


@dataclass(frozen=True, slots=True)
class RunOutcome:
    status: str
    message: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass
class Reply:
    """What a batch has done since its last reply: the `outcomes` of its runs from position `start` on.

    It hands back the runs from position `end` on. `rows` are those that the worker could not write itself.
    `missing` are the digests of the inputs that the next run needs and that the worker lacks.
    """

    start: int
    end: int
    outcomes: list[RunOutcome] = field(default_factory=list)
    rows: list[dict[str, Any]] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    seconds: float = 0.0
    compiling: bool = False

    def pack(self) -> bytes:
        return zlib.compress(pickle.dumps(self), 1)

    @staticmethod
    def unpack(packed: bytes) -> "Reply":
        reply: Reply = pickle.loads(zlib.decompress(packed))
        return reply


@dataclass(frozen=True, slots=True)
class Request:
    """A run for the child. `paths` says where each input lies on this machine.

    With `last_try`, the child does it even if it has to compile first, as where no folder is writable.
    """

    spec: RunSpec
    paths: Mapping[str, str]
    user_digest: str
    last_try: bool = False


@dataclass(frozen=True, slots=True)
class Progress:
    """What the child has learnt about its run. The time limit counts from `start`, on the monotonic clock.

    The child had `bare_memory` before any run, and `memory_before` apart from this run and its instance.
    """

    columns: dict[str, Any]
    start: float
    cpu_before: float
    bare_memory: int
    memory_before: int


@dataclass(frozen=True, slots=True)
class Done:
    columns: dict[str, Any]
    warnings: tuple[str, ...]
    left_processes: bool


class Compiling:
    """The child has found that the kernels are not compiled yet."""
