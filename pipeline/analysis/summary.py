"""The short table at the end of a sweep."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean, median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.analysis.rows.frame import Frame
from pipeline.spec import SETTING_PREFIX
from pipeline.store import FAILURES, Results, RunStatus, attempts, schema, variants
from pipeline.terminal import print_rows, printable, say

_MAX_GROUPS, _MAX_MESSAGES = 24, 5


def show(results: Results, run_ids: Sequence[str]) -> int:
    """Print how those runs ended, and return how many of them failed."""
    rows = results.rows.filter(pc.is_in(results.rows["run_id"], pa.array(run_ids)))
    if len(rows):
        print_rows(_table(rows), left=2)
    for mixture in variants.mixtures(rows):
        say(f"warning: {mixture}")
    print(
        printable(f"{len(rows)} of {len(run_ids)} runs are in {results.folder / attempts.RUNS}"), flush=True
    )
    rows = rows.select(["run_id", "status", "message"])
    failures = rows.filter(pc.is_in(rows["status"], pa.array(map(str, FAILURES)))).to_pylist()
    examples = {(row["status"], row["message"]): row["run_id"] for row in failures}
    counts = Counter((row["status"], row["message"]) for row in failures)
    for (status, message), count in counts.most_common(_MAX_MESSAGES):
        say(f"{count} {status}, such as run {examples[status, message]}: {message}")
    if failures:
        say(f"`homnc show {results.folder} RUN_ID` prints a run's log. --retry failed runs them again.")
    return len(failures)


def _table(rows: pa.Table) -> list[list[object]]:
    rows = rows.append_column("variant", pa.array(variants.labels(rows), pa.string()))
    rows = rows.append_column("problem", pa.array(schema.problem_ids(rows), pa.string()))
    # Without gains, the mean gain is the hit ratio.
    runs = Frame.of(rows.append_column("gain", pc.coalesce(rows["mean_gain"], rows["hit_ratio"])))
    seen = [status for status in map(str, RunStatus) if runs.has("status", status).any()]
    blocks, figures = _blocks(runs), _figures(runs)
    if sum(block.count("variant") for block in blocks.values()) > _MAX_GROUPS:
        # A mean over several blocks would cover other instances for each method.
        blocks, figures = {"all": runs}, {}
    table: list[list[object]] = [["family", "method", *seen, *figures]]
    for name, block in blocks.items():
        compared = _compared(block) if figures else {}
        for own in block.split("variant"):
            method, counts = own.first("variant"), Counter(own.cells("status"))
            means = [figure(compared[method]) if method in compared else "" for figure in figures.values()]
            table.append([name, method, *(counts[status] or "" for status in seen), *means])
    return table


def _blocks(runs: Frame) -> dict[str, Frame]:
    """Split each family by the set of methods that were run on an instance."""
    settings = [name for name in runs.names if name.startswith(SETTING_PREFIX)]
    blocks = {}
    for family in runs.split("family"):
        name, recipes = family.first("family"), family.codes("seed", "target", "rules_id", *settings)
        ran, parts = defaultdict(set), defaultdict(list)
        for recipe, method in zip(recipes.tolist(), family.cells("variant"), strict=True):
            ran[recipe].add(method)
        for recipe, methods in ran.items():
            parts[tuple(sorted(methods))].append(recipe)
        for number, key in enumerate(sorted(parts), 1):
            title = name if len(parts) == 1 else f"{name}, part {number}"
            blocks[title] = family.where(np.isin(recipes, parts[key]))
    return blocks


def _compared(block: Frame) -> dict[str, Frame]:
    """Return each method's results on the instances on which all methods that have results have one."""
    answered = block.where(~block.has("status", "wrong") & ~np.isnan(block.numbers("hit_ratio")))
    counts = Counter(answered.once_each("problem", "variant").cells("problem"))
    methods = answered.count("variant")
    shared = answered.only(problem=tuple(problem for problem, count in counts.items() if count == methods))
    return {own.first("variant"): own for own in shared.split("variant")}


def _figures(runs: Frame) -> dict[str, Callable[[Frame], str]]:
    """Return the titles of the averages that suit the sweep, and how to get each from a method's runs."""
    figures: dict[str, Callable[[Frame], str]] = {
        "compared on": lambda own: f"{own.count('problem'):,}",
        "mean hit ratio": lambda own: _average(own, "hit_ratio", ".4f"),
    }
    if runs.distinct("test_hit_ratio"):
        figures["on test requests"] = lambda own: _average(own, "test_hit_ratio", ".4f")
    if runs.has("has_gains", True).any():
        figures["mean gain"] = lambda own: _average(own, "gain", ".4f")
    if runs.distinct("regret"):
        figures["mean regret"] = lambda own: _average(own, "regret", ",.1f")
    figures["mean shortfall"] = lambda own: _average(own, "shortfall", ".2%")
    figures["median seconds"] = lambda own: _average(own, "seconds", ".3f", median)
    if runs.count("reductions") > 1:
        figures["caches left"] = _caches_left
    return figures


def _caches_left(runs: Frame) -> str:
    left = _average(runs, "reduced_caches", ",.1f")
    return left and f"{left} of {_average(runs, 'caches', ',.1f')}"


def _average(runs: Frame, name: str, form: str, average: Callable[[list[float]], float] = fmean) -> str:
    values = runs.numbers(name)
    return "" if np.isnan(values).any() else format(average(values.tolist()), form)
