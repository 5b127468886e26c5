"""The workers that are present: which may run our tasks, and which have a free thread."""

import time
from collections import Counter
from collections.abc import Mapping

from homnc_core.errors import InputError
from pipeline.execution import versions
from pipeline.terminal import tell

_MAX_FAULTS = 3
_WAIT_SECONDS = 5


class WorkerPool:
    """`present` has the threads of every worker, `accepted` those of the good ones, and `slots` their sum."""

    def __init__(self, needs_scip: bool) -> None:
        self._needs_scip = needs_scip
        self.present: dict[str, int] = {}
        self.accepted: dict[str, int] = {}
        self.slots = 0
        self._free: list[str] = []
        self._refused: dict[str, str] = {}
        self._faults: Counter[str] = Counter()
        self._last_hope = time.monotonic()
        self._any_good = False

    def update(self, present: Mapping[str, int]) -> list[str]:
        """Take the scheduler's list of workers and their threads, and return the new ones."""
        for worker in self.present.keys() - present:
            self._dismiss(worker)
            self._refused.pop(worker, None)
        newcomers = [worker for worker in present if worker not in self.present]
        self.present = dict(present)
        if self._any_good or not present or present.keys() - self._refused:
            self._last_hope = time.monotonic()
        elif time.monotonic() - self._last_hope > _WAIT_SECONDS:
            worker, reason = next(iter(self._refused.items()))
            raise InputError(
                f"Every worker was refused. {worker}: {reason}. "
                "Install the same homnc and solvers everywhere, and restart the workers."
            )
        return newcomers

    def judge(self, worker: str, answer: Mapping[str, str] | Exception) -> bool:
        """Accept or refuse a worker by its versions, or by its failure to tell them."""
        if isinstance(answer, Exception):
            reason: str | None = f"it cannot run homnc ({type(answer).__name__}: {answer})"
        else:
            reason = versions.disagreement(answer, self._needs_scip)
        if reason:
            self._refuse(worker, reason)
        else:
            self._any_good = True
            self.accepted[worker] = self.present[worker]
            self.slots += self.present[worker]
            self._free += [worker] * self.present[worker]
        return not reason

    def claim(self) -> str | None:
        return self._free.pop() if self._free else None

    def release(self, worker: str) -> None:
        """Free the thread of a task that went well."""
        self._any_good |= worker not in self._refused  # Its other threads may have failed meanwhile.
        del self._faults[worker]
        if worker in self.accepted:
            self._free.append(worker)

    def fault(self, worker: str, cause: str) -> None:
        """Free the thread of a task that failed. A broken worker must not use up the sweep's runs."""
        self._faults[worker] += 1
        if worker not in self.accepted:
            return
        self._free.append(worker)
        if self._faults[worker] >= _MAX_FAULTS:
            self._refuse(worker, f"its tasks fail ({cause})")
            self._any_good = False

    def _refuse(self, worker: str, reason: str) -> None:
        self._dismiss(worker)
        self._refused[worker] = reason
        tell(f"warning: The worker {worker} is refused: {reason}.")

    def _dismiss(self, worker: str) -> None:
        self.slots -= self.accepted.pop(worker, 0)
        self._free = [free for free in self._free if free != worker]
