"""A text file of numbers between blanks, which knows the line of each."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from homnc_core.arrays.exact import Rationals
from homnc_core.errors import InputError
from homnc_core.formats.messages import shown
from homnc_core.formats.tables.table import Column
from homnc_core.formats.values.number_column import from_arrow
from pipeline.families.building.portable_random import Indices

_COMMENT = re.compile(r"^[ \t]*[#%cC].*", re.MULTILINE)
# A spreadsheet's separator shows on the first line, which holds whole numbers only.
_SEPARATOR = re.compile(r"\s*[0-9]+ *([,;])")


@dataclass(frozen=True)
class Tokens:
    """Word `i` is `text[i]`, on line `line[i]`. Comment lines start with `#`, `%` or `c`."""

    path: str
    text: pa.Array
    line: Indices
    decimal: str | None

    @classmethod
    def of(cls, path: str, content: str, decimal: str | None) -> Self:
        content = _COMMENT.sub("", content)
        if separator := _SEPARATOR.match(content):
            content = content.replace(separator[1], " ")
        lines = pc.split_pattern(pa.array([content], pa.large_string()), "\n").flatten()
        split = pc.utf8_split_whitespace(lines)
        text, line = split.flatten(), pc.list_parent_indices(split).to_numpy() + 1
        filled = pc.not_equal(text, "").to_numpy(zero_copy_only=False)
        return cls(path, text.filter(filled), line[filled], decimal)

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, chosen: slice | Indices) -> "Tokens":
        text = self.text[chosen] if isinstance(chosen, slice) else self.text.take(chosen)
        return Tokens(self.path, text, self.line[chosen], self.decimal)

    def place(self, at: int) -> str:
        return f"{self.path}, line {self.line[at]}"

    def fault(self, at: int, sentence: str) -> InputError:
        """Return the error that quotes a word and goes on with the sentence."""
        return InputError(f"{self.place(at)}: {shown(self.text[at].as_py())} {sentence}")

    def amounts(self) -> Rationals:
        return Column(pa.chunked_array([self.text]), self.place, self.decimal, False).numbers().rationals()

    def whole(self, what: str, least: int, most: int) -> Indices:
        """Return the words as whole numbers within the bounds."""
        negative = pc.starts_with(self.text, "-").to_numpy(zero_copy_only=False)
        unsigned = pc.if_else(negative, pc.utf8_slice_codeunits(self.text, 1), self.text)
        size = from_arrow(unsigned, self.place, self.decimal).whole(self.place)
        values = np.where(negative, -size, size)
        for at in np.flatnonzero((values < least) | (values > most))[:1]:
            raise self.fault(at, f"is not {what}. Give one from {least:,} to {most:,}.")
        return values.astype(np.int64)

    def number(self, at: int, what: str, most: int) -> int:
        """Return one word as a whole number from 0 to `most`."""
        self.require(at + 1, what)
        word = self.text[at].as_py()
        if word.isascii() and word.isdigit() and len(word) < 19 and int(word) <= most:
            return int(word)
        return int(self[at : at + 1].whole(what, 0, most)[0])

    def require(self, tokens: int, what: str) -> None:
        if len(self) < tokens:
            raise InputError(f"{self.place(-1)}: the file ends before {what}. Get a complete copy of it.")
