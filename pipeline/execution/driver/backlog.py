"""The runs that are still to do, and the order and the batches in which they go out."""

import math
import re
from collections import Counter, deque
from collections.abc import Iterable, Sequence

from pipeline.execution.messages import BATCH_SECONDS, SAVE_SECONDS, Run, RunOutcome
from pipeline.store import RunStatus

MAX_LOSSES = 4

_MAX_BATCH = 20_000
_RUN_OVERHEAD_SECONDS = 0.0003
_MEMORY = 0.8
_SUSPICIOUS, _SAMPLE = 6, 10


class Backlog:
    def __init__(self, runs: Iterable[Run]) -> None:
        self._waiting = deque(runs)
        self._losses: Counter[str] = Counter()
        self._timed_seconds, self._timed_runs = SAVE_SECONDS / 8, 1.0
        self._first: RunOutcome | None = None
        self._failures = 0
        self._healthy = False
        self._sample: set[str] | None = None

    def __len__(self) -> int:
        return len(self._waiting)

    def take(self, free: int, most: int = _MAX_BATCH) -> list[Run]:
        """Return what a batch has time for, but no more than the share of one of the `free` threads."""
        size = min(most, _MAX_BATCH, self._runs_in(BATCH_SECONDS), math.ceil(len(self) / free))
        if not self._healthy:
            size = min(size, _SUSPICIOUS)
        batch = [self._waiting.popleft()]
        if not self._alone(batch[0]):
            while len(batch) < size and not self._alone(self._waiting[0]):
                batch.append(self._waiting.popleft())
        return batch

    def put_back(self, runs: Sequence[Run]) -> None:
        self._waiting.extendleft(reversed(runs))

    def lose(self, runs: Sequence[Run]) -> list[Run]:
        """Take back the unsaved runs of a worker that died, and return those that have lost too many."""
        reach = self._runs_in(1.5 * SAVE_SECONDS)  # It cannot have begun the later ones.
        self.put_back(runs[reach:])
        runs = runs[:reach]
        self._losses.update(run.spec.run_id for run in runs)
        self.put_back([run for run in runs if self._losses[run.spec.run_id] < MAX_LOSSES])
        return [run for run in runs if self._losses[run.spec.run_id] >= MAX_LOSSES]

    def pace(self, seconds: float, runs: int) -> None:
        """Learn how long a run takes. Older reports count less and less."""
        self._timed_seconds = _MEMORY * self._timed_seconds + seconds
        self._timed_runs = _MEMORY * self._timed_runs + runs

    def _runs_in(self, seconds: float) -> int:
        return int(seconds / (self._timed_seconds / self._timed_runs + _RUN_OVERHEAD_SECONDS)) + 1

    def note(self, run: Run, outcome: RunOutcome) -> None:
        """Watch for a sweep in which nothing can work.

        Its first runs are alike, so their failing proves little. A sample from all over goes next.
        """
        if self._healthy:
            return
        self._first = self._first or outcome
        self._failures += 1
        failed = outcome.status in (RunStatus.ERROR, RunStatus.CRASHED)
        self._healthy = not failed or _kind(outcome) != _kind(self._first)
        if self._sample is not None:
            self._sample.discard(run.spec.run_id)
        elif self._failures >= _SUSPICIOUS and not self._healthy:
            self._sample = self._bring_sample_forward()

    @property
    def common_failure(self) -> RunOutcome | None:
        """The failure that every run so far and the whole sample ended in."""
        return self._first if not self._healthy and self._sample == set() and self._waiting else None

    def _alone(self, run: Run) -> bool:
        # One loss is most likely pre-emption. After two, the run may be what kills its workers.
        return bool(self._losses) and self._losses[run.spec.run_id] > 1

    def _bring_sample_forward(self) -> set[str]:
        """Choose evenly spread runs, and one of every family and method."""
        runs = list(self._waiting)
        chosen = {step * (len(runs) - 1) // _SAMPLE for step in range(1, _SAMPLE + 1)} if runs else set()
        kinds = {(run.spec.source.family, run.spec.options.method): i for i, run in enumerate(runs)}
        chosen.update(kinds.values())
        sample = [runs[position] for position in sorted(chosen)]
        self._waiting = deque([*sample, *(run for i, run in enumerate(runs) if i not in chosen)])
        return {run.spec.run_id for run in sample}


def _kind(outcome: RunOutcome) -> tuple[str, str]:
    return outcome.status, re.sub(r"0x\w+|\d+", "", outcome.message or "")
