"""The decimal mark of a column of text."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from homnc_core.errors import InputError
from homnc_core.formats.messages import Place, shown
from homnc_core.formats.values.number import AMBIGUOUS, ambiguity


def decimal_mark(cells: pa.ChunkedArray, place: Place, continental: bool) -> str | None:
    """Return the mark that the cells agree on, or None if each has to speak for itself.

    `1,234` has two meanings unless another cell settles the mark. So has `1.234`, but only beside
    decimal commas, or in a `continental` file: one with semicolons between its cells.
    """
    if not _holds(cells, b",") and not (continental and _holds(cells, b".")):
        return "."
    distinct = pc.utf8_trim_whitespace(pc.unique(cells))
    certain_marks = [mark for mark, other in (".,", ",.") if _shows(distinct, mark, other)]
    if len(certain_marks) == 1:
        return certain_marks[0]
    for mark in ",.":
        if (at := pc.index(_is_ambiguous(cells, mark), True).as_py()) >= 0:
            cell = cells[at].as_py().strip()
            raise InputError(f"{place(at)}: {shown(cell)} {ambiguity(cell.rstrip('% '), mark)}")
    return None


def _holds(cells: pa.ChunkedArray, character: bytes) -> bool:
    """Look at the raw bytes: far quicker than cell by cell. A slice may give a harmless false alarm."""
    return any(character in bytes(chunk.buffers()[2] or b"") for chunk in cells.chunks)


def _is_ambiguous(cells: Any, mark: str) -> Any:
    return pc.match_substring_regex(cells, rf"^\s*{AMBIGUOUS.format(mark=mark)}\s*%?\s*$")


def _shows(cells: Any, mark: str, other: str) -> bool:
    """Whether a cell can only be read with this decimal mark."""
    last_and_once = pc.match_substring_regex(cells, f"^[^{mark}]*[{mark}][^.,]*$")
    certain = pc.and_not(last_and_once, _is_ambiguous(cells, mark))
    grouped = pc.greater(pc.count_substring(cells, other), 1)
    return bool(pc.any(pc.or_(certain, grouped)).as_py())
