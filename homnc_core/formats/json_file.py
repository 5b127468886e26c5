"""JSON files: exact numbers, no repeated key, and a version."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from homnc_core.errors import InputError, suggestion
from homnc_core.formats import limits
from homnc_core.formats.disk import compression
from homnc_core.formats.disk.atomic import check_writable, replacing
from homnc_core.formats.disk.decoding import read_text
from homnc_core.formats.disk.files import ending
from homnc_core.formats.messages import shown
from homnc_core.formats.values.number import Literal, parse_amount

_KINDS: dict[type, str] = {dict: "an object, in { }", list: "a list, in [ ]"}
# Python refuses to convert integers of more than 4,300 digits, or of as few as 640 if it is so set.
_SHORT_INTEGER = 600


def load(path: Path, encoding: str | None = None, newest: int = limits.FORMAT_VERSION) -> dict[str, Any]:
    """Return the object in a file. A number that is no short integer comes as a `Literal`."""
    text = read_text(path, encoding, limits.JSON_BYTES)
    repeats: list[tuple[dict[str, Any], str]] = []

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(made := dict(pairs)) < len(pairs):
            repeats.append((made, Counter(key for key, _ in pairs).most_common(1)[0][0]))
        return made

    parse = partial(json.loads, object_pairs_hook=as_object, parse_float=Literal, parse_constant=Literal)
    try:
        try:
            document = parse(text)
        except json.JSONDecodeError:
            raise
        except ValueError:  # An integer is too long.
            document = parse(text, parse_int=_integer)
    except json.JSONDecodeError as error:
        raise _not_json(path, error) from None
    except RecursionError:
        raise InputError(
            f"{path}: brackets are nested more than {limits.NESTING} deep, which is the limit. "
            "Check that this is the right file."
        ) from None
    if repeats:
        # Objects end from the inside out, so no other repeat has replaced the last one.
        holder, key = repeats[-1]
        where = _place_of(holder, document, str(path))
        raise InputError(f"{where}: the key {shown(key)} is repeated. Keep one of the two.")
    _check_version(expect(document, dict, str(path)), path, newest)
    return dict(document)


def expect(value: Any, kind: type, where: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{where}: found {shown(value)}. Give {_KINDS[kind]}.")
    return value


def refuse_unknown(keys: Iterable[str], known: Collection[str], where: str) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"{where}: the key {shown(key)} is unknown. {suggestion(key, known)}")


def amount(document: Mapping[str, Any], key: str, where: str, decimal: str | None = None) -> Fraction | None:
    value = document.get(key)
    return None if value is None else parse_amount(value, f"{where}, {key}", decimal)


def save(path: Path, pieces: Iterable[str]) -> None:
    """Write text in UTF-8, compressed if the name says so. The same text gives the same bytes."""
    check_writable(path)
    with replacing(path) as draft, draft.open("wb") as file:
        packing = compression.by_name(path)
        with packing.writer(file) if packing else file as stream:
            stream.writelines(piece.encode() for piece in pieces)


def _integer(written: str) -> int | Literal:
    return int(written) if len(written) <= _SHORT_INTEGER else Literal(written)


def _check_version(document: dict[str, Any], path: Path, newest: int) -> None:
    version = amount(document, "format_version", str(path))
    if version is not None and version not in range(1, newest + 1):
        newer, known = version > newest, f"1 to {newest}" if newest > 1 else 1
        raise InputError(
            f"{path}: format_version is {shown(version)}, and this homnc reads {known}. "
            + ("The file is newer: upgrade homnc." if newer else "Correct it.")
        )


def _place_of(sought: Any, value: Any, where: str) -> str:
    pending = []
    while value is not sought:
        items = value.items() if isinstance(value, dict) else enumerate(value)
        pending += [(f"{where}, {shown(key)}", item) for key, item in items if isinstance(item, dict | list)]
        where, value = pending.pop()
    return where


def _not_json(path: Path, error: json.JSONDecodeError) -> InputError:
    text, at = error.doc, error.pos
    if not text or text.isspace():
        return InputError(f"{path} is empty. Get a complete copy of it.")
    if ending(path) in (".csv", ".tsv"):
        return InputError(f"{path} is one table. Give the folder that holds caches, links and requests.")
    where, found = f"{path}, line {error.lineno}, column {error.colno}", text[at : at + 40].partition("\n")[0]
    if not text[at:].strip() or error.msg.startswith("Unterminated"):
        return InputError(
            f"{where}: the JSON is cut off. Close its quotes and brackets, or get a complete copy."
        )
    advice = "Correct it there or just before."
    if found.startswith(("//", "/*", "#")):
        advice = "JSON has no comments: remove this one."
    elif re.search(r",\s*[]}]$", text[max(at - 200, 0) : at + 1]) or "trailing comma" in error.msg:
        advice = "Remove the comma before the closing bracket."
    elif found.startswith(("'", "“", "„")):
        advice = 'Put names in straight double quotes, "like this".'
    elif re.match(r"/\s*\d|%", found):
        advice = 'Put a fraction or a percentage in quotes, as in "1/3".'
    return InputError(f"{where}: not valid JSON at {shown(found)} ({error.msg.lower()}). {advice}")
