"""A legend that takes little room: short labels, in as many columns as fit."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pipeline.analysis.exhibits import Series, shown
from pipeline.analysis.names import with_short_words

# In units of the font's size.
_SPACING = {
    "handlelength": 2.2,
    "handletextpad": 0.35,
    "columnspacing": 0.8,
    "labelspacing": 0.25,
    "borderaxespad": 0.1,
    "borderpad": 0.2,
}
_LETTER = 0.6
_WORD_LETTERS = 18
# A legend of more lines than this is worth the loss of its long words.
_FEW_LINES = 2


@dataclass(frozen=True)
class Legend:
    """The `title` says what all series have in common."""

    labels: list[str]
    columns: int
    title: str = ""

    @property
    def lines(self) -> int:
        """Matplotlib, too, divides the entries into columns with `array_split`."""
        lines = [label.count("\n") + 1 for label in self.labels]
        return int(max(map(sum, np.array_split(lines, self.columns)))) + len(self.title.splitlines())

    @property
    def layout(self) -> dict[str, Any]:
        """Keywords for Matplotlib's `legend`."""
        return {"ncols": self.columns, "title": self.title, **_SPACING}


def arranged(series: Sequence[Series], inches: float) -> Legend:
    """Return the legend for a figure of this width. A label that the user chose is never cut."""
    font = FontProperties(size=mpl.rcParams["legend.fontsize"])
    room = 72 * inches / font.get_size_in_points() - 2 * (_SPACING["borderpad"] + _SPACING["borderaxespad"])
    labels = [shown(one.label) for one in series]
    whole = _fitted(labels, "", room, font)
    if whole.lines <= _FEW_LINES:
        return whole
    short = with_short_words(labels, _WORD_LETTERS)
    labels = [full if one.chosen else brief for one, full, brief in zip(series, labels, short, strict=True)]
    choices = whole, _fitted(labels, "", room, font), _fitted(*_without_common(labels), room, font)
    return min(choices, key=lambda legend: legend.lines)


def _without_common(labels: list[str]) -> tuple[list[str], str]:
    """Take out the parts that all labels have, unless a label has no other."""
    parts = [re.split(r", (?![^(]*\))", label) for label in labels]
    common = [part for part in parts[0] if all(part in own for own in parts)]
    rests = [", ".join(part for part in own if part not in common) for own in parts]
    return (rests, ", ".join(common)) if all(rests) else (labels, "")


def _fitted(labels: list[str], title: str, room: float, font: FontProperties) -> Legend:
    key = _SPACING["handlelength"] + _SPACING["handletextpad"]
    letters = max(int((room - key) / _LETTER), 1)
    widths = [key + _width(label, font) for label in labels]
    for lines in range(1, len(labels)):
        columns = math.ceil(len(labels) / lines)
        if sum(map(max, np.array_split(widths, columns))) + (columns - 1) * _SPACING["columnspacing"] <= room:
            return Legend(labels, columns, textwrap.fill(title, letters))
    wrapped = [
        label if width <= room else textwrap.fill(label, letters)
        for label, width in zip(labels, widths, strict=True)
    ]
    return Legend(wrapped, 1, textwrap.fill(title, letters))


@lru_cache(maxsize=1000)
def _width(text: str, font: FontProperties) -> float:
    """In units of the font's size."""
    return float(text_to_path.get_text_width_height_descent(text, font, False)[0] / font.get_size_in_points())
