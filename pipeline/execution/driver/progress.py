"""What a running sweep shows on standard error: a bar in a terminal, and a line now and then in a log."""

import time
from collections import Counter
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from pipeline.execution.messages import RunOutcome
from pipeline.terminal import shown_warnings, tell

_FIRST_LINE_SECONDS, _LONGEST_PAUSE_SECONDS = 5.0, 300.0
_WAITING_SECONDS = 5
_MAX_WARNINGS = 20


class Display:
    def __init__(self, total: int) -> None:
        self.counts: Counter[str] = Counter()
        self._total = total
        self._console = Console(stderr=True, soft_wrap=True)
        self._bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
            TextColumn("{task.description}"),
            console=self._console,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("starting", total=total)
        self._said: set[str] = set()
        self._start = self._last_worker = time.monotonic()
        self._next_line = self._start + _FIRST_LINE_SECONDS

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._bar.update(self._task, completed=self.counts.total(), description=self._tally())
            self._bar.stop()

    def once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            tell(message)

    def count(self, outcome: RunOutcome) -> None:
        self.counts[outcome.status] += 1
        for warning in (each for each in outcome.warnings if each not in shown_warnings):
            many = len(self._said) > _MAX_WARNINGS and f"warning: {warning}" not in self._said
            self.once("Further warnings are in the runs' logs." if many else f"warning: {warning}")

    def workers(self, slots: int) -> None:
        """Bring the display up to date, with the number of runs that can go on at once."""
        now, done = time.monotonic(), self.counts.total()
        if slots:
            self._last_worker = now
        elif now - self._last_worker > _WAITING_SECONDS:
            self.once("Waiting for workers. Ctrl-C stops the sweep.")
        self._bar.update(self._task, completed=done, description=f"{self._tally()} on {slots} workers")
        if not self._console.is_terminal and now >= self._next_line:
            tell(f"{done}/{self._total} runs after {now - self._start:.0f} s. {self._tally()}".rstrip())
            self._next_line = now + min(now - self._start, _LONGEST_PAUSE_SECONDS)

    def _tally(self) -> str:
        return ", ".join(f"{count} {status}" for status, count in self.counts.most_common())
