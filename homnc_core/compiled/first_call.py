"""A kernel's first call: its machine code is loaded, or else compiled, while the clock is paused."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from typing import Any

import numba

from homnc_core.budget import paused
from homnc_core.compiled import compiler, interpreter, kernel_cache
from homnc_core.compiled.fingerprint import description

# A process that compiles may be suspended, or on a node that has died.
_WAIT_SECONDS = 120.0

IMPORTED: list["Kernel"] = []
_WAITING_FOR_A_MISS: list[Callable[[], None]] = []
if hasattr(os, "fork"):
    os.register_at_fork(after_in_child=_WAITING_FOR_A_MISS.clear)


class Kernel:
    def __init__(self, function: Any) -> None:
        update_wrapper(self, function)
        self.function = function
        self.code: Any = function if numba.config.DISABLE_JIT else None  # type: ignore[attr-defined]
        IMPORTED.append(self)

    def __call__(self, *arguments: Any) -> Any:
        if self.code is None:
            with paused():
                if interpreter.ALLOWANCE.is_open and not self._load():
                    with suppress(interpreter.GaveUp):
                        return interpreter.call(self.function, arguments)
                self.prepare()
        return self.code(*arguments)

    def prepare(self) -> None:
        """Load the machine code, or wait for the process that compiles it, or compile it."""
        with paused():
            if self._load():
                return
            while _WAITING_FOR_A_MISS:
                _WAITING_FOR_A_MISS.pop(0)()
            with _notice(self), kernel_cache.turn(self.name, _WAIT_SECONDS):
                if not self._load():
                    self._compile()

    def compile_unless_taken(self) -> None:
        with paused(), kernel_cache.turn(self.name, 0) as mine:
            if mine and self.code is None and not self.is_stored():
                with _notice(self):
                    self._compile()

    def is_stored(self) -> bool:
        return kernel_cache.read(self.name) is not None

    @cached_property
    def name(self) -> str:
        digest = hashlib.sha256(description(self.function).encode()).hexdigest()
        return f"{self.function.__name__}_{digest[:24]}"

    def _load(self) -> bool:
        if self.code is None and (stored := kernel_cache.read(self.name)) is not None:
            self.function.__qualname__ = self.name
            self.code = compiler.loaded(self.function, stored)
        return self.code is not None

    def _compile(self) -> None:
        del self.name  # A constant may have been set since.
        self.function.__qualname__ = self.name  # It names the symbols, and the files in numba's own cache.
        self.code, stored = compiler.compiled(self.function)
        kernel_cache.write(self.name, stored)


def compile_untaken() -> None:
    """Compile the imported kernels that no other process has taken. The largest go first, to end together."""
    for kernel in sorted(IMPORTED, key=lambda each: -len(description(each.function))):
        kernel.compile_unless_taken()


def prepare_imported() -> None:
    """Make every kernel that was imported ready, sharing the work with any process that does the same."""
    with before_compiling(compile_untaken):
        for kernel in IMPORTED:
            kernel.prepare()


@contextmanager
def before_compiling(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` once, when the block first needs a kernel that has no machine code on disk."""
    _WAITING_FOR_A_MISS.append(action)
    try:
        yield
    finally:
        with suppress(ValueError):
            _WAITING_FOR_A_MISS.remove(action)


@contextmanager
def _notice(kernel: Kernel) -> Iterator[None]:
    """Say why the first use is slow, and on a terminal how far it has got."""
    _explain_once()
    if sys.stderr is None or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    done = sum(each.is_stored() for each in IMPORTED)
    _show(f"{done} of at most {len(IMPORTED)} kernels done, now {kernel.function.__name__}")
    try:
        yield
    finally:
        _show("")


@cache
def _explain_once() -> None:
    print("homnc: compiling the solver for this machine; later runs start at once.", file=sys.stderr)


def _show(line: str) -> None:
    print(f"\r\x1b[K{line}\r", end="", file=sys.stderr, flush=True)
