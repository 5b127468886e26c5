"""Writing an instance so that it reads back the same, order included."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers, Rationals, integers, product, reduce_rows, text
from homnc_core.arrays.rows import starts
from homnc_core.data import InstanceData
from homnc_core.errors import InputError
from homnc_core.formats import json_file, limits
from homnc_core.formats.disk import compression
from homnc_core.formats.disk.atomic import check_writable, replacing
from homnc_core.formats.disk.files import ending, reported
from homnc_core.formats.instances import positions
from homnc_core.formats.instances.from_tables import TABLES
from homnc_core.formats.values.name_encoding import are_integers

_OWN_FILES = {"meta.json", *(f"{name}.parquet" for name in TABLES)}
_OTHER_FORMATS = (".csv", ".tsv", ".parquet", ".txt", ".xlsx", ".yaml", ".yml", ".zip", ".mps", ".lp")
# Larger integers are written as text, since many JSON readers round them.
_JSON_INTEGER = 2**53


@dataclass(frozen=True, eq=False)
class _Requests:
    """Row `r` asks for `content[start[r]:start[r + 1]]`. `amount` is int64 or text."""

    start: NDArray[np.int64]
    content: NDArray[np.int32]
    amount: pa.Array
    is_probability: bool


def write_instance(data: InstanceData, path: Path) -> None:
    if ending(path) == ".json":
        json_file.save(path, _json(data))
        positions.write_beside(path, data)
        return
    _check_folder(path)
    with replacing(path) as draft:
        draft.mkdir()
        for name, columns in _tables(data):
            if name in ("caches", "users"):
                columns |= positions.as_columns(data.positions, name)
            write_parquet(pa.table(columns), draft / f"{name}.parquet")
        (draft / "meta.json").write_bytes(json.dumps(_meta(data)).encode() + b"\n")


def _check_folder(path: Path) -> None:
    """Refuse a path that the tables cannot be written to, or only by destroying something else."""
    if ending(path) in _OTHER_FORMATS or compression.by_name(path) or os.path.isfile(path):
        raise InputError(f"{path}: an instance is a .json or .json.gz file, or a folder. Give such a name.")
    if os.path.isdir(path):
        with reported(path):
            held = set(os.listdir(path))
        if held - _OWN_FILES or (held and "meta.json" not in held) or path.samefile("."):
            raise InputError(
                f"{path} is a folder that holds other files. Give a new folder for the instance."
            )
    check_writable(path / "meta.json")


def write_parquet(table: pa.Table, path: Path) -> None:
    import pyarrow.parquet as pq

    whole = [field.name for field in table.schema if pa.types.is_integer(field.type)]
    with pa.OSFile(bytes(path), "wb") as file:
        pq.write_table(
            table,
            file,
            compression="zstd",
            use_dictionary=[name for name in table.column_names if name not in whole],
            column_encoding=dict.fromkeys(whole, "DELTA_BINARY_PACKED"),
            write_page_checksum=True,
        )


def _meta(data: InstanceData) -> dict[str, Any]:
    target = {} if data.target is None else {"target": text(data.target)}
    return {"format_version": limits.EXTENDED_VERSION if data.extended else limits.FORMAT_VERSION, **target}


def _split(data: InstanceData) -> tuple[_Requests, _Requests | None]:
    """Return a row for each user, and the popularity: the profile that the most users share, if any is."""
    lengths = data.profiles.contents.lengths
    sharers = np.bincount(data.profile, minlength=len(lengths))
    saved = np.maximum(sharers - 1, 0) * lengths
    if not saved.any():
        return _requests(data, data.profile, data.weight, np.ones(len(data.profile), bool), False), None
    common = saved.argmax()
    shared = _requests(data, np.array([common]), Rationals.of([0]), np.ones(1, bool), False)
    return _requests(data, data.profile, data.weight, data.profile != common, True), shared


def _requests(
    data: InstanceData, profile: NDArray[Any], weight: Rationals, written: NDArray[np.bool_], mark_idle: bool
) -> _Requests:
    """Return the `written` profiles, as counts if each sums to just 1.

    With `mark_idle`, an empty one asks for the first content 0 times, which keeps the popularity away.
    """
    profiles, rows = data.profiles, data.profiles.contents
    chosen, lengths = profile[written], rows.lengths[profile] * written
    entries, scale = rows.entries(chosen), profiles.scale.take(chosen)
    content, count = rows.index[entries], profiles.count[entries]
    del entries
    sums = scale * Rationals.of(reduce_rows(np.add, profiles.count, rows.start)[chosen])
    is_probability = bool(((sums.numerator != sums.denominator) & (sums.numerator > 0)).any())
    if is_probability:
        factor, bottom = scale.numerator, scale.denominator.repeat(lengths[written])
    else:  # Where the weight is a number of requests, the counts add up to it.
        rate = scale * weight.take(np.flatnonzero(written))
        is_whole = (rate.denominator == 1) & (rate.numerator > 0)
        factor, bottom = integers(np.where(is_whole, rate.numerator, 1)), None
    top = product(count, factor.repeat(lengths[written]))
    if mark_idle and (idle := written & (lengths == 0)).any():
        at = starts(lengths)[:-1][idle]
        content, top, lengths = np.insert(content, at, 0), np.insert(top, at, 0), lengths + idle
        bottom = None if bottom is None else np.insert(bottom, at, 1)
    amount = _whole(top) if bottom is None else _rational(Rationals.of(top, bottom))
    return _Requests(starts(lengths), content, amount, is_probability)


def _whole(numbers: Integers) -> pa.Array:
    numbers = integers(numbers)
    if numbers.dtype == object:
        return pa.array(list(map(text, numbers)), pa.large_string())
    return pa.array(numbers)


def _rational(numbers: Rationals) -> pa.Array:
    if (numbers.denominator == 1).all():
        return _whole(numbers.numerator)
    top, bottom = (_whole(part).cast(pa.large_string()) for part in (numbers.numerator, numbers.denominator))
    ratio = pc.binary_join_element_wise(top, bottom, pa.scalar("/", pa.large_string()))
    return pc.if_else(pc.equal(bottom, "1"), top, ratio)


def _tables(data: InstanceData) -> Iterator[tuple[str, dict[str, pa.Array]]]:
    named = data.cache_names, data.user_names, data.content_names
    caches, users, contents = (names.cast(pa.int64()) if are_integers(names) else names for names in named)

    def columns(requests: _Requests) -> dict[str, pa.Array]:
        amount = "probability" if requests.is_probability else "count"
        return {"content": contents.take(requests.content), amount: requests.amount}

    yield "caches", {"cache": caches, "capacity": _whole(data.capacity)}
    yield "users", {"user": users, "weight": _rational(data.weight)}
    yield "contents", {"content": contents} | ({} if data.size is None else {"size": _whole(data.size)})
    links = {"user": users.take(data.links.owner), "cache": caches.take(data.links.index)}
    yield "links", links | ({} if data.gain is None else {"gain": _rational(data.gain)})
    personal, shared = _split(data)
    if shared is None or len(personal.content):
        owner = np.arange(len(users), dtype=np.int32).repeat(np.diff(personal.start))
        yield "requests", {"user": users.take(owner), **columns(personal)}
    if shared is not None:
        yield "popularity" if len(personal.content) else "requests", columns(shared)


def _json(data: InstanceData) -> Iterator[str]:
    """Yield the file in pieces, with a line for each user."""
    caches, contents = data.cache_names.to_pylist(), np.array(data.content_names.to_pylist(), object)
    personal, shared = _split(data)

    def demand(requests: _Requests, row: int) -> dict[str, Any]:
        first, end = requests.start[row : row + 2]
        asked = contents[requests.content[first:end]]
        amounts = dict(zip(asked, _values(requests.amount[first:end]), strict=True))
        return {"probabilities" if requests.is_probability else "counts": amounts} if amounts else {}

    top = _meta(data) | {"caches": dict(zip(caches, _values(_whole(data.capacity)), strict=True))}
    listed: Any = contents.tolist()
    if data.size is not None:
        listed = dict(zip(listed, _values(_whole(data.size)), strict=True))
    top |= {"contents": listed} | ({} if shared is None else demand(shared, 0))
    lines = "".join(f"  {_dumped(key)}: {_dumped(value)},\n" for key, value in top.items())
    yield "{\n" + lines + '  "users": {'
    weights = _values(_rational(data.weight))
    gains = None if data.gain is None else _values(_rational(data.gain))
    for user, name in enumerate(data.user_names.to_pylist()):
        reached: Any = [caches[cache] for cache in data.links[user]]
        if gains is not None:
            first, end = data.links.start[user : user + 2]
            reached = dict(zip(reached, gains[first:end], strict=True))
        body = {"caches": reached, "weight": weights[user]}
        yield f"{',' if user else ''}\n    {_dumped(name)}: {_dumped(body | demand(personal, user))}"
    yield "\n  }\n}\n"


def _values(numbers: pa.Array) -> list[Any]:
    values = numbers.to_pylist()
    if pa.types.is_integer(numbers.type):
        return values if max(values, default=0) < _JSON_INTEGER else list(map(str, values))
    return [int(value) if len(value) < 16 and value.isdigit() else value for value in values]


def _dumped(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
