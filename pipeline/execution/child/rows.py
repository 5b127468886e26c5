"""What a run's ending puts in its row: a solution, the bound of `fractional`, or a failure."""

import json
import tempfile
from pathlib import Path
from typing import Any

from homnc_core import io
from homnc_core.arrays.exact import text
from homnc_core.budget import Budget
from homnc_core.errors import InputError, RefusedError, WrongAnswerError
from homnc_core.formats import solutions
from homnc_core.instance import Instance
from homnc_core.rules import Rules, rules_id
from homnc_core.solution import Proof, Solution, Stopped
from homnc_core.solving.relaxed import relaxed
from pipeline import user_frames
from pipeline.store import RunStatus

_MESSAGE_LENGTH = 2000
_SOLUTION_COLUMNS = ("status", "stopped", "proof", "value", "upper_bound", "hit_ratio", "decision")


def solved(instance: Instance, solution: Solution, suspended: float) -> dict[str, Any]:
    saved, statistics = solutions.to_dict(solution), solution._statistics
    row = {
        **{name: saved[name] for name in _SOLUTION_COLUMNS},
        **vars(statistics),
        "stage_seconds": json.dumps(statistics.stage_seconds) if statistics.stage_seconds else None,
        "gap": solution.gap,
        "mean_gain": solution.mean_gain,
        "finished_by": solution.finished_by,
        "seconds": max(0.0, solution.seconds - suspended),
        "empty_share": _empty_share(instance, solution),
        "solution": json.dumps(saved, separators=(",", ":")),
    }
    if suspended:  # Nothing tells which of the run's stages the suspension fell in.
        row |= dict.fromkeys(name for name in vars(statistics) if name.endswith("_seconds"))
        row["message"] = f"Suspended for {suspended:.0f} s, which its times leave out."
    return row


def _empty_share(instance: Instance, solution: Solution) -> float | None:
    """Return the share of the places that could hold a content and do not. With sizes there are no places."""
    data = instance._data
    places = [min(capacity, len(data.content_names)) for capacity in data.capacity.tolist()]
    held = map(len, solution.allocation.values())
    empty = (max(0, room - copies) for room, copies in zip(places, held, strict=True))
    return sum(empty) / sum(places) if data.size is None and any(places) else None


def fractional(instance: Instance, rules: Rules | None, budget: Budget) -> dict[str, Any]:
    """Return a bound, with no allocation and so with no value."""
    if rules_id(rules):
        raise RefusedError("The method fractional does not keep placement rules. For a bound, use auto.")
    found = relaxed(instance._data, budget)
    return {
        "status": RunStatus.RELAXED,
        "stopped": Stopped.FINISHED if found.accurate else budget.stopped or Stopped.TIME,
        "message": None if found.accurate else "The bound is true, but may be over 0.01% above the optimum.",
        "proof": Proof.EXACT,
        "upper_bound": text(found.upper_bound),
        "hit_ratio": found.hit_ratio,
        "mean_gain": found.mean_gain,
        "seconds": budget.elapsed,
    }


def failed(error: BaseException) -> dict[str, Any]:
    ours = isinstance(error, InputError | RefusedError | WrongAnswerError)
    message = f"{error}{user_frames.place(error)}" if ours else user_frames.summary(error)
    columns = {"message": message[:_MESSAGE_LENGTH].encode(errors="backslashreplace").decode()}
    if isinstance(error, MemoryError):
        return columns | {"status": RunStatus.MEMOUT, "stopped": Stopped.MEMORY}
    if isinstance(error, RefusedError):
        return columns | {"status": RunStatus.REFUSED}
    return columns | {"status": RunStatus.WRONG if isinstance(error, WrongAnswerError) else RunStatus.ERROR}


def as_json(instance: Instance) -> str:
    with tempfile.TemporaryDirectory(prefix="homnc-") as scratch:
        path = Path(scratch, "instance.json")
        io.write(instance, path)
        return path.read_text("utf-8")
