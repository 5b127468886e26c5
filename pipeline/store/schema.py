"""The columns of a results table, and how tables with unlike columns become one."""

import json
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from itertools import groupby
from typing import Any, get_type_hints

import pyarrow as pa

from homnc_core.solution import Statistics
from pipeline.spec import PREFIXES


class RunStatus(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    REPLAYED = "replayed"
    RELAXED = "relaxed"
    TIMEOUT = "timeout"
    MEMOUT = "memout"
    REFUSED = "refused"
    CRASHED = "crashed"
    ERROR = "error"
    WRONG = "wrong"


# These runs have an allocation. An online policy has none, so its value says nothing of the optimum.
ANSWERED = (RunStatus.OPTIMAL, RunStatus.FEASIBLE)
# A relaxed run has a bound and a hit ratio, but no value.
SCORED = (*ANSWERED, RunStatus.REPLAYED, RunStatus.RELAXED)
KILLED = (RunStatus.TIMEOUT, RunStatus.MEMOUT)
FAILURES = (RunStatus.WRONG, RunStatus.CRASHED, RunStatus.ERROR)

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()

_PARAMETERS = (
    *("caches", "users", "contents", "max_capacity", "max_support", "vertex_cover"),
    *("matching_cover", "cover_caches", "cover_users", "cover_bound", "links", "requests", "width"),
    *("max_size", "total_size"),
)

# Exact values are text. A family's settings follow `family`, each as `family_<name>`, and then
# the method's options, each as `option_<name>`, and the rules, as `rule_<name>`.
# A statistic of any other type is JSON.
_STATISTICS = {int | None: _WHOLE, float | None: _REAL}

ROW = pa.schema(
    {
        **dict.fromkeys(["run_id", "instance_id", "rules_id", "family"], _TEXT),
        "seed": _WHOLE,
        **dict.fromkeys(["method", "backend", "reductions"], _TEXT),
        "certify": pa.bool_(),
        "target": _TEXT,
        "repeat": _WHOLE,
        "limit_seconds": _REAL,
        "limit_memory": _WHOLE,
        "limit_gap": _REAL,
        **dict.fromkeys(["status", "stopped", "proof", "value", "upper_bound"], _TEXT),
        # See computed.py for these four.
        **dict.fromkeys(["value_float", "upper_bound_float", "shortfall", "regret"], _REAL),
        **dict.fromkeys(["hit_ratio", "mean_gain", "test_hit_ratio", "test_mean_gain", "gap"], _REAL),
        **dict.fromkeys(["decision", "finished_by", "message", "contradicted_by"], _TEXT),
        **dict.fromkeys(["seconds", "empty_share"], _REAL),
        **dict.fromkeys(["replayed_requests", "insertions"], _WHOLE),
        **dict.fromkeys(["sequence_id", "checkpoints"], _TEXT),
        **dict.fromkeys(_PARAMETERS, _WHOLE),
        "has_gains": pa.bool_(),
        **{name: _STATISTICS.get(kind, _TEXT) for name, kind in get_type_hints(Statistics).items()},
        **dict.fromkeys(["generate_seconds", "measure_seconds", "wall_seconds", "cpu_seconds"], _REAL),
        **dict.fromkeys(["peak_memory", "own_memory"], _WHOLE),
        "attempt": _WHOLE,
        **dict.fromkeys(["code_version", "fingerprint", "solver_version", "host", "processor"], _TEXT),
        "started": pa.timestamp("us", "UTC"),
    }
)

# What a part file holds beside each row: the log, and JSON for the rest.
DETAILS = pa.schema(dict.fromkeys(["spec", "solution", "instance", "log"], pa.large_string()))


def from_records(records: Sequence[Mapping[str, Any]]) -> pa.Table:
    """Return rows with their details. A whole number past 64 bits becomes null."""
    columns = {}
    for field in (*ROW, *DETAILS):
        values = [record.get(field.name) for record in records]
        try:
            columns[field.name] = pa.array(values, field.type)
        except OverflowError:
            columns[field.name] = pa.array([v if v and v < 2**63 else None for v in values], field.type)
    for name in sorted(name for name in set().union(*records) if name.startswith(PREFIXES)):
        columns[name] = _setting_column([record.get(name) for record in records])
    return pa.table(columns)


def problem_ids(rows: pa.Table) -> list[str | None]:
    """Return each row's `instance_id`, with any `rules_id`. Values and bounds compare only under one."""
    instances = rows["instance_id"].to_pylist()
    if not has_rules(rows):
        return list(instances)
    pairs = zip(instances, rows["rules_id"].to_pylist(), strict=True)
    return [f"{instance}+{rules}" if instance and rules else instance for instance, rules in pairs]


def has_rules(rows: pa.Table) -> bool:
    """Whether some row is under rules that can change the optimum."""
    return "rules_id" in rows.column_names and rows["rules_id"].null_count < len(rows)


def concatenate(tables: Sequence[pa.Table]) -> pa.Table:
    """Stack tables, keeping every column of each and adding those of `ROW` that they lack."""
    tables = [pa.concat_tables(alike) for _, alike in groupby(tables, lambda table: table.schema)]
    seen: dict[str, set[pa.DataType]] = {}
    for schema in {table.schema.remove_metadata() for table in tables}:
        for field in schema:
            seen.setdefault(field.name, set()).add(field.type)
    others = {name: _common(seen[name]) for name in sorted(seen) if name not in ROW.names}
    settings = [pa.field(name, others.pop(name)) for name in list(others) if name.startswith(PREFIXES)]
    fixed, split = list(ROW), ROW.get_field_index("seed")
    schema = pa.schema([*fixed[:split], *settings, *fixed[split:], *others.items()])
    typed = (_cast(table, schema) for table in tables)
    return pa.concat_tables([schema.empty_table(), *typed], promote_options="default")


def _setting_column(values: list[Any]) -> pa.Array:
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float} or kinds in ({bool}, {str}):
        try:
            return pa.array(values)
        except (OverflowError, pa.ArrowInvalid):
            pass
    return pa.array([v if v is None or isinstance(v, str) else json.dumps(v) for v in values], _TEXT)


def _common(types: Iterable[pa.DataType]) -> pa.DataType:
    known = set(types) - {pa.null()}
    if len(known) == 1:
        return known.pop()
    return _REAL if known == {_WHOLE, _REAL} else _TEXT if known else pa.null()


def _cast(table: pa.Table, schema: pa.Schema) -> pa.Table:
    for position, field in enumerate(table.schema):
        if field.type != (wanted := schema.field(field.name)).type:
            table = table.set_column(position, wanted, table[position].cast(wanted.type, safe=False))
    return table
