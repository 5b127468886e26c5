"""Solution files: JSON with every claim, or a table with the allocation alone."""

import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from enum import StrEnum
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from homnc_core.arrays.exact import text
from homnc_core.data import InstanceData
from homnc_core.errors import InputError, nearest, suggestion
from homnc_core.formats import hash_code, json_file, limits
from homnc_core.formats.disk import compression
from homnc_core.formats.disk.atomic import check_writable, replacing
from homnc_core.formats.disk.files import ending, is_parquet
from homnc_core.formats.instances.writing import write_parquet
from homnc_core.formats.json_file import expect
from homnc_core.formats.messages import shown, warn
from homnc_core.formats.options import Options
from homnc_core.formats.tables.header import ColumnSpec
from homnc_core.formats.tables.reading import ENDINGS, read_table
from homnc_core.formats.values import name_column
from homnc_core.formats.values.number import parse_number
from homnc_core.rules import LISTS, Rules, given
from homnc_core.solution import Allocation, Claims, Decision, Proof, Solution, Status, Stopped

_Word = TypeVar("_Word", bound=StrEnum)

_EXACT = ("value", "upper_bound", "target")
# A solution with rules has these keys too, and a version that an older homnc refuses.
_RULE_KEYS, _RULES_VERSION = ("rules", "capacities"), 2
_KEYS = (
    *("status", "stopped", "proof", "value", "upper_bound", "gap", "hit_ratio", "mean_gain", "target"),
    *("decision", "method", "finished_by", "backend", "seconds", "allocation", "certificate"),
)
# A spreadsheet would run a cell that starts so. An apostrophe in front keeps it text.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r\n])")


def to_dict(solution: Solution) -> dict[str, Any]:
    """Return what a solution file holds, as plain JSON values."""
    document: dict[str, Any] = {"format_version": limits.FORMAT_VERSION}
    for key in _KEYS:
        value = getattr(solution, key)
        if value is not None and key in _EXACT:
            value = text(value)
        document[key] = value.value if isinstance(value, StrEnum) else value
    if solution.rules:
        document |= {"format_version": _RULES_VERSION, "rules": given(solution.rules)}
    if solution.capacities is not None:
        document["capacities"] = {
            cache: room if room < 2**53 else text(room) for cache, room in solution.capacities.items()
        }
    return document


def dumps(document: Mapping[str, Any]) -> str:
    """Return a solution file, in ASCII, with a line for each key and for each cache."""

    def dumped(key: str, value: Any) -> str:
        if key == "allocation" and value:
            lines = (f"    {json.dumps(cache)}: {json.dumps(held)}" for cache, held in value.items())
            return "{\n" + ",\n".join(lines) + "\n  }"
        return json.dumps(value, separators=(",", ":"))

    return "{\n" + ",\n".join(f'  "{key}": {dumped(key, value)}' for key, value in document.items()) + "\n}\n"


def check_destination(path: Path) -> None:
    """Refuse a path that `write_solution` would refuse, before any time is spent on solving."""
    if ending(path) not in (".json", hash_code.SUBMISSION, *ENDINGS) or (
        ending(path) == ".parquet" and compression.by_name(path)
    ):
        raise InputError(f"{path}: the ending says what to write. Give .json, .csv, .tsv, .parquet or .out.")
    check_writable(path)


def check_names(path: Path, data: InstanceData) -> None:
    """Refuse a Hash Code submission that could not hold the instance's names, before solving it."""
    if ending(path) == hash_code.SUBMISSION:
        hash_code.require_numbers(data.cache_names.to_pylist() + data.content_names.to_pylist(), path)


def write_solution(solution: Solution, path: Path) -> None:
    check_destination(path)
    if ending(path) == ".json":
        json_file.save(path, [dumps(to_dict(solution))])
    elif ending(path) == hash_code.SUBMISSION:
        json_file.save(path, hash_code.submission(solution.allocation, path))
    elif ending(path) == ".parquet":
        with replacing(path) as draft:
            write_parquet(_table(solution.allocation), draft)
    else:
        copies = ((cache, content) for cache, held in solution.allocation.items() for content in held)
        write_table(("cache", "content"), copies, path)


def write_table(titles: Sequence[str], rows: Iterable[Sequence[object]], path: Path) -> None:
    """Write CSV, or TSV if the name says so. Text stays text in a spreadsheet, and None is an empty cell."""
    separator = "\t" if ending(path) == ".tsv" else ","

    @lru_cache(maxsize=2**16)
    def quoted(name: str) -> str:
        if not name or "\0" in name:
            raise InputError(
                f"{path}: the name {shown(name)} cannot be written in a cell. Write .json or .parquet."
            )
        name = "'" + name if _FORMULA.match(name) else name
        return name if re.fullmatch(r"[\w./-]+", name) else '"' + name.replace('"', '""') + '"'

    def cell(value: object) -> str:
        return quoted(value) if isinstance(value, str) else "" if value is None else str(value)

    json_file.save(path, (separator.join(map(cell, row)) + "\n" for row in chain([titles], rows)))


