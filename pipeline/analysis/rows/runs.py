"""What the rows of a sweep mean to an analysis.

Under other rules an instance counts as another, so `prepare` adds any `rules_id` to its `instance_id`.
It also adds these columns:

- `cohort`: the family, with its version where several occur. Curves and fits never cross cohorts.
- `variant`: the method, with the run's settings that tell it from another use of the same method.
- `setting`: a number for the family's settings; `problem`: one for the instance and the target.
- `used_radius`: the radius, as it was given or as the family derived it.
- `proven`: whether some run, chosen later or not, proved the instance's optimum.
- `unproven`: whether `hindsight` left an optimum open on the run's requests.
- `ending`: an `Ending`; `time`: the run's seconds, a lower bound if it was stopped, null if it has none.
"""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any

import numpy as np
import pyarrow as pa

from homnc_core.errors import InputError
from homnc_core.methods import METHODS, POLICIES
from pipeline.analysis.names import is_path
from pipeline.analysis.rows.frame import Codes, Flags, Floats, Frame, combine
from pipeline.spec import OPTION_PREFIX
from pipeline.store import KILLED, SCORED, Results, computed, schema, variants

# Each parameter's title, its symbol, and the setting that moves it.
_PARAMETERS = {
    "contents": ("contents", "|S|", "family_contents"),
    "caches": ("caches", "C", "family_caches"),
    "users": ("users", "U", "family_users"),
    "max_capacity": ("largest capacity", "K", "family_capacity"),
    "max_support": ("largest support", "λ", "family_support"),
    "vertex_cover": ("vertex-cover number", "vc(G)", "family_cover"),
}
SYMBOLS = {name: symbol for name, (_, symbol, _) in _PARAMETERS.items()}
AXES = {name: f"{title} {symbol}" for name, (title, symbol, _) in _PARAMETERS.items()}
OWN_SETTING = {name: setting for name, (_, _, setting) in _PARAMETERS.items()}
_BASELINES = ("greedy", "lru_all", "popular")


class Ending(StrEnum):
    FINISHED = "finished"
    STOPPED = "stopped by a limit"
    REFUSED = "refused"
    FAILED = "failed"


def prepare(table: pa.Table) -> Frame:
    """Return the rows with the columns that this module's docstring lists."""
    table = computed.complete(table, computed.least_bounds(table))
    ids = pa.array(schema.problem_ids(table), pa.string())
    table = table.set_column(table.column_names.index("instance_id"), "instance_id", ids)
    table = _with_measurements_shared(table)
    rows = Frame.of(table)
    ending = _endings(rows)
    unnamed = np.where(rows.has("instance_id", None), _generated_as(rows) + 1, 0)
    added = {
        "cohort": _cohorts(rows),
        "variant": pa.array(variants.labels(table), pa.string()),
        "setting": rows.codes("family", *settings_of(rows)),
        "problem": combine(len(rows), rows.codes("instance_id", "target"), unnamed),
        "proven": rows.has("instance_id", *_solved(rows)),
        "unproven": rows.has("sequence_id", *_left_open(rows)),
        "ending": ending,
        "time": pa.array(_times(rows, ending), from_pandas=True),
    }
    if "derived_radius" in rows.names:
        derived = rows.numbers("derived_radius")
        used = np.where(np.isnan(derived), rows.numbers("family_radius"), derived)
        added["used_radius"] = pa.array(used, from_pandas=True)
    for name, column in added.items():
        table = table.append_column(name, pa.array(column))
    return Frame.of(table)


def of_sweeps(sweeps: Sequence[Results], purpose: str, others: Sequence[Results] = ()) -> Frame:
    """An attempt that was copied into two folders counts once; a run that was made twice, twice.

    The runs of `others` only lend their bounds.
    """
    runs = prepare(schema.concatenate([sweep.rows for sweep in (*sweeps, *others)]))
    runs = runs.where(np.arange(sum(len(sweep.rows) for sweep in sweeps))).once_each("run_id", "started")
    if not len(runs):
        raise InputError(f"No run in {sweeps[0].folder} has ended yet, so there is nothing to {purpose}.")
    return runs


def settings_of(runs: Frame) -> list[str]:
    """Return the columns that hold the families' settings, and the rules."""
    return [name for name in runs.names if name.startswith(("family_", "rule_"))]


def options_of(runs: Frame) -> list[str]:
    return [name for name in runs.names if name.startswith(OPTION_PREFIX)]


def inputs_of(runs: Frame) -> list[str]:
    """Return the settings that name input files, such as a log, and differ between the runs."""
    named = [name for name in runs.varying(settings_of(runs)) if any(map(is_path, runs.distinct(name)))]
    return sorted(named, key=lambda name: name != "family_path")


