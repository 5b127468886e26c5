"""Which code, which libraries and which machine made a result."""

import hashlib
import os
import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache
from importlib import metadata
from pathlib import Path

import homnc_core
import pipeline
from pipeline.spec import RunSpec

_SOLVERS = {"highs": "highsbox", "cbc": "cbcbox", "scip": "pyscipopt"}
_MUST_AGREE = ("homnc", "mip", "highsbox", "cbcbox", "topohub")
_LIBRARIES = ("mip", *_SOLVERS.values(), "numpy", "scipy", "numba", "pyarrow", "topohub")
_INFRASTRUCTURE = ("dask", "distributed", "hydra-core")
# Code that only starts a sweep, prints, or reads finished rows. A file that is not named here counts in the
# fingerprint. `*` also matches folders.
NO_PART_IN_ROWS = (
    "pipeline/analysis/*",
    "pipeline/cli/*",
    "pipeline/release/*",
    "pipeline/__main__.py",
    "pipeline/terminal.py",
    "pipeline/execution/*progress.py",
)


@cache
def _installed(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "none"


def _source_digests() -> dict[str, bytes]:
    roots = {package.__name__: Path(package.__path__[0]) for package in (homnc_core, pipeline)}
    return {
        f"{name}/{path.relative_to(root).as_posix()}": hashlib.sha256(path.read_bytes()).digest()
        for name, root in roots.items()
        for path in root.rglob("[!.]*.py")
    }


def can_change_a_row(file: str) -> bool:
    return not any(fnmatchcase(file, pattern) for pattern in NO_PART_IN_ROWS)


def _digest(files: Iterable[str]) -> str:
    listing = b"".join(f"{file}\0".encode() + _SOURCES[file] for file in sorted(files))
    return hashlib.sha256(listing).hexdigest()[:12]


# Taken at import, so that they describe the code in memory even if the files change later.
_SOURCES = _source_digests()
CODE_VERSION = f"{_installed('homnc')}+{_digest(_SOURCES)}"
_FINGERPRINT = _digest(filter(can_change_a_row, _SOURCES))


def fingerprint(user_digest: str | None) -> str:
    """Return the fingerprint of our code that can change a row, and of the user's for a run that calls it."""
    return f"{_FINGERPRINT}-{user_digest}" if user_digest else _FINGERPRINT


def code(spec: RunSpec, user_digest: str) -> dict[str, str]:
    """Return the columns that say which code makes the run in this process."""
    return {"code_version": CODE_VERSION, "fingerprint": fingerprint(user_digest if spec.functions else None)}


def versions() -> dict[str, str]:
    others = {name: _installed(name) for name in (*_LIBRARIES, *_INFRASTRUCTURE)}
    return {"homnc": CODE_VERSION, "python": platform.python_version(), **others}


def disagreement(worker: Mapping[str, str], scip: bool) -> str | None:
    """Return why a worker with those versions could give other results than this process."""
    ours = versions()
    names = [*_MUST_AGREE, *([_SOLVERS["scip"]] if scip else [])]
    differing = [name for name in names if worker.get(name) != ours[name]]
    return "; ".join(f"it has {name} {worker.get(name)}, not {ours[name]}" for name in differing) or None


def solver_version(backend: str) -> str:
    if backend == "highs" and (own := os.environ.get("PMIP_HIGHS_LIBRARY")):  # python-mip then loads that.
        return f"HiGHS from {own}"
    return f"{_SOLVERS[backend]} {_installed(_SOLVERS[backend])}"


@cache
def machine() -> dict[str, str]:
    processor = platform.machine()
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        models = (line.partition(":")[2].strip() for line in lines if "model name" in line)
        processor = next(models, processor)
    return {"host": platform.node(), "processor": processor}