def read_claims(path: str | os.PathLike[str], options: Options | None = None) -> Claims:
    """Read a solution, or a table with the columns `cache` and `content`. Nothing in it is judged here."""
    file, options = Path(path), options or Options()
    if ending(file) in ENDINGS or os.path.isdir(file) or is_parquet(file):
        return Claims(allocation=_read_allocation(file, options))
    if hash_code.is_one(file, hash_code.SUBMISSION, options.encoding):
        return Claims(allocation=hash_code.read_submission(file, options.encoding))
    return from_dict(json_file.load(file, options.encoding, _RULES_VERSION), str(file))


def from_dict(document: Mapping[str, Any], where: str) -> Claims:
    """Undo `to_dict`. `where` names the document in a message."""
    # In version 1, other tools were free to use the rules' keys.
    has_rules = document.get("format_version") != 1
    _check_keys(document, (*_KEYS, *_RULE_KEYS) if has_rules else _KEYS, where)
    exact: dict[str, Any] = {
        key: parse_number(document[key], f"{where}, {key}", ".", limits.SOLUTION_DIGITS)
        for key in (*_EXACT, "hit_ratio")
        if document.get(key) is not None
    }
    # Before these were keys of ours, other tools were free to put anything there.
    for key in ("gap", "mean_gain"):
        with suppress(InputError):
            exact[key] = parse_number(document.get(key), where, ".")
    for key in exact.keys() - _EXACT:
        exact[key] = float(min(max(exact[key], -1e300), 1e300))
    _word(Stopped, document, "stopped", where)
    capacities = document.get("capacities") if has_rules else None
    return Claims(
        allocation=_by_cache(document["allocation"], f"{where}, allocation", _held),
        rules=_rules(document.get("rules"), f"{where}, rules") if has_rules else None,
        capacities=None if capacities is None else _by_cache(capacities, f"{where}, capacities", _count),
        status=_word(Status, document, "status", where),
        proof=_word(Proof, document, "proof", where),
        decision=_word(Decision, document, "decision", where),
        certificate=document.get("certificate"),
        **exact,
    )


def _check_keys(document: Mapping[str, Any], keys: tuple[str, ...], where: str) -> None:
    """Other tools may add keys of their own, but a misspelt claim must not go unchecked."""
    unknown = [key for key in document if key not in keys and key != "format_version"]
    for key in unknown:
        if near := nearest(key, [known for known in keys if known not in document], 0.8):
            raise InputError(f"{where}: the key {shown(key)} is unknown. Did you mean {near!r}?")
    if "allocation" not in document:
        raise InputError(
            f"{where}: the key 'allocation' is missing. "
            'A solution holds at least {"allocation": {"cache": ["content"]}}, and comes after the instance.'
        )
    if unknown:
        warn(f"{where}: these keys are unknown, and not checked: {', '.join(map(shown, unknown[:10]))}.")


def _word(kind: type[_Word], document: Mapping[str, Any], key: str, where: str) -> _Word | None:
    value, words = document.get(key), [word.value for word in kind]
    if value is not None and value not in words:
        raise InputError(f"{where}, {key}: {shown(value)} is unknown. {suggestion(shown(value), words)}")
    return None if value is None else kind(value)


def _rules(value: Any, where: str) -> Rules | None:
    if value is None:
        return None
    json_file.refuse_unknown(expect(value, dict, where), vars(Rules()), where)
    read = {name: _rule(name, rule, f"{where}, {name}") for name, rule in value.items() if rule is not None}
    try:
        return Rules(**read) or None
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _rule(name: str, rule: Any, where: str) -> Any:
    if name in LISTS:
        return _by_cache(rule, where, _held)
    if name == "fill":
        return rule
    return _by_cache(rule, where, _count) if isinstance(rule, dict) else _count(rule, where)


def _by_cache(value: Any, where: str, read: Callable[[Any, str], Any]) -> dict[str, Any]:
    return {cache: read(its, f"{where}, {shown(cache)}") for cache, its in expect(value, dict, where).items()}


def _count(value: Any, where: str) -> int:
    if (number := parse_number(value, where, ".")).denominator != 1 or number < 0:
        raise InputError(f"{where}: {shown(value)} is not a whole number, 0 or more.")
    return int(number)


def _held(contents: Any, where: str) -> list[str]:
    return name_column.as_texts(expect(contents, list, where), lambda at: f"{where}, item {at + 1}")


def _table(allocation: Allocation) -> pa.Table:
    caches = [cache for cache, held in allocation.items() for _ in held]
    contents = [content for held in allocation.values() for content in held]
    version = {"format_version": str(limits.FORMAT_VERSION)}
    return pa.table([caches, contents], pa.schema({"cache": pa.string(), "content": pa.string()}, version))


def _read_allocation(path: Path, options: Options) -> Allocation:
    table = read_table(path, ColumnSpec(("cache", "content")), options)
    escaped = not os.path.isdir(path) and not is_parquet(path)

    def column(ours: str) -> list[str]:
        read = table[ours].names()
        distinct = read.distinct.to_pylist()
        if escaped:
            distinct = [name[1:] if name[0] == "'" and _FORMULA.match(name) else name for name in distinct]
        return [distinct[code] for code in read.code.tolist()]

    allocation: dict[str, list[str]] = {}
    for cache, content in zip(column("cache"), column("content"), strict=True):
        allocation.setdefault(cache, []).append(content)
    return allocation
