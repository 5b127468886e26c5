"""The best that a sweep's runs know about each instance, when they are taken together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pyarrow as pa

from homnc_core.arrays.exact import from_text, text
from homnc_core.formats.limits import FORMAT_VERSION
from homnc_core.solution import Proof, Status
from pipeline.store import Results, RunStatus

_Run = Mapping[str, Any]


@dataclass(frozen=True)
class Best:
    """`finder` has the best allocation, and `bounder` the least upper bound, with the strongest proof.

    Where no run gave an allocation, the empty one stands in, and `finder` is any run of the instance.
    """

    instance_id: str
    finder: str
    value: Fraction
    bounder: str | None
    upper_bound: Fraction | None
    proof: Proof | None

    def solution(self, results: Results) -> dict[str, Any]:
        found = results.solution(self.finder) or {"allocation": {}}
        certified = self.bounder and self.proof is Proof.CERTIFIED and results.solution(self.bounder)
        gain = [] if found.get("mean_gain") in (None, found.get("hit_ratio")) else ["mean_gain"]
        return {
            "format_version": FORMAT_VERSION,
            "status": Status.OPTIMAL if self.value == self.upper_bound else Status.FEASIBLE,
            "proof": self.proof,
            "value": text(self.value),
            "upper_bound": None if self.upper_bound is None else text(self.upper_bound),
            **{key: found.get(key) for key in ("hit_ratio", *gain, "method", "allocation")},
            "certificate": certified["certificate"] if certified else None,
        }


def of_each_instance(rows: pa.Table) -> Iterator[Best]:
    by_instance: dict[str, list[_Run]] = {}
    columns = ["run_id", "instance_id", "status", "value", "upper_bound", "proof"]
    for run in rows.select(columns).to_pylist():
        if run["status"] == RunStatus.REPLAYED:
            run["value"] = None
        if run["instance_id"]:
            by_instance.setdefault(run["instance_id"], []).append(run)
    return map(_best, by_instance.values())


def _best(runs: Sequence[_Run]) -> Best:
    bounder = min(
        (run for run in runs if run["upper_bound"]),
        key=lambda run: (from_text(run["upper_bound"]), -list(Proof).index(run["proof"])),
        default=None,
    )
    finder = max(runs, key=lambda run: (from_text(run["value"] or "-1"), run is bounder))
    return Best(
        instance_id=finder["instance_id"],
        finder=finder["run_id"],
        value=from_text(finder["value"] or "0"),
        bounder=bounder["run_id"] if bounder else None,
        upper_bound=from_text(bounder["upper_bound"]) if bounder else None,
        proof=Proof(bounder["proof"]) if bounder else None,
    )
