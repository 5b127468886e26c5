"""A sweep's SLURM jobs: as many as there are runs for, with a new one for each that ends."""

import itertools
import math
import re
import secrets
import shlex
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from homnc_core.errors import InputError
from pipeline.execution.clusters import slurm_commands as commands
from pipeline.execution.clusters.connection import WORKER_DIED
from pipeline.execution.clusters.slurm_commands import CommandError, Entry, JobId
from pipeline.sweep.clusters import Slurm
from pipeline.terminal import tell

_SUBMISSIONS_AT_ONCE = 10
_FRESH_SECONDS, _FIRST_LOOK_SECONDS, _QUEUE_SECONDS = 0.2, 1, 30
_PAUSED_SECONDS = 10
_MAX_FAILURES = 5
_CANCEL_TRIES = 2

# What to do about a reason for which a job pends. The first pattern that is found in it counts.
_ADVICE = {
    r"^(Priority|Resources|BeginTime|Prolog|Cleaning)$": "It starts when its turn comes.",
    r"TimeLimit|MaxWall": "It cannot start: lower cluster.walltime, or choose another cluster.queue.",
    r"PerJob|PerNode|PartitionConfig|PartitionNodeLimit|BadConstraints|MaxMemPerLimit": (
        "It cannot start: check cluster.cores, cluster.memory and cluster.directives."
    ),
    r"Invalid|NotAllowed": "It cannot start: check cluster.account, cluster.queue and cluster.directives.",
    r"^(Assoc|QOS|Max)": "A quota holds it back. If none of your jobs runs, check cluster.account.",
    r"(?i)held": "It starts after `scontrol release`.",
    r"(?i)Partition|NodeNotAvail|down|Reserv": "See `sinfo`, or choose another cluster.queue.",
    r"": "`man squeue` explains the reason.",
}
# Why a job ended, by its state or, while it is still completing, by its reason.
_ENDINGS = {
    ("TIMEOUT", "TimeLimit"): "reached its walltime. Raise cluster.walltime, or lower limits.seconds",
    ("OUT_OF_MEMORY", "OutOfMemory"): "ran out of memory. Raise cluster.memory, or set limits.memory",
    ("PREEMPTED",): "was pre-empted",
    ("NODE_FAIL", "NodeDown"): "lost its node",
    ("CANCELLED",): "was cancelled",
}


@dataclass(frozen=True)
class Worker:
    address: str
    paused: bool
    executing: bool


