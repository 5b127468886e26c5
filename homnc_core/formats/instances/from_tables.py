"""An instance from its tables, whether in a folder or in memory."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from homnc_core.arrays import threads
from homnc_core.data import InstanceData
from homnc_core.errors import InputError, suggestion
from homnc_core.formats.instances import input_warnings, positions
from homnc_core.formats.instances.draft import Draft, RequestRows, finished
from homnc_core.formats.instances.gains_and_sizes import advice_on_sizes
from homnc_core.formats.messages import Place, shown, warn
from homnc_core.formats.options import Options
from homnc_core.formats.tables.columnar import from_frame
from homnc_core.formats.tables.header import ColumnSpec, folded
from homnc_core.formats.tables.table import Table
from homnc_core.formats.values import name_column
from homnc_core.formats.values.number import parse_amount
from homnc_core.formats.values.number_column import Numbers

_AMOUNT = ("count", "probability")
TABLES = {
    "caches": ColumnSpec(("cache", "capacity"), aliases=positions.ALIASES, extras=positions.COLUMNS),
    "links": ColumnSpec(("user", "cache"), extras=("gain",)),
    "requests": ColumnSpec(("content",), (("user",), _AMOUNT), strict=True),
    "users": ColumnSpec(("user",), (("weight",),), positions.ALIASES, strict=True, extras=positions.COLUMNS),
    "contents": ColumnSpec(("content",), extras=("size",)),
    "popularity": ColumnSpec(("content",), (_AMOUNT,), strict=True),
}
# The columns that version 2 added. In older tables they may mean something else.
_NEW_COLUMNS = {"links": "gain", "contents": "size"}
_COLUMNS = list(dict.fromkeys(ours for spec in TABLES.values() for ours in spec.names + spec.extras))


def from_tables(frames: Mapping[str, Any], target: Any, options: Options) -> InstanceData:
    """See `Instance.from_tables`."""
    sources = {name: name for name, frame in frames.items() if frame is not None}
    goal = None if target is None else parse_amount(target, "target")

    def load(name: str, spec: ColumnSpec) -> Table:
        return from_frame(frames[name], name, spec, options)

    return assemble("The instance", sources, load, goal, options)


def assemble(
    whole: str,
    sources: Mapping[str, str],
    load: Callable[[str, ColumnSpec], Table],
    target: Fraction | None,
    options: Options,
    extended: bool = False,
) -> InstanceData:
    """Load the tables one at a time. `sources` names each table that there is, for `load` and for messages.

    With `extended`, the columns of version 2 count without being named in the options.
    """
    for name in ("caches", "links", "popularity" if "popularity" in sources else "requests"):
        if name not in sources:
            raise InputError(
                f"{whole} has no table {name!r}. An instance needs caches, links and requests, "
                "in a folder each as .csv, .tsv or .parquet."
                + " A folder of logs goes to `homnc generate family=trace family.path=DIR`."
                * (not sources)
            )
    for ours, theirs in options.columns:
        if ours not in _COLUMNS:
            advice = suggestion(ours, _COLUMNS)
            raise InputError(
                f"--column {shown(f'{ours}={theirs}')}: OURS comes first, and is not {shown(ours)}. {advice}"
            )
    used: set[tuple[str, str]] = set()
    placed: dict[str, Table] = {}

    def table(name: str) -> Table:
        loaded = _loaded(name, sources[name], load, extended, options)
        used.update((ours, folded(title)) for ours, title in loaded.titles.items())
        if any(ours in loaded for ours in positions.COLUMNS):
            placed[name] = loaded
        return loaded

    draft = _draft(sources, table, target)
    for ours, theirs in options.columns:
        if (ours, folded(theirs)) not in used:
            raise InputError(
                f"{whole}: no table has the column {shown(theirs)} for {ours}. Correct --column."
            )
    _warn_of_input(draft)
    pa.default_memory_pool().release_unused()
    data = finished(draft)
    return replace(data, positions=positions.from_tables(placed, data))


def _loaded(
    name: str, source: str, load: Callable[[str, ColumnSpec], Table], extended: bool, options: Options
) -> Table:
    """Load a table, with its column of version 2 only if that counts."""
    spec, new = TABLES[name], _NEW_COLUMNS.get(name)
    if new and (extended or new in dict(options.columns)):
        return load(source, replace(spec, optional=((new,),), extras=(), wary=True))
    table = load(source, spec)
    if new is None or new not in table:
        return table
    warn(
        f"{source}: the column {shown(table.titles[new])} is not read, so every {new} is 1. To use it, give "
        f"--column {new}={new} (in Python, columns={{{new!r}: {new!r}}}), or put a meta.json with "
        f'{{"format_version": 2}} in the folder. --ignore-column {new} ends this warning.'
    )
    return replace(table, cells={ours: cells for ours, cells in table.cells.items() if ours != new})


def _numbers(table: Table | None, ours: str) -> tuple[Numbers, Place] | None:
    return (table[ours].numbers(), table[ours].place) if table is not None and ours in table else None


def _draft(sources: Mapping[str, str], table: Callable[[str], Table], target: Fraction | None) -> Draft:
    caches, links = table("caches"), table("links")
    users, weights = None, None
    if "users" in sources:
        listed = table("users")
        users = listed["user"].names()
        weights = (users, listed["weight"].numbers()) if "weight" in listed else None
    nobody = name_column.from_values([], str)
    personal, shared = RequestRows(nobody, nobody, Numbers.of([]), ""), None
    for name in (name for name in ("requests", "popularity") if name in sources):
        rows = _request_rows(table(name).without_repeated_header(), sources[name])
        if rows.users is not None:
            personal = rows
        elif shared is None:
            shared = rows
        else:
            raise InputError(
                f"{sources['requests']} has no column 'user', so it is a shared popularity, and so is "
                f"{rows.source}. Keep one of the two, or add the column."
            )
    contents = table("contents") if "contents" in sources else None
    with advice_on_sizes():
        sizes = _numbers(contents, "size")
    return Draft(
        caches=caches["cache"].names(),
        capacity=caches["capacity"].numbers().whole(caches["capacity"].place),
        link_users=links["user"].names(),
        link_caches=links["cache"].names(),
        personal=personal,
        shared=shared,
        users=users,
        weights=weights,
        contents=None if contents is None else contents["content"].names(),
        target=target,
        gains=_numbers(links, "gain"),
        sizes=sizes,
    )


def _request_rows(table: Table, source: str) -> RequestRows:
    given = [ours for ours in _AMOUNT if ours in table]
    amount, users, contents = threads.together(
        len(table),
        lambda: table[given[0]].numbers() if given else Numbers(np.ones(len(table), np.int64)),
        lambda: table["user"].names() if "user" in table else None,
        table["content"].names,
    )
    return RequestRows(users, contents, amount, source, "probability" in table)


def _warn_of_input(draft: Draft) -> None:
    assert draft.personal.users is not None
    input_warnings.warn_of_unlinked_users(draft.personal.users, draft.link_users, "requests")
    if draft.weights is not None:
        input_warnings.warn_of_unlinked_users(draft.weights[0], draft.link_users, "a weight")
    requested = [rows.contents for rows in (draft.personal, draft.shared) if rows is not None]
    users = draft.personal.users, draft.link_users, draft.users
    for column in (draft.caches, draft.contents, *requested, *users):
        if column is not None:
            input_warnings.warn_of_total(column)
