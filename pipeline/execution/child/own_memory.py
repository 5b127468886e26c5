"""The memory that one run takes, in a process that has made others before it."""

import ctypes
import gc
import os

import psutil
import pyarrow as pa

# Giving memory back costs time, so amounts below these are left where they are.
_WORTH_TRIMMING, _WORTH_COLLECTING = 2**21, 2**25
_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)


class Meter:
    """Measures growth from a mark. Freed memory goes back to the system first, or reusing it would be free.

    `bare` is the size of the process before any run, and `marked` its size at the mark.
    """

    def __init__(self) -> None:
        try:  # They are used around every run, so they stay open.
            self._status = os.open("/proc/self/status", os.O_RDONLY)
            self._peak_reset = os.open("/proc/self/clear_refs", os.O_WRONLY)
            self._linux = bool(os.write(self._peak_reset, b"5"))
        except OSError:
            self._linux = False
        self.bare = self.marked = self._in_use = self.resident()

    def resident(self) -> int:
        return self._read(b"VmRSS:")

    def mark(self) -> None:
        resident = self.resident()
        if resident > self._in_use + _WORTH_TRIMMING:
            if (resident := self._trimmed()) > self._in_use + _WORTH_COLLECTING:
                gc.collect()
                resident = self._trimmed()
            self._in_use = resident
        if self._linux:
            os.write(self._peak_reset, b"5")
        self.marked, self._in_use = resident, min(self._in_use, resident)

    def freed(self, size: int) -> None:
        """Note that so many bytes which were in use at the mark no longer are."""
        self._in_use -= size

    def growth(self) -> int:
        """Return the most that the process has been above the mark. Off Linux, how far it is above it now."""
        return max(0, self._read(b"VmHWM:") - self.marked)

    def _trimmed(self) -> int:
        pa.default_memory_pool().release_unused()
        if _TRIM:  # Only glibc has it.
            _TRIM(0)
        return self.resident()

    def _read(self, label: bytes) -> int:
        if self._linux and (rest := os.pread(self._status, 2**14, 0).partition(label)[2]):
            return 1024 * int(rest.split(maxsplit=1)[0])
        return int(psutil.Process().memory_info().rss)
