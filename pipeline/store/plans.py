"""The record of each `homnc run` into a folder: what was asked for, and what ran it."""

import hashlib
import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from homnc_core.errors import InputError
from homnc_core.formats.messages import warn
from pipeline.store import files

FOLDER = "plans"


@dataclass(frozen=True)
class Plan:
    """One start of a sweep.

    `config` is the experiment after overrides: its `blocks`, each with its `settings` and `axes`,
    and its `exclude`, `cluster` and so on. `inputs` maps the digest of each input file to its
    path. `versions` are the driver's, and `workers` has each distinct set among the workers.
    """

    overrides: list[str]
    config: dict[str, Any]
    runs: int
    inputs: dict[str, str]
    versions: dict[str, str]
    workers: list[dict[str, str]] = field(default_factory=list)
    name: str = field(default_factory=lambda: f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}-{secrets.token_hex(4)}")


def plan_path(folder: Path, plan: Plan) -> Path:
    return folder / FOLDER / f"{plan.name}.json"


def write_plan(folder: Path, plan: Plan) -> None:
    content = json.dumps({"format_version": files.FORMAT_VERSION, **vars(plan)}, indent=1)
    files.save(plan_path(folder, plan), content.encode())


def write_run_ids(folder: Path, run_ids: Sequence[str]) -> None:
    """Record which runs were asked for. The same set always goes to the same file."""
    ordered = sorted(run_ids)
    name = hashlib.sha256("".join(ordered).encode()).hexdigest()[:20]
    files.save(folder / FOLDER / f"{name}.parquet", files.encode(pa.table({"run_id": ordered})))


def read_plans(folder: Path) -> list[Plan]:
    """Return the plans, oldest first."""
    plans = []
    for path in sorted((folder / FOLDER).glob("[!.]*.json")):
        try:
            saved = json.loads(path.read_bytes())
            files.require_known(path, saved.pop("format_version"))
            plans.append(Plan(**saved))
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            _warn(path, error)
    return plans


def read_run_ids(folder: Path) -> set[str]:
    """Return the ids of the runs of all plans."""
    run_ids: set[str] = set()
    for path in (folder / FOLDER).glob("[!.]*.parquet"):
        try:
            run_ids.update(files.open_table(path).read()["run_id"].to_pylist())
        except (*files.DAMAGE, KeyError) as error:
            _warn(path, error)
    return run_ids


def _warn(path: Path, error: Exception) -> None:
    warn(f"{path} is damaged and was skipped ({error}). No result is in it.")