def censored(runs: Frame) -> Flags:
    return runs.has("ending", Ending.STOPPED)


def is_exact(method: str) -> bool:
    """A user's own method returns no bound, so it counts as a heuristic."""
    return method in METHODS and METHODS[method].exact


def is_policy(runs: Frame) -> Flags:
    """An online policy has hits, but no allocation. No bound on allocations holds for it."""
    return runs.has("method", *POLICIES) | runs.has("status", "replayed")


def has_gains(runs: Frame) -> bool:
    """With gains, it is `mean_gain` that is maximised, and a bound says nothing of the hit ratio."""
    return bool(runs.has("has_gains", True).any())


def has_sizes(runs: Frame) -> bool:
    return bool((runs.numbers("max_size") > 1).any())


def homogeneous(runs: Frame) -> Frame:
    """Return the runs on instances with neither gains, sizes nor rules that change the optimum."""
    runs = runs.only(rules_id=None)
    return runs.where(~runs.has("has_gains", True) & ~(runs.numbers("max_size") > 1))


def by_use(runs: Frame) -> list[str]:
    """Order the methods so that the most used get the most distinct colours, and exact ones come first."""

    def rank(own: Frame) -> tuple[int, int, bool]:
        return -len(own), -int(own.has("status", "optimal").sum()), own.first("method") != "hindsight"

    uses = sorted(runs.split("variant"), key=rank)
    return [own.first("variant") for own in uses]


def by_style(runs: Frame) -> list[str]:
    """Order the methods as `by_use` does, but so that the usual baselines look the same in every sweep."""
    methods = by_use(runs)
    others = iter([name for name in methods if name not in _BASELINES])
    places = [name if name in methods else next(others, "") for name in ("", *_BASELINES)]
    return [*places, *others]


def _solved(rows: Frame) -> list[str]:
    """Return the instances on which an allocation reaches a bound."""
    reaching = rows.where((rows.numbers("shortfall") == 0) & ~is_policy(rows))
    return reaching.only(status=SCORED).distinct("instance_id")


def _left_open(rows: Frame) -> set[str]:
    hindsight = rows.only(method="hindsight")
    finished = hindsight.only(stopped="finished")
    return set(hindsight.distinct("sequence_id")) - set(finished.distinct("sequence_id"))


def _generated_as(rows: Frame) -> Codes:
    return rows.codes("family", "seed", *settings_of(rows))


def _with_measurements_shared(table: pa.Table) -> pa.Table:
    """Give a run that was killed before its instance was measured what another run measured on it."""
    rows = Frame.of(table)
    unknown = rows.has("instance_id", None)
    if not unknown.any():
        return table
    instance = _generated_as(rows)
    donor = np.full(instance.max() + 1, -1)
    donor[instance[~unknown]] = np.flatnonzero(~unknown)
    source = np.where(unknown & (donor[instance] >= 0), donor[instance], np.arange(len(rows)))
    for name in {"instance_id", "width", "has_gains", "max_size", "total_size", *SYMBOLS} & set(rows.names):
        table = table.set_column(table.column_names.index(name), name, table[name].take(source))
    return table


def _endings(rows: Frame) -> Any:
    answered = rows.has("status", *SCORED)
    stopped = rows.has("status", *KILLED) | (answered & rows.has("stopped", "time", "memory"))
    cases = [stopped, answered, rows.has("status", "refused")]
    return np.select(cases, [Ending.STOPPED, Ending.FINISHED, Ending.REFUSED], Ending.FAILED)


def _times(rows: Frame, ending: Any) -> Floats:
    """A killed run reports no seconds. It solved for as long as it lived, less what its instance took."""
    lived = np.where(rows.has("status", "timeout"), rows.numbers("limit_seconds"), np.nan)
    lived = np.where(np.isnan(lived), rows.numbers("wall_seconds"), lived)
    solving = np.nan_to_num(lived - np.nan_to_num(rows.numbers("generate_seconds")))
    seconds = rows.numbers("seconds")
    seconds = np.where(np.isnan(seconds) & (ending == Ending.STOPPED), solving, seconds)
    timed = (ending == Ending.FINISHED) | (ending == Ending.STOPPED)
    return np.where(timed, np.maximum(seconds, 1e-6), np.nan)


def _cohorts(rows: Frame) -> pa.Array:
    versions = rows.once_each("family", "family_version")
    labels = [
        f"{family} version {version}" if len(versions.only(family=family)) > 1 else str(family)
        for family, version in versions.records("family", "family_version")
    ]
    return pa.array(labels, pa.string()).take(rows.codes("family", "family_version"))
