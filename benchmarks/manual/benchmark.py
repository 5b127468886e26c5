"""Print the results of `experiment=benchmark` as Markdown: python -m benchmarks.manual.benchmark DIR

Our time is the whole solve: reducing, solving and lifting. A peer's is that inside its solver alone.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median
from typing import Any, Self

from benchmarks.manual.printing import Row, distinct, print_summary
from homnc_core.errors import InputError
from pipeline import families
from pipeline.spec import SETTING_PREFIX
from pipeline.store import RunStatus

OURS, PEERS = "auto", ("HiGHS", "SCIP")
# From so many cells on, a case is a city. Only `auto` runs on it, and its gap is what counts.
_CITY = 1000
_CONTENDERS = {
    ("auto", "highs"): OURS,
    ("pattern", "highs"): "pattern",
    ("compact", "highs"): "HiGHS",
    ("compact", "scip"): "SCIP",
}
_SIZES = {
    "caches": "C",
    "users": "U",
    "contents": "contents",
    "max_capacity": "K",
    "max_support": "λ",
    "vertex_cover": "vc(G)",
}
# The settings that say what kind of case it is, and how each reads when it is not at its default.
_TRAITS = {
    "problem": "{}",
    "network": "{}",
    "shape": "{}",
    "regions": "{} regions",
    "spread": "unequal capacities",
    "probabilities": "probabilities as {}",
    "gains": "gains by {}",
    "max_gain": "gains up to {}",
    "max_size": "sizes up to {}",
}


@dataclass(frozen=True)
class Timing:
    """The median time of a contender's runs, or the limit and a `failure` unless all proved the optimum."""

    seconds: float
    failure: str | None

    @classmethod
    def of(cls, runs: Sequence[Row]) -> Self:
        for run in runs:
            if failure := _failure(run):
                return cls(run["limit_seconds"] or math.inf, failure)
        return cls(median(map(_seconds, runs)), None)

    def __str__(self) -> str:
        return self.failure or _rounded(self.seconds)


@dataclass(frozen=True)
class Case:
    name: str
    sizes: tuple[int, ...]
    timings: Mapping[str, Timing]

    @classmethod
    def of(cls, runs: Sequence[Row]) -> Self:
        name, timings = _name(runs[0]), {}
        for key, contender in _CONTENDERS.items():
            own = [run for run in runs if (run["method"], run["backend"]) == key]
            if not own:
                raise InputError(f"The case {name} has no run of {contender}. Finish experiment=benchmark.")
            timings[contender] = Timing.of(own)
        return cls(name, tuple(max(run[size] or 0 for run in runs) for size in _SIZES), timings)

    @property
    def speedup(self) -> float:
        return min(self.timings[peer].seconds for peer in PEERS) / self.timings[OURS].seconds

    def cells(self) -> list[str]:
        at_least = not self.timings[OURS].failure and all(self.timings[peer].failure for peer in PEERS)
        ratio = f"{'> ' if at_least else ''}{_rounded(self.speedup)}×"
        return [self.name, *(f"{size:,}" for size in self.sizes), *map(str, self.timings.values()), ratio]


def summary(rows: Sequence[Row]) -> str:
    """Return the table, what its ratios come to, the cities' gaps, and what all were measured on."""
    by_case, cities = defaultdict(list), []
    for row in rows:
        if row["family"] == "geometric" and row["family_caches"] >= _CITY:
            cities.append(row)
        else:
            by_case[repr([row["family"], row["seed"], _settings(row)])].append(row)
    if not by_case:
        raise InputError("There is no run yet. Run experiment=benchmark first.")
    cases = sorted(map(Case.of, by_case.values()), key=lambda case: (case.name, case.sizes))
    header = ["case", *_SIZES.values(), *(f"{name} (s)" for name in _CONTENDERS.values()), "speed-up"]
    ratios = [case.speedup for case in cases]
    solved = sum(not case.timings[OURS].failure for case in cases)
    lines = [
        *_table(header, [case.cells() for case in cases]),
        f"`auto` proved {solved} of {len(cases)} optima. Its speed-up over the faster peer has a geometric "
        f"mean of {_rounded(geometric_mean(ratios))}× and a median of {_rounded(median(ratios))}×, "
        f"and is {_rounded(min(ratios))}× at the least.",
        "A run that proves no optimum, ours or a peer's, counts as if it had taken just its time limit. "
        "So where neither peer finishes, the true ratio is higher.",
        *_cities(cities),
        f"Measured on {distinct(rows, 'processor')}, one thread a run, "
        f"with {distinct(rows, 'solver_version')}.",
    ]
    return "\n".join(lines)


def _cities(runs: Sequence[Row]) -> list[str]:
    cells = [
        [
            _name(run),
            *(f"{run[size] or 0:,}" for size in _SIZES),
            _rounded(run["seconds"] or run["limit_seconds"]),
            run["status"] if run["gap"] is None or run["status"] == RunStatus.WRONG else f"{run['gap']:.3%}",
        ]
        for run in sorted(runs, key=lambda run: run["family_caches"])
    ]
    table = _table(["city", *_SIZES.values(), f"{OURS} (s)", "gap"], cells)
    return ["", *table, "No peer runs on the cities, and they are in no speed-up."] if runs else []


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *rows]
    return [*(f"| {' | '.join(cells)} |" for cells in lines), ""]


def _seconds(run: Row) -> float:
    inside = run["solver_seconds"] if run["method"] == "compact" else None
    return float(run["seconds"] if inside is None else inside)


def _failure(run: Row) -> str | None:
    if run["status"] not in (RunStatus.OPTIMAL, RunStatus.FEASIBLE, RunStatus.TIMEOUT):
        return str(run["status"])
    if run["method"] != OURS and run["finished_by"] not in (None, run["method"]):
        return "not optimal"  # The exact step improved on what the solver called optimal.
    limit = run["limit_seconds"] or math.inf
    return None if run["status"] == RunStatus.OPTIMAL and _seconds(run) <= limit else f"> {limit:g}"


def _settings(run: Row) -> dict[str, Any]:
    named = (column for column in run if column.startswith(SETTING_PREFIX) and run[column] is not None)
    return {column.removeprefix(SETTING_PREFIX): run[column] for column in named}


def _name(run: Row) -> str:
    settings, usual = _settings(run), families.defaults(run["family"])
    unusual = [key for key in _TRAITS if key in settings and settings[key] != usual.get(key)]
    traits = [_TRAITS[key].format(settings[key]) for key in unusual]
    if "support" in usual and "support" not in settings:
        traits.append("shared popularity")
    return ", ".join([run["family"], *traits])


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


if __name__ == "__main__":
    sys.exit(print_summary(summary, "benchmark", sys.argv[1:]))
