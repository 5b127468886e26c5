"""Tables whose columns are given by number. Their first row may still be a header."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from statistics import mode

from homnc_core.errors import InputError
from homnc_core.formats.messages import shown, warn
from homnc_core.formats.options import Options
from homnc_core.formats.tables.dialect import VALUE, Layout, without_header
from homnc_core.formats.tables.header import words_of

SAMPLE_ROWS = 1000

_TITLE = re.compile(r"(?!(?:n/?a|nan|null|none|inf)$)[^\W\d]\D*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")
_TITLE_WORD = re.compile(
    "(user|client|customer|visitor|viewer|session|host|content|item|object|obj|movie|video|artist|track|song"
    "|product|page|file|node|source|target)s?_?(id|name)?|u?id|ip|addr(ess)?|ur[li]|path|key|who|what|from|to"
    "|src|dst|count|time(stamp)?|lat(itude)?|lon(gitude)?|lng|hash|block|lb[an]|offset"
)


def column_numbers(path: Path, options: Options, required: Collection[str]) -> dict[str, int]:
    """Return the position of each column that is given by its number: either all or none."""
    numbered = [(ours, theirs) for ours, theirs in options.columns if re.fullmatch("[0-9]{1,9}", theirs)]
    numbers = {ours: int(theirs) - 1 for ours, theirs in numbered}
    if numbers and (not numbers.keys() >= set(required) or min(numbers.values()) < 0):
        raise InputError(
            f"{path}: give all of the columns {', '.join(required)} by their titles, "
            "or where there is no header all by their numbers, from 1."
        )
    return numbers


def by_number(
    path: Path, data: bytes, positions: Collection[int], separator: str | None = None, uneven: bool = False
) -> tuple[Layout, list[str] | None]:
    """Return the layout, in which the titles are numbers, and the file's own titles if it has a header.

    With `uneven`, rows may differ in their numbers of cells.
    """
    layout = without_header(path, data, max(positions) + 1, separator, uneven)
    if len(layout.header) == 1:  # The one cell may hold commas and spaces.
        layout = replace(layout, text=replace(layout.text, separator="\t"))
    line, first, after = next(layout.text.records(layout.body))
    rows = [row for row in replace(layout, body=after).sample(SAMPLE_ROWS) if row != first]
    below = [[row[at] for row in rows if at < len(row) and row[at]] for at in range(len(first))]
    quoted = f"{layout.text.where(line)}: {shown(', '.join(first))}"
    positions = [at for at in positions if at < len(first)]
    if positions and _is_header(first, below, positions):
        warn(f"{quoted} is read as a header, and left out. If it is a row, add a header above it.")
        return replace(layout, body=after), first
    if _stands_apart(first, below, positions):
        warn(f"{quoted} is read as a row. If it is a header, give the columns by their titles.")
    if uneven and len(first) > 1:
        # Where the last usual cell is used, a further comma is rather part of it.
        open_ended = bool(separator) or layout.text.separator in " \t"
        widths = [len(first), *(len(row) for row in rows if not row[0].startswith("#"))]
        width = max(widths) if open_ended or mode(widths) > max(positions, default=0) + 1 else len(first)
        layout = replace(layout, header=[str(at + 1) for at in range(width)], open_ended=open_ended)
    return layout, None


def titled(layout: Layout, names: list[str] | None) -> Layout:
    """Return the layout with the titles that messages use: the file's own, or else such as `#3`."""
    own = zip(names or [""] * len(layout.header), layout.header, strict=True)
    return replace(layout, header=[name or f"#{number}" for name, number in own])


def _is_header(first: list[str], below: list[list[str]], positions: Collection[int]) -> bool:
    """A header has the usual titles, or has words where the rows have numbers, dates, addresses or paths."""

    def all_below(pattern: re.Pattern[str], at: int) -> bool:
        return len(below[at]) > 1 and all(map(pattern.match, below[at]))

    def is_usual(at: int) -> bool:
        usual = set(filter(_TITLE_WORD.fullmatch, words_of(first[at])))
        return bool(usual.difference(*map(words_of, below[at])))  # Not as in user_a, user_b.

    has_values = any(map(VALUE.match, first))
    if not has_values and all(first[at][:1].isalpha() and _are_numbers(below[at]) for at in positions):
        return True  # Such as V1, V2.
    if not all(_TITLE.fullmatch(first[at]) and first[at] not in below[at] for at in positions):
        return False
    if all(map(is_usual, positions)) or any(_are_numbers(below[at]) for at in positions):
        return True
    # A content may well be called "video", but hardly "video id". Nor is a user called "user".
    telling = [at for at in positions if at == next(iter(positions)) or "id" in words_of(first[at])]
    usual = (words_of(first[at]) - {"name"} for at in telling if is_usual(at))
    return not has_values and (
        any(all(map(_TITLE_WORD.fullmatch, words)) for words in usual)
        or any(_TITLE.fullmatch(cell) and all_below(VALUE, at) for at, cell in enumerate(first))
    )


def _are_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(_NUMBER.fullmatch, cells))


def _stands_apart(first: list[str], below: list[list[str]], positions: Collection[int]) -> bool:
    """Whether the first row has only words that never come again, though other names do."""
    filled = ((cell, below[at]) for at, cell in enumerate(first) if cell)
    lone_words = all(_TITLE.fullmatch(cell) and cell not in others for cell, others in filled)
    return lone_words and any(len(set(below[at])) < len(below[at]) for at in positions)
