"""Users' own families and methods: Python files in `--config-dir`."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from homnc_core.errors import InputError
from pipeline import user_frames


@dataclass(frozen=True)
class UserCode:
    """The sources as they were when the sweep started, by their place in `folder`."""

    folder: Path | None = None
    sources: Mapping[str, bytes] = field(default_factory=dict)

    @classmethod
    def gather(cls, folder: Path | None, functions: Iterable[str]) -> Self:
        """Read the folder's modules and packages, if any of the user's functions is called at all."""
        named = {function.partition(".")[0] for function in functions}
        if folder is None or not named:
            return cls()
        folder = Path(os.path.abspath(folder))
        imported = [name for name, module in list(sys.modules.items()) if _lies_in(module, str(folder))]
        named |= {name.partition(".")[0] for name in imported}
        packages = [p for p in folder.iterdir() if p.name in named or os.path.isfile(p / "__init__.py")]
        modules = [path for path in folder.glob("*.py") if path.stem != "pipeline"]  # That name is ours.
        paths = [*modules, *(path for package in packages for path in package.rglob("*.py"))]
        try:
            found = {p.relative_to(folder).as_posix(): p.read_bytes() for p in sorted(paths) if p.is_file()}
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        return cls(folder, found)

    @cached_property
    def digest(self) -> str:
        digests = [(place, hashlib.sha256(source).hexdigest()) for place, source in self.sources.items()]
        return hashlib.sha256(repr(digests).encode()).hexdigest()[:12]

    def unpack(self, target: Path) -> None:
        """Write the sources, and link the data files beside them where this machine has those."""
        for place, source in self.sources.items():
            (target / place).parent.mkdir(parents=True, exist_ok=True)
            (target / place).write_bytes(source)
        if self.folder is None:
            return
        for parent in {Path(place).parent for place in self.sources}:
            with suppress(OSError):
                for path in (self.folder / parent).iterdir():
                    link = target / parent / path.name
                    if path.name != "__pycache__" and path.suffix != ".py" and not link.exists():
                        link.symlink_to(path)


@contextmanager
def importable(folder: Path | None) -> Iterator[None]:
    """Let this process import the folder's modules for a while. They shadow no installed module."""
    if folder is None:
        yield
        return
    place, before, writes = os.path.abspath(folder), set(sys.modules), sys.dont_write_bytecode
    path = list(sys.path)
    sys.path.append(place)
    sys.dont_write_bytecode = True
    invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = writes
        sys.path[:] = path
        added = set(sys.modules) - before
        own = {name for name in added if "." not in name and _lies_in(sys.modules[name], place)}
        for name in added:
            if name.partition(".")[0] in own:
                del sys.modules[name]


def _lies_in(module: ModuleType, folder: str) -> bool:
    names = getattr(module, "__dict__", {})  # A lazy module would import whatever it is asked for.
    places = names.get("__path__") or [names.get("__file__") or ""]
    return any(os.path.dirname(place) == folder for place in places)


def load(function: str) -> Callable[..., Any]:
    """Import `module.name`, and tell in one sentence what the user's module raised."""
    from homnc_core.solving.own_method import find

    try:
        return find(function)
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and not user_frames.place(error):
            raise
        module = function.rpartition(".")[0]
        raise InputError(f"{function}: importing {module} failed: {user_frames.summary(error)}") from None


def signature(function: str) -> inspect.Signature:
    loaded = load(function)
    try:
        return inspect.signature(loaded)
    except ValueError:  # A compiled function may have no signature.
        return inspect.signature(lambda seed, **settings: None)
