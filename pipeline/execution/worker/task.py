"""The Dask task: about a minute of runs, whose rows are saved every second."""

import time
from contextlib import suppress
from typing import Any

from distributed import Status, Worker, get_worker

from pipeline.execution import versions
from pipeline.execution.messages import (
    BATCH_SECONDS,
    SAVE_SECONDS,
    TOPIC,
    Batch,
    Reply,
    Request,
    Run,
    RunOutcome,
    Session,
)
from pipeline.execution.worker import workspace
from pipeline.execution.worker.supervisor import SupervisedRun, Supervisor
from pipeline.store import parts
from pipeline.store.writer import GATHER_SECONDS

_OVERDUE_SECONDS = 0.25
# The scheduler keeps its last thousand events, so larger replies travel as the task's result.
_EVENT_BYTES = 2**17


class _Stop(Exception):
    """Nobody is waiting for the run in progress any more."""


def run_batch(session: Session, batch: Batch) -> bytes:
    """Do the first of the runs, for as long as the batch lasts. Return the last `Reply`, packed."""
    if session.code_version != versions.CODE_VERSION:
        raise RuntimeError("The worker was restarted with other code.")
    worker = get_worker()
    with workspace.enter(session, worker.local_directory, batch.name) as (space, supervisor):
        space.receive(batch.uploads)
        return _Task(batch, worker, space, supervisor).run().pack()


class _Task:
    def __init__(
        self, batch: Batch, worker: Worker, space: workspace.Workspace, supervisor: Supervisor
    ) -> None:
        self._batch, self._worker, self._space, self._supervisor = batch, worker, space, supervisor
        self._reply = Reply(0, len(batch.flat_runs))
        self._begun = 0
        self._part = parts.OpenPart(space.session.folder, batch.name)
        self._unsaved: list[dict[str, Any]] = []
        self._outcomes: dict[RunOutcome, RunOutcome] = {}
        self._said_compiling = False
        # Rows that go through the driver wait there too, so they leave earlier.
        self._save_seconds = SAVE_SECONDS - (0 if space.shares_folder else GATHER_SECONDS)
        now = time.monotonic()
        self._next_save, self._next_report = now + self._save_seconds, now + batch.report_seconds
        self._deadline = now + 2 * BATCH_SECONDS

    def run(self) -> Reply:
        try:
            while self._begun < self._reply.end:
                run = self._batch.run(self._begun)
                if not (request := self._request(run)):
                    break
                self._begun += 1
                self._perform(run, request)
                if self._begun == self._reply.end or not self._carry_on():
                    break
        except _Stop:
            self._space.stopping = True
        finally:
            self._save()
            with suppress(OSError):  # The rows are safe in an open part too.
                self._part.close()
        return self._reply

    def _carry_on(self) -> bool:
        """Do what is due between two runs, and say whether to begin the next."""
        self._check_wanted()
        if (now := time.monotonic()) > self._next_save:
            self._next_save = now + self._save_seconds
            self._save()
            others_wait = bool(self._worker.state.ready)  # Such as another sweep's tasks.
            if now > self._deadline or others_wait or len(self._reply.pack()) > _EVENT_BYTES:
                return False
            self._report_if_due()
        self._heed_recall(self._begun + 1)
        return True

    def _request(self, run: Run) -> Request | None:
        inputs, digest = run.spec.inputs, self._space.session.user_digest
        found = {name: self._space.locate(*each) for name, each in inputs.items()}
        self._reply.missing = [inputs[name][1] for name, path in found.items() if path is None]
        if not self._space.has_user_code():
            self._reply.missing.append(digest)
        paths = {name: path for name, path in found.items() if path}
        return None if self._reply.missing else Request(run.spec, paths, digest)

    def _perform(self, run: Run, request: Request) -> None:
        before = run.columns(request.user_digest)
        attempt = self._supervisor.run(request, self._tick)
        row = before | attempt.columns
        self._unsaved.append(row)
        outcome = RunOutcome(str(row["status"]), row.get("message"), attempt.warnings)
        # Equal outcomes are one object, which the driver unpickles once.
        self._reply.outcomes.append(self._outcomes.setdefault(outcome, outcome))
        self._reply.seconds += row["wall_seconds"] or 0.0

    def _tick(self, attempt: SupervisedRun) -> None:
        self._check_wanted()
        if time.monotonic() > self._next_save + _OVERDUE_SECONDS:  # A long run must hold up no row.
            self._save()
            self._report_if_due()
        if attempt.compiling and not self._said_compiling:
            self._said_compiling = self._reply.compiling = True
            self._report()
        self._heed_recall(self._begun)

    def _check_wanted(self) -> None:
        task = self._worker.state.tasks.get(self._batch.name)
        abandoned = task is None or task.state == "cancelled"
        if abandoned or self._space.stopping or self._worker.status in (Status.closing, Status.closed):
            raise _Stop

    def _heed_recall(self, first_waiting: int) -> None:
        if (keep := self._space.recalls.pop(self._batch.name, None)) is not None:
            self._reply.end = first_waiting + min(keep, (self._reply.end - first_waiting) // 2)
            self._report()

    def _report_if_due(self) -> None:
        due = self._reply.outcomes and time.monotonic() > self._next_report
        if due or self._reply.rows:
            self._report()

    def _report(self) -> None:
        self._save()  # The driver must count no row that could still be lost.
        self._worker.log_event(TOPIC, {"key": self._batch.name, "reply": self._reply.pack()})
        self._reply = Reply(self._reply.start + len(self._reply.outcomes), self._reply.end)
        self._next_report = time.monotonic() + self._batch.report_seconds

    def _save(self) -> None:
        rows, self._unsaved = self._unsaved, []
        if rows and self._space.shares_folder:
            with suppress(OSError):  # The driver tries next, and reports it if the disk is at fault.
                return self._part.add(rows)
        self._reply.rows += rows
