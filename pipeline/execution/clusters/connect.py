"""Starting a Dask cluster, or joining one."""

import logging
import ssl
import tempfile
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, Security

from homnc_core.errors import InputError
from pipeline.execution.clusters.connection import LOOPBACK, Connection, closing
from pipeline.execution.clusters.slurm import slurm
from pipeline.sweep import clusters
from pipeline.terminal import tell

_CONNECT_SECONDS = 10
_FIRST_WATCH_SECONDS, _WATCH_SECONDS = 5, 60
# Dask logs each lost worker with a traceback. The driver says what matters itself.
_SILENCED = ("distributed", "distributed.client", "tornado.application", "asyncio")
# Workers only wait for their children, so profiling them would just take time from the runs.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1TB",  # Input files travel inside tasks.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
}


@contextmanager
def connect(cluster: clusters.Cluster, runs: int, folder: Path) -> Iterator[Connection]:
    with ExitStack() as stack:
        for logger in map(logging.getLogger, _SILENCED):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        stack.enter_context(dask.config.set(_QUIET))
        match cluster:
            case clusters.Local():
                yield stack.enter_context(_local(min(cluster.workers or clusters.usable_cores(), runs)))
            case clusters.Scheduler():
                yield stack.enter_context(_scheduler(cluster))
            case clusters.Slurm():
                yield stack.enter_context(slurm(cluster, folder))


@contextmanager
def _local(workers: int) -> Iterator[Connection]:
    """The work is in the children, so one worker in this process serves them, with a thread for each."""
    with (
        # After Ctrl-Z or a laptop's sleep, the scheduler would take its only worker for dead.
        dask.config.set({"distributed.scheduler.worker-ttl": None}),
        tempfile.TemporaryDirectory(prefix="homnc-", ignore_cleanup_errors=True) as scratch,
    ):
        cluster = LocalCluster(
            processes=False,
            n_workers=1,
            threads_per_worker=workers,
            memory_limit=0,
            local_directory=scratch,
            silence_logs=False,
            # Without all three addresses, some HTTP server listens on every interface.
            host=f"tcp://{LOOPBACK}",
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
        )
        with closing(cluster), closing(Client(cluster, set_as_default=False)) as client:
            yield Connection(client)


@contextmanager
def _scheduler(settings: clusters.Scheduler) -> Iterator[Connection]:
    address, security = settings.address.rstrip("/"), None
    if settings.tls_ca_file:
        files = {"tls_client_cert": settings.tls_cert, "tls_client_key": settings.tls_key}
        security = Security(tls_ca_file=settings.tls_ca_file, require_encryption=True, **files)
    try:
        client = Client(address, security=security, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ssl.SSLError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cluster.address={settings.address}: cannot join a Dask scheduler there ({error}). "
            "Start one with `dask scheduler`. If it has TLS, give cluster.tls_ca_file, "
            "cluster.tls_cert and cluster.tls_key."
        ) from None
    with closing(client):
        yield Connection(client, stalled=_PauseWatch(client).stalled)


class _PauseWatch:
    """Finds the workers that Dask has paused. They are silent, and never begin the tasks sent to them."""

    def __init__(self, client: Client) -> None:
        self._client, self._start = client, time.monotonic()
        self._next = self._start + _FIRST_WATCH_SECONDS
        self._idle: set[str] = set()
        self._stalled: set[str] = set()
        self._told = False

    def stalled(self) -> Collection[str]:
        if (now := time.monotonic()) >= self._next and (scheduler := self._client.scheduler):
            with suppress(OSError):  # The driver reports a scheduler that is slow or gone.
                self._note(self._client.sync(scheduler.identity, n_workers=-1, callback_timeout=1)["workers"])
            pause = _FIRST_WATCH_SECONDS if self._idle else min(now - self._start, _WATCH_SECONDS)
            self._next = now + pause
        return self._stalled

    def _note(self, workers: Mapping[str, Any]) -> None:
        paused = {address: each["metrics"] for address, each in workers.items() if each["status"] == "paused"}
        idle = {address for address, own in paused.items() if not own.get("task_counts", {}).get("executing")}
        # The counts are those of the last heartbeat, so it takes two looks to be sure.
        self._stalled, self._idle = idle & self._idle, idle
        if self._stalled and not self._told:
            self._told = True
            tell(
                f"warning: Dask has paused the worker {min(self._stalled)}, which is near its memory limit. "
                "It gets no runs until it resumes. Start it with a higher --memory-limit, or with 0 for none."
            )
