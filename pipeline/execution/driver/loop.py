"""The driver's loop: one batch in flight for each thread of each accepted worker.

Every task is pinned to its worker. Dask then neither hands it to a refused worker nor repeats it
behind our back, and when a worker dies we know exactly which runs were there.

A batch is long, because each task costs processor time here and at the scheduler. So that no thread
idles while runs wait in another's batch, the driver recalls runs once it has none left itself.
"""

import heapq
import itertools
import math
import pickle
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Future

from homnc_core.errors import InputError
from homnc_core.formats.messages import warn
from pipeline.execution import versions
from pipeline.execution.clusters.connection import Connection
from pipeline.execution.driver import uploads
from pipeline.execution.driver.backlog import MAX_LOSSES, Backlog
from pipeline.execution.driver.interruption import Interruption
from pipeline.execution.driver.progress import Display
from pipeline.execution.driver.workers import WorkerPool
from pipeline.execution.messages import SAVE_SECONDS, TOPIC, Batch, Reply, Run, RunOutcome, Session
from pipeline.execution.worker import workspace
from pipeline.execution.worker.task import run_batch
from pipeline.store import RunStatus
from pipeline.store.writer import Writer
from pipeline.sweep.sweep import Sweep

# Polls get rarer while no worker comes or goes. Each costs time for every worker, so many add a pause.
_POLL_SECONDS, _CALM_POLL_SECONDS, _PAUSE_FOR_A_WORKER = 0.5, 2.0, 0.005
_REPORTS_A_SECOND, _LONGEST_SILENCE_SECONDS = 4, 15.0
_RECALL_SECONDS = 0.2
_FEW_RUNS = 64
_WAKE_SECONDS = 0.25
_ANSWER_SECONDS = 3