class Jobs:
    """A job and its worker have one name. `script` writes the job of a name, and `workers` lists by name."""

    def __init__(
        self, settings: Slurm, script: Callable[[str], str], workers: Callable[[], Mapping[str, Worker]]
    ) -> None:
        self._settings, self._script, self._workers = settings, script, workers
        self._prefix = f"homnc-{secrets.token_hex(6)}-"
        self._names = (f"{self._prefix}{number}" for number in itertools.count())
        self._jobs: dict[str, JobId] = {}
        self._unwanted: set[JobId] = set()
        self._clusters: set[str] = set()
        self._joined: set[str] = set()
        self._job_at: dict[str, JobId] = {}
        self._entries: dict[JobId, Entry] = {}
        self._said: set[str] = set()
        self._failures = 0
        self._looked = self._refused = -math.inf
        self._stalled_since: dict[str, float] = {}
        self._start = time.monotonic()

    def tend(self, demand: int, busy: Collection[str]) -> None:
        """`demand` is the number of runs that have not ended, and `busy` are the workers that have some."""
        present = self._workers()
        for name in (present.keys() & self._jobs.keys()) - self._joined:
            self._joined.add(name)
            self._job_at[present[name].address] = self._jobs[name]
            self._failures = 0
        self._cancel([name for name in self._jobs if name in self._joined and name not in present])
        self._watch_memory(present)
        self._watch_queue()
        wanted = min(self._settings.max_jobs, math.ceil(demand / self._settings.cores))
        if (surplus := len(self._jobs) - wanted) > 0:
            waiting = [name for name in reversed(self._jobs) if name not in present]
            idle = [name for name in self._jobs if name in present and present[name].address not in busy]
            self._cancel([*waiting, *idle][:surplus])
        for _ in range(min(-surplus, _SUBMISSIONS_AT_ONCE)):
            self._submit()

    def fate(self, address: str) -> str:
        """Say why the worker at that address is gone."""
        if not (job := self._job_at.get(address)):
            return WORKER_DIED
        if not self._ending(job) and time.monotonic() - self._looked > _FRESH_SECONDS:
            self._look()
        if ending := self._ending(job):
            self._once(ending, f"warning: The SLURM job {job} {ending}. Its unfinished runs start again.")
            return f"its SLURM job {job} {ending}"
        return f"{WORKER_DIED}. See the log of the SLURM job {job}"

    def cancel_all(self) -> None:
        self._unwanted |= set(self._jobs.values())
        self._jobs.clear()
        reason = "scancel was interrupted"
        try:
            for _ in range(_CANCEL_TRIES):
                failure = commands.cancel(self._unwanted)
                reason = failure or "they are still in the queue"
                if not self._look() and not failure:
                    self._unwanted.clear()
                if not self._unwanted:
                    break
        finally:
            if self._unwanted:
                lines = "; ".join(map(shlex.join, commands.cancel_commands(self._unwanted)))
                tell(f"warning: Some SLURM jobs could not be cancelled ({reason}). Cancel them with: {lines}")

    def _submit(self) -> None:
        if time.monotonic() - self._refused < _QUEUE_SECONDS:
            return
        name = next(self._names)
        try:
            job = commands.submit(self._script(name), name)
        except CommandError as error:
            self._refused = time.monotonic()
            if not self._clusters:
                raise InputError(
                    f"sbatch refused the job: {error}. Check the settings under `cluster`."
                ) from None
            # Once it has taken a job, a refusal is a quota or a busy controller, and may pass.
            self._once(
                re.sub(r"[0-9]+|homnc-\S+", "", str(error)),
                f"warning: sbatch refused a further job: {error}. The sweep goes on with {len(self._jobs)}, "
                f"and tries again every {_QUEUE_SECONDS} s. If that is a quota, lower cluster.max_jobs.",
            )
        else:
            self._jobs[name] = job
            self._clusters.add(job.cluster)

    def _cancel(self, names: Collection[str]) -> None:
        self._unwanted |= (jobs := {self._jobs.pop(name) for name in names})
        if not commands.cancel(jobs):  # After a failure, the next look at the queue finds what is left.
            self._unwanted -= jobs

    def _look(self) -> bool:
        """Read the queue, bring the unwanted jobs up to date, and say whether SLURM answered."""
        try:
            self._entries = commands.queue(self._clusters or {""})
        except CommandError as error:
            if self._jobs:
                self._once("squeue", f"warning: squeue failed ({error}), so jobs that end may go unnoticed.")
            return False
        finally:
            self._looked = time.monotonic()
        live = {job for job, entry in self._entries.items() if not entry.over}
        # An sbatch that reports a failure may have submitted its job all the same.
        marked = {job for job in live if self._prefix in self._entries[job].script}
        self._unwanted = (self._unwanted & live) | (marked - set(self._jobs.values()))
        return True

    def _watch_queue(self) -> None:
        pause = min(_QUEUE_SECONDS, max(_FIRST_LOOK_SECONDS, self._looked - self._start))
        if not self._clusters or time.monotonic() - self._looked < pause or not self._look():
            return
        commands.cancel(self._unwanted)
        for name, job in list(self._jobs.items()):
            entry = self._entries.get(job)
            if entry and not entry.over:
                self._explain(job, entry)
            elif name not in self._joined:
                del self._jobs[name]
                self._failures += 1
                if self._failures >= _MAX_FAILURES and not self._joined & self._jobs.keys():
                    raise InputError(
                        f"{self._failures} SLURM jobs in a row ended before their worker joined. The last, "
                        f"{job}, {self._ending(job) or 'failed'}. Their logs are in the results' folder "
                        "slurm/. Check cluster.python, cluster.prologue and cluster.interface."
                    )

    def _explain(self, job: JobId, entry: Entry) -> None:
        if entry.state == "SUSPENDED":
            self._once(entry.state, f"The SLURM job {job} is suspended. The clocks of its runs stand still.")
        elif entry.state == "PENDING" and entry.reason not in ("None", ""):
            advice = next(advice for pattern, advice in _ADVICE.items() if re.search(pattern, entry.reason))
            kind = entry.reason.partition(",")[0]  # A list of nodes may follow.
            self._once(kind, f"The SLURM job {job} is pending because of {entry.reason}. {advice}")

    def _ending(self, job: JobId) -> str | None:
        words = {entry.state, entry.reason} if (entry := self._entries.get(job)) else set()
        return next((ending for signs, ending in _ENDINGS.items() if words.intersection(signs)), None)

    def _watch_memory(self, present: Mapping[str, Worker]) -> None:
        """A paused worker finishes the task that it has begun, but never begins one that waits for it."""
        advice = (
            f"cluster.memory={self._settings.memory / 1e6:.0f}MB is too little. "
            "Give 300MB for the worker, and for each core 200MB and what a run needs."
        )
        if any(worker.paused for worker in present.values()):
            self._once("paused", f"warning: Dask has paused a worker, since {advice}")
        now = time.monotonic()
        stalled = [name for name, worker in present.items() if worker.paused and not worker.executing]
        self._stalled_since = {name: self._stalled_since.get(name, now) for name in stalled}
        stuck = [name for name, since in self._stalled_since.items() if now - since > _PAUSED_SECONDS]
        if stuck and len(self._stalled_since) == len(present):
            raise InputError(f"Dask has paused every worker, since {advice}")
        self._cancel([name for name in stuck if name in self._jobs])

    def _once(self, kind: str, message: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            tell(message)
