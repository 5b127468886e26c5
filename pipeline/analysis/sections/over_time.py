"""The policies' checkpoints as curves: hit ratio and regret against the number of requests."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from homnc_core.errors import InputError
from pipeline.analysis.exhibits import listed
from pipeline.analysis.rows.frame import Floats, Frame, members
from pipeline.analysis.rows.grouping import left_out
from pipeline.analysis.sections import means
from pipeline.store.computed import double, number

X = "requests_so_far"
MEASURES = ("hit_ratio", "regret", "value_float")

_Checkpoints = dict[str, list[Any]]


def compute(runs: Frame, every: Frame, y: str, by: Sequence[str] = ("method",)) -> means.Means:
    """Return the curves of the `runs`. Their `hindsight` may be any in `every`."""
    if y not in MEASURES:
        raise InputError("With --x time, --y is hit_ratio, regret or value.")
    timed = runs.known("checkpoints")
    if not len(timed):
        raise InputError(
            "--x time: none of these runs has checkpoints. Sweep a policy, such as method=lru_all."
        )
    found = means.compute(_by_checkpoint(timed, _hindsights(every), y), X, y, by)
    curves = [replace(curve, steps=np.flatnonzero(np.isfinite(curve.mean))) for curve in found.curves]
    # `means` counts each checkpoint as a run.
    notes = [
        note.replace(" run", " checkpoint", 1) if note.startswith("Left out") else note
        for note in found.warnings
    ]
    methods = listed(runs.only(checkpoints=None).distinct("method"))
    notes += left_out(runs.has("checkpoints", None), f"of {methods}, with no checkpoints")
    return replace(found, curves=curves, warnings=notes)


def _hindsights(every: Frame) -> dict[tuple[str, str], list[_Checkpoints]]:
    runs = every.only(method="hindsight").known("checkpoints")
    found: dict[tuple[str, str], list[_Checkpoints]] = {}
    for instance, sequence, text in runs.records("instance_id", "sequence_id", "checkpoints"):
        found.setdefault((instance, sequence), []).append(json.loads(text))
    return found


def _by_checkpoint(runs: Frame, hindsights: dict[tuple[str, str], list[_Checkpoints]], y: str) -> Frame:
    """Return a row for each checkpoint of each run."""
    requests, unproven = [], []
    measured: list[float | None] = []
    for instance, sequence, text in runs.records("instance_id", "sequence_id", "checkpoints"):
        own = json.loads(text)
        values, rivals = list(map(number, own["value"])), hindsights.get((instance, sequence), [])
        requests.append(np.array(own["requests"]))
        for at, value in enumerate(values):
            if y == "regret" and rivals:
                best = max(number(rival["value"][at]) for rival in rivals)
                measured.append(double(best - value))
                unproven.append(best < min(number(rival["upper_bound"][at]) for rival in rivals))
            else:
                measured.append({"hit_ratio": own["hit_ratio"][at], "value_float": double(value)}.get(y))
                unproven.append("upper_bound" in own and value < number(own["upper_bound"][at]))
    columns = {
        X: pa.array(np.concatenate(_aligned(runs, requests))),
        y: pa.array(measured, pa.float64()),
        "unproven": pa.array(unproven),
    }
    table = runs.table(*(name for name in runs.names if name not in (*columns, "checkpoints")))
    table = table.take(np.arange(len(runs)).repeat(list(map(len, requests))))
    for name, column in columns.items():
        table = table.append_column(name, column)
    return Frame.of(table)


def _aligned(runs: Frame, requests: list[Floats]) -> list[Floats]:
    """A seed can change how many of a log's requests are kept. Such runs meet at their mean checkpoints."""
    aligned = list(requests)
    for rows in members(runs.codes("setting", "variant")):
        own = [requests[row] for row in rows]
        if len(set(map(len, own))) == 1 < len({each[-1] for each in own}):
            for row in rows:
                aligned[row] = np.rint(np.mean(own, axis=0)).astype(np.int64)
    return aligned
