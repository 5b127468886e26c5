"""Axes: keys whose values move together. A single setting is an axis of one point."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from homnc_core.errors import InputError
from pipeline.setting_types import as_typed
from pipeline.sweep import grammar
from pipeline.sweep.settings import located

_SECTIONS = ("family", "limits", "options", "rules")


@dataclass(frozen=True)
class Axis:
    """`columns` are of one length. `origin` is the file that gave them, or None for the command line."""

    columns: Mapping[str, Sequence[Any]]
    origin: str | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def only(self, positions: Sequence[int]) -> Self:
        return replace(self, columns={key: [v[p] for p in positions] for key, v in self.columns.items()})

    def place(self, key: str) -> str:
        """Return how a message about the key begins."""
        return f"{self.origin}: {key}" if self.origin else key


def columns(axes: Iterable[Axis]) -> list[tuple[int, str, Sequence[Any]]]:
    """Return each key with the place of its axis before it, and its values after it."""
    return [(place, *column) for place, axis in enumerate(axes) for column in axis.columns.items()]


def keys(axes: Iterable[Axis]) -> list[str]:
    return [key for axis in axes for key in axis.columns]


def without(axes: Iterable[Axis], dropped: Sequence[str]) -> list[Axis]:
    kept = []
    for axis in axes:
        if rest := {key: values for key, values in axis.columns.items() if key not in dropped}:
            kept.append(Axis(rest, axis.origin))
    return kept


def layered(*layers: Sequence[Axis]) -> list[Axis]:
    """Return the axes of all layers. A later one's keys replace the same keys before it."""
    axes: list[Axis] = []
    for axis in (axis for layer in layers for axis in layer):
        axes = [*without(axes, list(axis.columns)), axis]
    return axes


def flat(mapping: Any, place: str) -> Iterator[tuple[str, Any]]:
    """Yield the entries, with those of `family`, `limits` and `options` under dotted keys."""
    if not isinstance(mapping, dict):
        raise InputError(f"{place} is {as_typed(mapping)}. Give keys with their values.")
    for key, value in mapping.items():
        if key in _SECTIONS and isinstance(value, dict):
            yield from ((f"{key}.{name}", inner) for name, inner in value.items())
        else:
            yield str(key).lstrip("+"), value


def from_block(block: Any, origin: str | None, options: Callable[[str], list[str]]) -> list[Axis]:
    """Read `sweep`, or an entry of `blocks`."""

    def values(key: str, written: Any) -> Sequence[Any]:
        if written == []:
            raise InputError(f"{origin}: {key} has no value, so the sweep is empty. Give at least one.")
        if isinstance(written, str):
            try:
                return grammar.parse_values(key, written, options)
            except InputError as error:
                raise located(error, {key: written}, {key: origin}) from None
        return written if isinstance(written, list) else [written]

    axes = []
    for key, written in flat(block, f"{origin}: a block"):
        groups = [{key: written}] if key != "paired" else written if isinstance(written, list) else [written]
        for group in groups:
            columns = {name: values(name, inner) for name, inner in flat(group, f"{origin or ''}: paired")}
            axes.append(_paired(columns, origin))
    if repeated := [key for position, key in enumerate(keys(axes)) if key in keys(axes)[:position]]:
        raise InputError(f"{origin or 'paired'}: one block has {repeated[0]} twice. Keep one.")
    return axes


def _paired(columns: dict[str, Sequence[Any]], origin: str | None) -> Axis:
    axis = Axis(columns, origin)
    if len({len(values) for values in columns.values()}) != 1:
        lengths = ", ".join(f"{key} has {len(values)}" for key, values in columns.items())
        raise InputError(f"{axis.place('paired')} needs lists of one length, but {lengths or 'it is empty'}.")
    return axis
