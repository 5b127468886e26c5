"""The settings of each kind of cluster."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, get_type_hints

import psutil

from homnc_core.errors import InputError, suggestion
from homnc_core.formats.messages import warn
from pipeline import setting_types as kinds
from pipeline.setting_types import BadSetting, as_typed
from pipeline.spec import Limits
from pipeline.sweep import settings

# For a job's worker to start, and for a run that is late to be killed.
_MARGIN_SECONDS, _MARGIN_SHARE = 30, 0.05
_TIME = r"(?:([0-9]{1,9})-)?([0-9]{1,9}(?::[0-9]{1,9}){0,2})"


def _matching(pattern: str, advice: str) -> kinds.Converter:
    def convert(value: Any) -> str:
        if type(value) not in (str, int) or not re.fullmatch(pattern, str(value)):
            raise BadSetting(advice)
        return str(value)

    return convert


def _lines(value: Any) -> list[str]:
    return [_line(item) for item in (value if isinstance(value, list) else [value])]


def _interface(value: Any) -> str:
    if value not in (known := list(psutil.net_if_addrs())):
        raise BadSetting(f"this machine has no such network interface. {suggestion(str(value), known)}")
    return str(value)


_line = _matching(r"[^\n\r]+", "give one line of text.")
_name = kinds.optional(_matching(r"[\w.,:@+/-]+", "give a name with no space or quote in it."))
_address = _matching(r"((tcp|tls)://)?[\w.:\[\]-]+:[0-9]{1,5}/?", "give the scheduler's, as tcp://host:8786.")
_walltime = _matching(_TIME, "give a time as SLURM takes it, such as 04:00:00.")


@dataclass(frozen=True)
class Local:
    workers: Annotated[int | None, kinds.optional(kinds.whole(1, 1024))]


@dataclass(frozen=True)
class Scheduler:
    address: Annotated[str, _address]
    tls_ca_file: kinds.InputPath
    tls_cert: kinds.InputPath
    tls_key: kinds.InputPath

    def __post_init__(self) -> None:
        secure = self.address.startswith("tls://")
        is_complete = secure and self.tls_ca_file and self.tls_cert
        if (secure or self.tls_ca_file or self.tls_cert or self.tls_key) and not is_complete:
            raise InputError(
                f"cluster.address={self.address}: TLS needs an address that starts with tls://, "
                "cluster.tls_ca_file, cluster.tls_cert and, unless that holds the key, cluster.tls_key."
            )


@dataclass(frozen=True)
class Slurm:
    queue: Annotated[str | None, _name]
    account: Annotated[str | None, _name]
    cores: Annotated[int, kinds.whole(1, 1024)]
    memory: Annotated[int, settings.memory]
    walltime: Annotated[str, _walltime]
    max_jobs: Annotated[int, kinds.whole(1, 100_000)]
    interface: Annotated[str | None, kinds.optional(_interface)]
    tls: Annotated[bool, settings.truth]
    python: Annotated[str | None, kinds.optional(_line)]
    prologue: Annotated[list[str], _lines]
    directives: Annotated[list[str], _lines]

    @property
    def seconds(self) -> float:
        """A job's time. SLURM rounds up to minutes, takes 0 for no limit, and obeys the last line."""
        lines = " ".join([f"--time={self.walltime}", *self.directives])
        days, clock = re.findall(rf"(?<!\S)(?:--time[= ]|-t) *{_TIME}", lines)[-1]
        parts = [int(part) for part in clock.split(":")]
        units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
        seconds = 86400 * int(days or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False))
        return 60 * math.ceil(seconds / 60) or math.inf


Cluster = Local | Scheduler | Slurm
_KINDS: dict[str, type[Cluster]] = {"local": Local, "scheduler": Scheduler, "slurm": Slurm}


def parse(given: Mapping[str, Any]) -> Cluster:
    """Check the settings of a cluster. `cluster.name` says which kind it is."""
    name = given.get("cluster.name")
    if not isinstance(name, str) or name not in _KINDS:
        raise InputError(
            f"cluster.name={as_typed(name)}: a cluster's config starts from one of ours. "
            f"Begin it with `defaults: [slurm, _self_]`, or one of {', '.join(_KINDS)}."
        )
    known = _settings(_KINDS[name])
    for key in given.keys() - {"cluster.name", *known}:
        owners = [other for other, kind in _KINDS.items() if key in _settings(kind)]
        advice = f"It belongs to cluster={owners[0]}." if owners else suggestion(key, known)
        raise InputError(f"{key}: cluster={name} has no such setting. {advice}")
    return _KINDS[name](*(settings.convert(key, given.get(key), known) for key in known))


def warn_of_misfits(cluster: Cluster, limits: Iterable[Limits]) -> None:
    """Warn if SLURM may end a job before a run in it has reached its own limits."""
    if not isinstance(cluster, Slurm) or not (distinct := set(limits)):
        return
    seconds = max(each.seconds or math.inf for each in distinct)
    needed = seconds * (1 + _MARGIN_SHARE) + _MARGIN_SECONDS
    if needed > cluster.seconds:
        limit, advice = "null", "Set limits.seconds well below the walltime."
        if seconds < math.inf:
            hours, minutes = divmod(math.ceil(needed / 60), 60)
            limit = f"{seconds:g}"
            advice = f"Lower limits.seconds, or raise cluster.walltime to {hours:02}:{minutes:02}:00 or more."
        warn(
            f"limits.seconds={limit} does not fit in a job's walltime of {cluster.seconds:g} s. "
            f"A run that needs so long dies with its job, and has no result. {advice}"
        )
    if (memory := cluster.cores * max(each.memory or 0 for each in distinct)) > cluster.memory:
        warn(
            f"limits.memory lets the runs of a job take {memory / 1e6:.0f}MB, and cluster.memory is "
            f"{cluster.memory / 1e6:.0f}MB. Raise it, or lower limits.memory or cluster.cores."
        )


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _settings(kind: type[Cluster]) -> dict[str, kinds.Converter]:
    hints = get_type_hints(kind, include_extras=True)
    return {f"cluster.{key}": hint.__metadata__[0] for key, hint in hints.items()}
