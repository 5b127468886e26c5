"""The process between a worker and its children, which sees to it that none outlives the worker.

Native code can hold the interpreter for hours, so a child cannot watch for its worker's death
itself. The fork server can: its standard input is a socket that closes when the worker ends, however it
ends. It also does the slow imports once, so that a child that was killed is soon replaced.

Over the socket, the worker sends two descriptors for a new child, and later one byte to end it.
The fork server answers the byte with the child's exit code, once nothing below it is left.
"""

import ctypes
import gc
import os
import resource
import select
import signal
import socket
import sys
import warnings
from contextlib import suppress
from typing import NoReturn

import pyarrow as pa

from pipeline.execution import usage
from pipeline.execution.child import runner
from pipeline.execution.clock import Clock

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_POLL_SECONDS = 0.1


def main() -> NoReturn:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # A solver that detaches itself is handed to us and not to init, so it can still be found.
    _set_on_linux(_PR_SET_CHILD_SUBREAPER, 1)
    worker = socket.socket(fileno=os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    clock = Clock(beats := int(sys.argv[2]))
    os.close(beats)
    pa.array([])  # This imports pandas, where there is one.
    gc.freeze()  # Children then neither walk nor copy what was imported.
    with suppress(ConnectionError):
        while descriptors := socket.recv_fds(worker, 1, 2)[1]:
            code = _watch(_fork(worker, descriptors, clock), worker, clock)
            if worker.recv(1):
                worker.sendall(str(code).encode())
    os._exit(0)


def _fork(worker: socket.socket, descriptors: list[int], clock: Clock) -> int:
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        process = os.fork()  # Python warns of the libraries' idle threads, which hold no lock.
    if process:
        for descriptor in descriptors:
            os.close(descriptor)
        return process
    worker.close()
    _set_on_linux(_PR_SET_PDEATHSIG, signal.SIGKILL)
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    requests, news = descriptors
    runner.serve(requests, news, clock, modules=sys.argv[1])
    os._exit(0)


def _set_on_linux(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, int(value), 0, 0, 0)


def _watch(process: int, worker: socket.socket, clock: Clock) -> int:
    """Wait until the child ends or the worker speaks, kill what is left, and return the exit code."""
    ended = status = 0
    while ended != process:
        clock.beat()
        spoke = select.select([worker], [], [], _POLL_SECONDS)[0]
        if spoke:
            clock.rest()
            _kill([*usage.descendants(os.getpid()), process])
        ended, status = os.waitpid(process, 0) if spoke else os.waitpid(-1, os.WNOHANG)
    clock.rest()
    while descendants := usage.descendants(os.getpid()):
        _kill(descendants)
        with suppress(ChildProcessError):
            os.wait()
    return os.waitstatus_to_exitcode(status)


def _kill(processes: list[int]) -> None:
    for process in processes:
        with suppress(OSError):
            os.kill(process, signal.SIGKILL)


if __name__ == "__main__":
    main()
