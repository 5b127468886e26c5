"""Columns of names. A name is text, and an integer stands for its digits."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from homnc_core.arrays.exact import text
from homnc_core.errors import InputError, nearest
from homnc_core.formats.messages import Place, shown
from homnc_core.formats.values import name_encoding
from homnc_core.formats.values.number import Literal

_SUGGESTIONS = 20_000


@dataclass(frozen=True, eq=False)
class Names:
    """Row `i` holds the name `distinct[code[i]]`. `distinct` is `large_string`, in order of first use."""

    distinct: pa.Array
    code: NDArray[np.int32]
    place: Place

    def __len__(self) -> int:
        return len(self.code)

    def __getitem__(self, row: int) -> str:
        return str(self.distinct[self.code[row]].as_py())

    def listing(self, what: str) -> pa.Array:
        """Return the names of a column that may not repeat one."""
        if len(self.distinct) < len(self.code):
            again = int(np.argmax(self.code != np.arange(len(self.code))))
            raise InputError(
                f"{self.place(again)}: the {what} {shown(self[again])} is already listed, "
                f"at {self.place(int(self.code[again]))}. Keep one of the two, or rename one."
            )
        return self.distinct

    def positions(self, listed: pa.Array, what: str = "name") -> NDArray[np.int32]:
        """Return each row's position among the listed names."""
        if listed[: len(self.distinct)].equals(self.distinct):
            return self.code
        found = pc.index_in(self.distinct, listed)
        if found.null_count:
            missing = pc.index(found.is_null(), True).as_py()
            name = self.distinct[missing].as_py()
            near = nearest(name, listed[:_SUGGESTIONS].to_pylist())
            where = self.place(int(np.argmax(self.code == missing)))
            hint = "" if near is None else f" Did you mean {shown(near)}?"
            if near is not None and normalize("NFD", near) == normalize("NFD", name):
                hint = f" It is {name[:60]!a} here, and {near[:60]!a} in the list."
            raise InputError(
                f"{where}: the {what} {shown(name)} is not listed. "
                f"Add it to the {what}s, or correct the name.{hint}"
            )
        return np.asarray(found.to_numpy()[self.code])


def union(columns: Iterable[Names | None]) -> pa.Array:
    """Return the names in any of the columns, in order of first use."""
    arrays = [column.distinct for column in columns if column is not None]
    return arrays[0] if len(arrays) == 1 else pc.unique(pa.chunked_array(arrays, pa.large_string()))


def from_values(values: Iterable[Any], place: Place) -> Names:
    """Read names from Python or NumPy values."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return from_arrow(values, place)
    texts = as_texts(values, place)
    try:
        return Names(*name_encoding.of_text(pa.array(texts, pa.large_string())), place)
    except UnicodeEncodeError as error:
        where = place(texts.index(error.object))
        raise InputError(
            f"{where}: {shown(error.object)} holds an incomplete Unicode character. Correct it."
        ) from None


def as_texts(values: Iterable[Any], place: Place) -> list[str]:
    texts = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if set(map(type, texts)) <= {str}:
        return texts
    return [_name(value, place, at) for at, value in enumerate(texts)]


def from_arrow(cells: Any, place: Place) -> Names:
    """Read names from an Arrow array, chunked or not."""
    if cells.null_count:
        at = pc.index(cells.is_null(), True).as_py()
        raise InputError(f"{place(at)}: the name is missing. Fill it in, or remove the row if it is a sum.")
    kind = cells.type
    if pa.types.is_dictionary(kind) and len(cells):
        chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
        if any(chunk.dictionary.null_count for chunk in chunks):
            return from_arrow(cells.cast(kind.value_type), place)
        return Names(*name_encoding.of_dictionaries(chunks), place)
    if pa.types.is_floating(kind):
        cells = _whole_floats(cells, place)
    elif pa.types.is_decimal(kind) and kind.scale == 0:
        cells = cells.cast(pa.large_string())
    if pa.types.is_integer(cells.type):
        return Names(*name_encoding.of_integers(cells), place)
    if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type) or not len(cells):
        return Names(*name_encoding.of_text(cells), place)
    raise InputError(f"{place(0)}: a name is text or an integer, but these are of type {kind}. Convert them.")


def _name(value: Any, place: Place, at: int) -> str:
    if isinstance(value, str) and (not isinstance(value, Literal) or value.lstrip("-").isdigit()):
        return str(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return text(int(value))
    raise InputError(f"{place(at)}: {shown(value)} is not a name. Give text, in quotes, or an integer.")


def _whole_floats(cells: Any, place: Place) -> pa.Array:
    """R and pandas keep integers as floats. Past the mantissa's size, names may have been merged."""
    values = cells.to_numpy(zero_copy_only=False)
    exact = (np.abs(values) < 2.0 ** (np.finfo(values.dtype).nmant + 1)) & (np.floor(values) == values)
    if not exact.all():
        at = int(np.argmin(exact))
        raise InputError(
            f"{place(at)}: the float {values[at]} is not a name. Store names as text or integers."
        )
    return pa.array(values.astype(np.int64))