@dataclass(frozen=True)
class _Call:
    """Unpickling this makes the call, so that Dask carries only bytes.

    A task that names our code would make a worker without homnc exit, with no word to the driver.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _gone(cause: str) -> InputError:
    return InputError(
        f"The Dask scheduler is gone ({cause}). Every finished run is safe. "
        "See that the scheduler runs, and give the same command again."
    )


@dataclass
class _SentBatch:
    """A batch at a worker, and how much of it the driver has dealt with."""

    worker: str
    runs: list[Run]
    future: Future
    counted: int = 0
    next_recall: float = 0.0

    @property
    def left(self) -> int:
        """How many runs it had not finished at its last reply."""
        return len(self.runs) - self.counted


@dataclass
class Driver:
    connection: Connection
    sweep: Sweep
    session: Session
    backlog: Backlog
    pool: WorkerPool
    writer: Writer
    display: Display

    def __post_init__(self) -> None:
        self.client = self.connection.client
        # Dask's threads only put work here. All of it is done in the thread that calls `run`.
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._batches: dict[str, _SentBatch] = {}
        self._version_checks: dict[str, Future] = {}
        # A sum over all batches is kept, so that a batch costs the same however many there are.
        self._in_flight = 0
        self._most: dict[str, int] = {}
        self._asked: set[str] = set()
        self._wanted: defaultdict[str, set[str]] = defaultdict(set)
        self._pause, self._next_recall = _POLL_SECONDS, 0.0
        self._stream = self.client.scheduler_comm
        self._keys = (f"homnc-{self.session.name}-{number}" for number in itertools.count())

    @property
    def demand(self) -> int:
        """How many threads could be kept busy."""
        return len(self.backlog) + max(self._in_flight, len(self._batches))

    def run(self, stop: Interruption) -> None:
        """Return when every run has a row, when all runs fail alike, or when asked to stop."""
        self.client.subscribe_topic(TOPIC, lambda event: self._inbox.put(partial(self._on_event, event[1])))
        with self.writer.merging() as merge, ExitStack() as afterwards:
            afterwards.callback(self.writer.flush)
            afterwards.callback(self._end_session)
            next_poll = 0.0
            while (self.backlog or self._batches) and not self.backlog.common_failure and stop.signal is None:
                self._check_connection()
                if time.monotonic() >= next_poll:
                    self._poll_workers()
                    self.connection.tend(self.demand, {batch.worker for batch in self._batches.values()})
                    merge()
                    next_poll = time.monotonic() + self._pause + _PAUSE_FOR_A_WORKER * len(self.pool.present)
                self._dispatch()
                self._recall()
                self._handle_next()

    def _check_connection(self) -> None:
        """A client that loses its stream hears no more reports, even if Dask connects it again."""
        stream = self.client.scheduler_comm
        if stream is None or stream is not self._stream or stream.closed():
            raise _gone("the connection to it broke")

    def _handle_next(self) -> None:
        with suppress(Empty):
            self._inbox.get(timeout=min(_WAKE_SECONDS, self.writer.flush_if_due()))()

    def _submit(self, worker: str, key: str, call: _Call, handle: Callable[[str, Any], None]) -> Future:
        """Have `handle` called with the key and the result or exception. Fetching must not block the loop."""
        task = pickle.dumps(call)
        future = self.client.submit(pickle.loads, task, key=key, workers=[worker], allow_other_workers=False)

        async def fetch() -> None:
            try:
                result = await future
            except Exception as error:
                result = error
            self._inbox.put(partial(handle, key, result))

        assert self.client.loop
        self.client.loop.add_callback(fetch)
        return future

    def _poll_workers(self) -> None:
        try:
            present = self.client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except TimeoutError:  # Waiting any longer would leave Ctrl-C unheard.
            return self.display.once("The Dask scheduler is slow to answer. The sweep waits for it.")
        except Exception as error:
            raise _gone(str(error)) from None
        stalled = self.connection.stalled()
        present = {worker: threads for worker, threads in present.items() if worker not in stalled}
        calm = present == self.pool.present and self._batches
        self._pause = min(1.5 * self._pause, _CALM_POLL_SECONDS) if calm else _POLL_SECONDS
        for worker in self.pool.update(present):
            call, handle = _Call(versions.versions, ()), partial(self._on_versions, worker)
            self._version_checks[worker] = self._submit(worker, next(self._keys), call, handle)
        for worker in self._version_checks.keys() - present:
            self._version_checks.pop(worker).cancel()
        for key in [key for key, batch in self._batches.items() if batch.worker not in present]:
            if (worker := self._batches[key].worker) in stalled:
                self.backlog.put_back(self._withdraw(key))  # The runs are not to blame.
            else:
                self._lose(key, self.connection.fate(worker))
        self.display.workers(self.pool.slots)

    def _on_versions(self, worker: str, key: str, answer: dict[str, str] | Exception) -> None:
        if worker in self._version_checks and self._version_checks[worker].key == key:
            del self._version_checks[worker]
            if self.pool.judge(worker, answer) and not isinstance(answer, Exception):
                self.writer.record_worker(answer)
                self._wanted[worker].add(self.session.user_digest)

    def _dispatch(self) -> None:
        while self.backlog and (worker := self.pool.claim()):
            share = math.ceil(self.demand / self.pool.slots)
            free = max(1, self.pool.slots - len(self._batches))
            key, runs = next(self._keys), self.backlog.take(free, min(share, self._most.get(worker, share)))
            self._in_flight += len(runs)
            silence = min(_LONGEST_SILENCE_SECONDS, max(SAVE_SECONDS, self.pool.slots / _REPORTS_A_SECOND))
            sent = {digest: uploads.pack(digest, self.sweep) for digest in self._wanted.pop(worker, ())}
            call = _Call(run_batch, (self.session, Batch(key, Batch.flatten(runs), sent, silence)))
            self._batches[key] = _SentBatch(worker, runs, self._submit(worker, key, call, self._on_result))

    def _recall(self) -> None:
        """For each idle thread, ask one of the longest batches to hand back runs."""
        if self.backlog or (now := time.monotonic()) < self._next_recall:
            return
        self._next_recall, slots = now + _RECALL_SECONDS, self.pool.slots
        batches, asked = self._batches, self._asked
        due = (key for key, batch in batches.items() if batch.next_recall <= now)
        long = [key for key in due if batches[key].left > 1 and batches[key].worker not in asked]
        chosen: dict[str, list[str]] = {}
        for key in heapq.nlargest(slots - len(batches), long, lambda key: batches[key].left):
            batches[key].next_recall = now + SAVE_SECONDS  # A batch that has not begun does not hear it.
            chosen.setdefault(batches[key].worker, []).append(key)
        assert self.client.loop
        for worker, keys in chosen.items():
            asked.add(worker)
            self.client.loop.add_callback(self._ask, worker, keys, self.demand // slots)

    async def _ask(self, worker: str, keys: list[str], keep: int) -> None:
        """A worker gets one recall at a time, because more would make a slow one slower still."""
        with suppress(Exception):  # The next poll deals with a worker or a scheduler that is gone.
            await self.client.run(workspace.recall, self.session.name, keys, keep, workers=[worker])
        self._inbox.put(partial(self._asked.discard, worker))

    def _on_event(self, event: dict[str, Any]) -> None:
        if batch := self._batches.get(event["key"]):
            self._absorb(batch, Reply.unpack(event["reply"]))

    def _on_result(self, key: str, result: bytes | Exception) -> None:
        if key not in self._batches:
            return
        if isinstance(result, Exception):
            cause = f"{type(result).__name__}: {result}"
            self.pool.fault(self._batches[key].worker, cause)
            return self._lose(key, cause)
        batch, reply = self._batches.pop(key), Reply.unpack(result)
        self._absorb(batch, reply)
        # A worker whose batches end early, as for a missing input, gets short ones until they stop doing so.
        if batch.left or batch.worker in self._most:
            self._most[batch.worker] = 2 * batch.counted + _FEW_RUNS
        self._take_back(batch, batch.counted)
        self._wanted[batch.worker].update(reply.missing)
        self.pool.release(batch.worker)

    def _absorb(self, batch: _SentBatch, reply: Reply) -> None:
        self.writer.add(reply.rows)
        outcomes = reply.outcomes[batch.counted - reply.start :]  # A batch that Dask repeats starts at 0.
        runs = batch.runs[batch.counted : batch.counted + len(outcomes)]
        for run, outcome in zip(runs, outcomes, strict=False):
            self._count(run, outcome)
        batch.counted += len(runs)
        self._in_flight -= len(runs)
        if reply.outcomes:
            self.backlog.pace(reply.seconds, len(reply.outcomes))
        if reply.end < len(batch.runs):
            self._take_back(batch, max(reply.end, batch.counted))
            batch.next_recall = 0.0
        if reply.compiling:
            self.display.once(
                "The first use compiles the solver, which can take a minute. This is done once."
            )

    def _take_back(self, batch: _SentBatch, first: int) -> None:
        self.backlog.put_back(batch.runs[first:])
        self._in_flight -= len(batch.runs) - first
        del batch.runs[first:]

    def _count(self, run: Run, outcome: RunOutcome) -> None:
        self.backlog.note(run, outcome)
        self.display.count(outcome)

    def _withdraw(self, key: str) -> list[Run]:
        """Give up a batch, and return those of its runs that have no saved row."""
        batch = self._batches.pop(key)
        batch.future.cancel()
        self._in_flight -= batch.left
        saved = {row["run_id"]: RunOutcome(row["status"], row["message"]) for row in self.writer.recover(key)}
        unsaved = []
        for run in batch.runs[batch.counted :]:
            if found := saved.get(run.spec.run_id):
                self._count(run, found)
            else:
                unsaved.append(run)
        return unsaved

    def _lose(self, key: str, cause: str) -> None:
        outcome = RunOutcome(RunStatus.CRASHED, f"Failed after {MAX_LOSSES} tries. The last time, {cause}.")
        for run in self.backlog.lose(self._withdraw(key)):
            row = run.columns(self.session.user_digest) | {"host": None, "processor": None}
            self.writer.add([row | {"status": outcome.status, "message": outcome.message}])
            self._count(run, outcome)

    def _end_session(self) -> None:
        """Have the workers hand in what they have finished, and end their children."""
        if not (workers := list(self.pool.accepted)) or self.client.status != "running":
            return
        deadline = time.monotonic() + _ANSWER_SECONDS
        try:
            self.client.run(
                workspace.leave,
                self.session.name,
                workers=workers,
                on_error="ignore",
                callback_timeout=_ANSWER_SECONDS,
            )
        except Exception as error:
            warn(f"Not every worker heard that the sweep has ended: {error!r}")
        while self._batches and time.monotonic() < deadline:
            self._handle_next()
