"""An instance from NumPy arrays, SciPy sparse arrays or lists."""

from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers, Rationals
from homnc_core.arrays.rows import Rows
from homnc_core.data import InstanceData, numbered
from homnc_core.errors import InputError
from homnc_core.formats import limits
from homnc_core.formats.instances.demand import Requests, profiles_of
from homnc_core.formats.instances.gains_and_sizes import advice_on_sizes, checked_sizes, gains_of_links
from homnc_core.formats.messages import Place, shown
from homnc_core.formats.values import name_column, number_column
from homnc_core.formats.values.number import parse_amount
from homnc_core.formats.values.number_column import Numbers


@dataclass(frozen=True, eq=False)
class _Matrix:
    """The entries of a matrix, or of a single row, that may differ from 0."""

    shape: tuple[int, ...]
    row: NDArray[Any]
    column: NDArray[Any]
    value: Numbers
    place: Place


def from_arrays(
    capacities: Any,
    links: Any,
    counts: Any,
    probabilities: Any,
    weights: Any,
    labels: tuple[Any, Any, Any],
    target: Any,
    gains: Any = None,
    sizes: Any = None,
) -> InstanceData:
    """See `Instance.from_arrays`. `labels` are the names of the caches, the users and the contents."""
    if (counts is None) == (probabilities is None):
        raise InputError("Give either counts or probabilities, and not both.")
    what = "counts" if probabilities is None else "probabilities"
    demand = counts if probabilities is None else probabilities
    given = {"capacities": capacities, "links": links, what: demand}
    _refuse_unlike_labels(given | {"weights": weights, "gains": gains, "sizes": sizes}, what)
    capacity = _vector(capacities, "capacities", "cache").whole(lambda at: f"capacities[{at}]")
    reach = _links(_matrix(links, "links"), len(capacity))
    amounts = _matrix(demand, what)
    users, shared = len(reach), len(amounts.shape) == 1
    if not shared and amounts.shape[0] != users:
        raise InputError(
            f"{what} has {amounts.shape[0]} rows, but links has {users}. Give both a row per user, "
            f"or for a popularity that all share, {what} of one dimension."
        )
    user_names = _names(labels[1], "users", users)
    profiles, weight = profiles_of(
        Requests(amounts.row, amounts.column, amounts.value, amounts.place),
        np.full(1 if shared else users, counts is None),
        lambda row: what if shared else f"{what}[{row}], user {shown(user_names[row].as_py())}",
    )
    if weights is not None:
        weight = _vector(weights, "weights", "user").rationals()
        if len(weight) != users:
            raise InputError(
                f"weights has {len(weight)} items, but links has {users} rows. Give one per user."
            )
    elif shared:
        weight = Rationals.of(np.ones(users, np.int64))
    return InstanceData(
        cache_names=_names(labels[0], "caches", len(capacity)),
        user_names=user_names,
        content_names=_names(labels[2], "contents", amounts.shape[-1]),
        capacity=capacity,
        links=reach,
        weight=weight,
        profile=np.zeros(users, np.int32) if shared else np.arange(users, dtype=np.int32),
        profiles=profiles,
        target=None if target is None else parse_amount(target, "target"),
        gain=None if gains is None else _gains(_matrix(gains, "gains"), reach, len(capacity)),
        size=None if sizes is None else _sizes(sizes, amounts.shape[-1], what),
    )


def _gains(matrix: _Matrix, links: Rows, caches: int) -> Rationals:
    """Return each link's entry of the matrix."""
    if matrix.shape != (len(links), caches) and (len(links) or matrix.shape != (0,)):
        raise InputError(
            f"gains has the shape {matrix.shape}, but links has {(len(links), caches)}. "
            "Give a matrix with a row per user and a column per cache."
        )
    given = gains_of_links(matrix.row, matrix.column, matrix.value, matrix.place)
    entries = Rows.from_pairs(matrix.row, matrix.column, len(links))
    known, wanted = (rows.owner.astype(np.int64) << 32 | rows.index for rows in (entries, links))
    entry = np.where(np.isin(wanted, known), known.searchsorted(wanted), len(known))
    return Rationals(np.append(given.numerator, 0), np.append(given.denominator, 1)).take(entry)


