"""Holding each run to its limits, and replacing a child that fails."""

import math
import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from homnc_core.solution import Stopped
from pipeline.execution import usage
from pipeline.execution.messages import MEMORY_SIGNAL, Compiling, Done, Progress, Request
from pipeline.execution.worker.processes import Child, ForkServer
from pipeline.spec import Limits
from pipeline.store import RunStatus

_TICK_SECONDS, _MEMORY_TICK_SECONDS = 0.1, 0.02
_WARM_UP_SECONDS = 900
_GRACE_SECONDS, _GRACE_SHARE = 2.0, 0.05
_MEMORY_WARNING_SHARE = 0.9
_MAX_REPLACEMENTS = 2
_TRIES = 3
_SENT_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGINT)

Columns = dict[str, Any]


@dataclass
class SupervisedRun:
    """A run as the supervisor sees it. Its clock starts when the child has warmed up."""

    now: Callable[[], float]
    asked: float
    columns: Columns = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    progress: Progress | None = None
    timed: bool = False
    peak: int = 0
    forked: bool = False
    compiling: bool = False
    interrupted: bool = False
    signal: int | None = None

    @property
    def seconds(self) -> float | None:
        return max(0.0, self.now() - self.progress.start) if self.progress and self.timed else None

    def hear(self, child: Child) -> None:
        for news in child.news():
            self.timed = isinstance(news, Progress)
            if isinstance(news, Compiling):
                self.compiling = True
            else:
                self.columns |= news.columns
                self.progress = news

    def memory(self, ending: Columns) -> Columns:
        """The child measures itself. What was seen from outside counts if it died, or had company."""
        own = ending.get("own_memory")
        if self.progress and self.peak and (own is None or self.forked):
            own = max(own or 0, self.peak - self.progress.memory_before)
        if own is None or not self.progress:
            return {}
        at_the_limit = self.peak if ending.get("status") == RunStatus.MEMOUT else 0
        return {"own_memory": own, "peak_memory": max(self.progress.bare_memory + own, at_the_limit)}


class Supervisor:
    """Runs one request at a time, in a child that lasts until it fails or grows."""

    def __init__(self, modules: Path, working_folder: Path) -> None:
        self._arguments = modules, working_folder
        self._fork_server: ForkServer | None = None
        self._child: Child | None = None

    def run(self, request: Request, tick: Callable[[SupervisedRun], None]) -> SupervisedRun:
        """Return the run's end, whatever it is. `tick` is called while it lasts, and may raise."""
        tries = replaced = 0
        while True:
            request = replace(request, last_try=True) if replaced >= _MAX_REPLACEMENTS else request
            try:
                attempt = self._try(request, tick)
            except BaseException:
                self.close()
                raise
            replaced, tries = replaced + (attempt is None), tries + (attempt is not None)
            # Pre-emption and `kill` can reach the child before its worker. That is not the run's fault.
            if attempt and (attempt.signal not in _SENT_FROM_OUTSIDE or tries == _TRIES):
                return attempt

    def close(self) -> None:
        child, fork_server, self._child, self._fork_server = self._child, self._fork_server, None, None
        for each in (fork_server, child):
            if each:
                each.close()

    def _try(self, request: Request, tick: Callable[[SupervisedRun], None]) -> SupervisedRun | None:
        """Return None if the child wanted to be replaced first."""
        if self._fork_server and not self._child and not self._fork_server.alive:
            self.close()
        self._fork_server = self._fork_server or ForkServer(*self._arguments)
        child = self._child = self._child or Child(self._fork_server)
        attempt = SupervisedRun(child.fork_server.clock.now, child.fork_server.clock.now())
        ending = self._follow(child, request, attempt, tick)
        log = child.fork_server.take_log()
        if ending is None:
            return None
        attempt.columns |= ending | attempt.memory(ending) | {"wall_seconds": attempt.seconds, "log": log}
        return attempt

    def _follow(
        self, child: Child, request: Request, attempt: SupervisedRun, tick: Callable[[SupervisedRun], None]
    ) -> Columns | None:
        limits = request.spec.limits
        pause = _MEMORY_TICK_SECONDS if limits.memory else _TICK_SECONDS
        next_tick = time.monotonic() + pause
        with suppress(OSError):  # A child that is dead shows below.
            child.channel.send(request)
        while not child.wait(pause):
            if time.monotonic() >= next_tick:
                attempt.hear(child)
                tick(attempt)
                if not child.fork_server.alive:
                    return self._crashed(child, attempt)
                if ending := _past_limit(limits, attempt, processes := child.fork_server.below()):
                    if attempt.progress:
                        used = usage.cpu_seconds_of(processes) - attempt.progress.cpu_before
                        ending["cpu_seconds"] = max(0.0, used)
                    self._end(child)
                    return ending
                next_tick = time.monotonic() + pause
        try:
            answer: Done | None = child.channel.recv()
        except (EOFError, OSError):
            return self._crashed(child, attempt)
        attempt.hear(child)
        if answer is None or answer.left_processes:
            self._end(child)
        if answer is None:
            return None
        attempt.warnings = answer.warnings
        return answer.columns

    def _end(self, child: Child) -> int:
        code = child.fork_server.end_child()
        self._child = None
        child.close()
        return code

    def _crashed(self, child: Child, attempt: SupervisedRun) -> Columns:
        attempt.hear(child)
        code = self._end(child)
        attempt.signal = -code if code < 0 else None
        signals = (f"signal {each.name}" for each in signal.Signals if each == -code)
        name = next(signals, f"exit status {code}")
        return {"status": RunStatus.CRASHED, "message": f"The solver's process ended with {name}."}


def _past_limit(limits: Limits, attempt: SupervisedRun, processes: list[int]) -> Columns | None:
    if (seconds := attempt.seconds) is None:
        if attempt.now() - attempt.asked < _WARM_UP_SECONDS:
            return None
        return {"status": RunStatus.ERROR, "message": f"Importing took over {_WARM_UP_SECONDS} s."}
    near = _MEMORY_WARNING_SHARE * (limits.memory or math.inf)
    resident = usage.resident(processes, exact_above=near)
    attempt.peak, attempt.forked = max(attempt.peak, resident), attempt.forked or len(processes) > 1
    if limits.memory and resident > limits.memory:
        message = f"Killed at {resident / 1e6:.0f} MB, above the limit of {limits.memory / 1e6:.0f} MB."
        return {"status": RunStatus.MEMOUT, "stopped": Stopped.MEMORY, "message": message}
    if resident > near and not attempt.interrupted:
        attempt.interrupted = True
        with suppress(OSError):
            os.kill(processes[0], MEMORY_SIGNAL)
    if limits.seconds and seconds > limits.seconds * (1 + _GRACE_SHARE) + _GRACE_SECONDS:
        stage = "solving" if "instance_id" in attempt.columns else "generating the instance"
        message = f"Killed while {stage}, above the limit of {limits.seconds:g} s."
        return {"status": RunStatus.TIMEOUT, "stopped": Stopped.TIME, "message": message}
    return None
