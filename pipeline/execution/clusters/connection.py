"""What every kind of cluster gives the driver, and what the kinds share."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client

LOOPBACK = "127.0.0.1"
WORKER_DIED = "its worker died"

_CLOSE_SECONDS = 5


@dataclass(frozen=True)
class Connection:
    """`tend` is told, now and then, how many runs could go on at once and which workers are busy.

    `fate` says why the worker at an address is gone. `stalled` gives the workers that are there, but
    neither work on a task nor will begin one.
    """

    client: Client
    tend: Callable[[int, Collection[str]], None] = lambda demand, busy: None
    fate: Callable[[str], str] = lambda worker: WORKER_DIED
    stalled: Callable[[], Collection[str]] = tuple


@contextmanager
def closing(resource: Any) -> Iterator[Any]:
    """Close a client or a cluster, without waiting for one that is past answering."""
    try:
        yield resource
    finally:
        with suppress(OSError, RuntimeError):
            resource.close(timeout=_CLOSE_SECONDS)