def _sizes(values: Any, contents: int, demand: str) -> Integers:
    with advice_on_sizes():
        size = checked_sizes(_vector(values, "sizes", "content"), lambda at: f"sizes[{at}]")
    if len(size) != contents:
        raise InputError(
            f"sizes has {len(size)} items, but {demand} has {contents} contents. Give one for each."
        )
    return size


def _refuse_unlike_labels(given: dict[str, Any], demand: str) -> None:
    """Arrays are matched by position, which is wrong for pandas tables with the same labels reordered."""
    axes = {name: [list(axis) for axis in getattr(values, "axes", ())] for name, values in given.items()}
    if len(axes["links"]) != 2:
        return
    users, caches = axes["links"]
    rows = axes[demand][:1] if len(axes[demand]) == 2 else []
    for name, own, theirs in (
        ("capacities", axes["capacities"], caches),
        ("weights", axes["weights"], users),
        (demand, rows, users),
        ("gains", axes["gains"], users),
        ("gains", axes["gains"][1:], caches),
        ("sizes", axes["sizes"], axes[demand][-1] if axes[demand] else []),
    ):
        if own and own[0] != theirs and set(own[0]) == set(theirs):
            raise InputError(
                f"{name} has the labels of {demand if name == 'sizes' else 'links'} in another order, "
                "but arrays are matched by position. Align them with `.reindex`, or use Instance.from_tables."
            )


def _dense(values: Any, what: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked items. Fill them in, such as with `.filled(0)`.")
    try:
        # Left to itself, NumPy rounds a list of large integers, or of integers and floats, to floats.
        return np.asarray(values) if hasattr(values, "__array__") else np.array(values, dtype=object)
    except ValueError:
        raise InputError(
            f"{what} has rows of different shapes. Give an array or a list of equal rows."
        ) from None


def _vector(values: Any, what: str, each: str) -> Numbers:
    array = _dense(values.toarray() if hasattr(values, "toarray") else values, what)
    if array.ndim != 1:
        raise InputError(f"{what} has the shape {array.shape}. Give a flat list with a number per {each}.")
    return number_column.from_values(array, lambda at: f"{what}[{at}]")


def _matrix(values: Any, what: str) -> _Matrix:
    sparse = hasattr(values, "tocoo")
    array: Any = values.tocoo() if sparse else _dense(values, what)
    if array.ndim not in (1, 2) or max(array.shape) > limits.TABLE_ROWS:
        raise InputError(
            f"{what} has the shape {array.shape}. Give a matrix with a row per user, "
            f"and at most {limits.TABLE_ROWS:,} rows and columns."
        )
    position = array.coords if sparse else np.nonzero(array != 0)
    entries = array.data if sparse else array[position]
    if entries.dtype == object and set(map(type, entries)) <= {bool, np.bool_}:
        entries = entries.astype(bool)

    def place(at: int) -> str:
        return f"{what}[{', '.join(str(axis[at]) for axis in position)}]"

    if entries.dtype == object and len(entries) and np.ndim(entries[0]):
        raise InputError(
            f"{what} has rows of different lengths. Give a full matrix, with 0 where there is nothing."
        )
    row = position[0] if array.ndim == 2 else np.zeros(len(entries), np.int32)
    column = position[-1].astype(np.int32, copy=False)
    return _Matrix(array.shape, row, column, number_column.from_values(entries, place), place)


def _links(matrix: _Matrix, caches: int) -> Rows:
    if matrix.shape != (0,) and matrix.shape[1:] != (caches,):
        raise InputError(
            f"links has the shape {matrix.shape}, but there are {caches} capacities. "
            "Give a matrix of 0 and 1 with a row per user and a column per cache."
        )
    linked = matrix.value.whole(matrix.place)
    for at in np.flatnonzero(linked > 1)[:1]:
        raise InputError(f"{matrix.place(at)}: {shown(int(linked[at]))} is not a link. Give 0 or 1.")
    return Rows.from_pairs(matrix.row[linked > 0], matrix.column[linked > 0], matrix.shape[0])


def _names(given: Any, what: str, size: int) -> pa.Array:
    if given is None:
        return numbered(size)
    if isinstance(given, str | Set) or not hasattr(given, "__iter__"):
        raise InputError(f"{what} is {shown(given)}. Give a list of {size} names.")
    listed = name_column.from_values(given, lambda at: f"{what}[{at}]").listing(what[:-1])
    if len(listed) != size:
        raise InputError(
            f"{what} has {len(listed)} names, but the arrays have {size} {what}. Give one for each."
        )
    return listed
