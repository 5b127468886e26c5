"""Results on one instance and rules that cannot both be true: one's value is above the other's bound."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.store.computed import number
from pipeline.store.schema import RunStatus, problem_ids

_CHANGED = ("status", "message", "contradicted_by")
# A row's position, and its new values of those columns.
_Change = tuple[int, tuple[RunStatus, str | None, str | None]]


def mark(latest: pa.Table, earlier: pa.Table) -> pa.Table:
    """Return `latest` with both sides of each contradiction marked `wrong`, and stale marks removed.

    An earlier attempt's value was checked, so it still refutes a bound. Its bound was withdrawn.
    """
    changes = [*_unmarked(latest), *_marks(latest, earlier)]
    if not changes:
        return latest
    for place, name in enumerate(_CHANGED):
        values = latest[name].to_pylist()
        for position, change in changes:
            values[position] = change[place]
        latest = latest.set_column(latest.schema.get_field_index(name), name, pa.array(values, pa.string()))
    return latest


def _unmarked(rows: pa.Table) -> Iterator[_Change]:
    for position in pc.indices_nonzero(rows["contradicted_by"].is_valid().combine_chunks()).to_pylist():
        value = rows["value"][position]
        status = RunStatus.OPTIMAL if value == rows["upper_bound"][position] else RunStatus.FEASIBLE
        yield position, (status if value.is_valid else RunStatus.RELAXED, None, None)


def _marks(latest: pa.Table, earlier: pa.Table) -> Iterator[_Change]:
    claims = _claims(latest)
    # Each instance's highest value and lowest bound, with the run that states it.
    highest: dict[str, tuple[str, str]] = {}
    lowest: dict[str, tuple[str, str]] = {}
    for run, instance, value, _ in (*claims, *_claims(earlier)):
        if instance and value and (instance not in highest or _above(value, highest[instance][0])):
            highest[instance] = value, run
    for run, instance, _, bound in claims:
        if instance in highest and bound and (instance not in lowest or _above(lowest[instance][0], bound)):
            lowest[instance] = bound, run
    disputed = {instance for instance in lowest if _above(highest[instance][0], lowest[instance][0])}

    for position, (_, instance, value, bound) in enumerate(claims):
        if instance not in disputed:
            continue
        (top, finder), (least, bounder) = highest[instance], lowest[instance]
        if bound and _above(top, bound):
            message = f"Its upper bound {bound} is below the value {top} of run {finder}."
            yield position, (RunStatus.WRONG, message, finder)
        elif value and _above(value, least):
            message = f"Its value {value} is above the upper bound {least} of run {bounder}."
            yield position, (RunStatus.WRONG, message, bounder)


def _above(one: str, other: str) -> bool:
    return one != other and number(one) > number(other)


def _claims(rows: pa.Table) -> list[tuple[Any, ...]]:
    """A policy's value is that of no allocation, so it claims nothing."""
    columns = (rows[name].to_pylist() for name in ("run_id", "status", "value", "upper_bound"))
    return [
        (run, instance, None if status == RunStatus.REPLAYED else value, bound)
        for instance, run, status, value, bound in zip(problem_ids(rows), *columns, strict=True)
    ]
