"""The processes below another, their processor time and their resident memory."""

import os
import resource
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

_LISTS_CHILDREN = os.path.exists(f"/proc/self/task/{os.getpid()}/children")


def cpu_seconds() -> float:
    """Return the time of this process and of the subprocesses that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def descendants(process: int) -> list[int]:
    """Return the processes below that one, parents first."""
    found: list[int] = []
    with suppress(OSError, psutil.Error):
        if not _LISTS_CHILDREN:  # psutil then has to look at every process of the machine.
            return [each.pid for each in psutil.Process(process).children(recursive=True)]
        for thread in os.listdir(f"/proc/{process}/task"):
            with suppress(OSError), open(f"/proc/{process}/task/{thread}/children", "rb") as listing:
                found += map(int, listing.read().split())
    return [*found, *(further for each in found for further in descendants(each))]


def has_children() -> bool:
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return False
    return True


def resident(processes: list[int], exact_above: float) -> int:
    """Return the memory of the largest process, or the exact total if the sum is above `exact_above`.

    A sum counts twice the pages that a fork shares, and it is slow to find those that it does not.
    """
    sizes = [_total([each], lambda process: process.memory_info().rss) for each in processes]
    if sum(sizes) <= exact_above:
        return int(max(sizes, default=0))
    return int(sizes[0] + _total(processes[1:], lambda process: process.memory_full_info().uss))


def cpu_seconds_of(processes: list[int]) -> float:
    return _total(processes, lambda process: sum(process.cpu_times()[:4]))


def _total(processes: list[int], measure: Callable[[psutil.Process], float]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += measure(psutil.Process(process))
    return total
