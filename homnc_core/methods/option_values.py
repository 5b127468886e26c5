"""Checking a method's options against the dataclass that declares them.

A field is a `bool`, an `int` or a `float`, and has a default. Its metadata may give its `most`,
and its `least`, which is otherwise 0. A number may also be `int | None`, with None as its default.
"""

from collections.abc import Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, get_args, get_type_hints

from homnc_core.errors import InputError

_LARGEST = 10**18


def changed(record: type, given: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Return the values that differ from their defaults, each in its field's type."""
    kinds, values = get_type_hints(record), {}
    for each in fields(record):
        if given.get(each.name, each.default) is not each.default:
            kind, *_ = get_args(kinds[each.name]) or [kinds[each.name]]
            value = _converted(prefix + each.name, given[each.name], kind, each.metadata)
            if value != each.default:
                values[each.name] = value
    return values


def _converted(key: str, value: Any, kind: type, limits: Mapping[str, Any]) -> Any:
    least, most = limits.get("least", 0), limits.get("most", _LARGEST)
    if kind is bool:
        if isinstance(value, Integral) and value in (0, 1):
            return bool(value)
        raise InputError(f"{key}={value!r}: give true or false.")
    number = isinstance(value, Real) and not isinstance(value, bool)
    if number and least <= value <= most and (kind is float or value == int(value)):
        return kind(value)
    span = f", {least:,} or more" if most == _LARGEST else f" from {least:,} to {most:,}"
    raise InputError(f"{key}={value!r}: give a {'whole ' if kind is int else ''}number{span}.")
