"""Finding the separator and the header of delimited text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile, islice
from pathlib import Path

from homnc_core.errors import InputError
from homnc_core.formats import limits
from homnc_core.formats.disk.files import ending
from homnc_core.formats.messages import others, shown, warn
from homnc_core.formats.options import Options
from homnc_core.formats.tables.header import ColumnSpec, folded, is_unnamed
from homnc_core.formats.tables.records import Position, Text, line_at

_SEPARATORS = ",;\t|"
_DECLARATION = re.compile(r'\s*"?sep=([\t -/:-@|])"?[,;\s]*', re.IGNORECASE)
# How numbers, dates, addresses and paths begin.
VALUE = re.compile(r"[-+]?\d|/|\w+://|[0-9a-f]*:[0-9a-f]*:|[0-9a-f]{16}")
_QUOTED_BETWEEN_SPACES = re.compile(r' "[^"]*"(?= |$)')
_SAMPLE = 20
_HEAD_BYTES = 2**14


@dataclass(frozen=True)
class Layout:
    """`header` has a title for each column. It stands on `line`, and the rows begin at `body`.

    A row needs `least` cells, or by default one for each title. With `open_ended` it may have further ones.
    """

    text: Text
    header: list[str]
    line: int
    body: Position
    least: int | None = None
    open_ended: bool = False

    def sample(self, rows: int = _SAMPLE) -> list[list[str]]:
        """Return the first rows that are not empty."""
        records = islice(self.text.records(self.body), limits.LINES_ABOVE_HEADER)
        return list(islice((cells for _, cells, _ in records if any(cells)), rows))


@dataclass(frozen=True)
class _Line:
    text: str
    start: Position
    after: Position

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith("#")


def has_double_colons(data: bytes) -> bool:
    """Whether `::` separates the cells, as in MovieLens, and is not just part of an IPv6 address."""
    if b"::" not in (head := data[:_HEAD_BYTES]):
        return False
    lines = head.splitlines()[: -1 if len(data) > _HEAD_BYTES else None]
    lines = [line for line in lines if line.strip() and not line.startswith(b"#")][:_SAMPLE]

    def usual(separator: bytes) -> int:
        counts = [line.count(separator) for line in lines]
        return max(counts, key=counts.count, default=0)

    is_declared = head.lower().startswith(b"sep=")
    return not is_declared and all(usual(b"::") > usual(other.encode()) for other in _SEPARATORS + " ")


def with_tabs(data: bytes) -> bytes:
    """Put a tab for each `::` outside quotes."""
    if b'"' not in data:
        return data.replace(b"::", b"\t")
    return re.sub(rb'((?<![^:\r\n])"[^"\r\n]*")|::', lambda match: match[1] or b"\t", data)


def with_header(path: Path, data: bytes, spec: ColumnSpec, options: Options) -> Layout:
    """Take for the header the first line that names the most of our columns.

    It may start with `#`, as NumPy writes it. Titles and comments above it are passed over. A title may
    name our columns too, as "Cache capacity" does, but not with the separator of the line below it.
    """
    lines, separators = _head(path, data, options.separator)
    titles = [set(spec.titles(ours, options)) for ours in spec.names]
    best, layout = (False, 0, False, False, 0), None
    for line, below in zip(lines, [*lines[1:], lines[-1]], strict=True):
        lowered = line.text.casefold()
        if sum(any(title in lowered for title in each) for each in titles) < max(best[0] * best[1], 1):
            continue
        for separator in separators:
            cells = _cells(path, re.sub(r"^\s*#+ *(?=[\w\"])", "", line.text), separator)
            present = set(map(folded, cells))
            found = sum(not present.isdisjoint(each) for each in titles)
            if separator == " " and not options.separator and (found < 2 or line.is_comment):
                continue
            plain = found > 1 and separator != " " and not line.is_comment
            merit = plain, found, not line.is_comment, found == 1 or separator in below.text
            # Among lines of equal merit the first wins, and on one line the separator that splits more.
            if found and (*merit, len(cells) if layout and layout.line == line.start.line else 0) > best:
                best = (*merit, len(cells))
                layout = Layout(Text(path, data, separator), cells, line.start.line, line.after)
    if layout is None:
        return _widest(path, data, lines, separators)
    _warn_of_rows_above(layout, lines)
    return _with_row_names(layout)


def without_header(path: Path, data: bytes, columns: int, given: str | None, uneven: bool) -> Layout:
    """Begin at the first line that is no comment and has the usual number of cells: at least `columns`.

    With `uneven`, a shorter line will do if it is like those below it.
    """
    lines, separators = _head(path, data, given)
    rows = [line for line in lines if not line.is_comment]
    if any(_splits_most(path, rows[:_SAMPLE], each) for each in separators):
        columns = max(columns, 2)
    lines = rows or lines
    separator, width = _most_regular(path, lines[:_SAMPLE], separators, columns)
    for passed, line in enumerate(lines):
        cells = _cells(path, line.text, separator)
        below = (_cells(path, other.text, separator) for other in lines[passed : passed + _SAMPLE])
        is_row = len(cells) >= width or (uneven and _is_like(cells, below, width))
        if is_row and (width == 1 or any(cells[1:])):
            if passed:
                where = f"{path}, line {lines[0].start.line}{others(passed, 'line')}"
                warn(f"{where}: {shown(lines[0].text)} is read as a title, and left out.")
            header = [str(number + 1) for number in range(len(cells))]
            return Layout(Text(path, data, separator), header, line.start.line, line.start)
    raise InputError(
        f"{path}, line {lines[0].start.line}: there is no column {columns} in {shown(lines[0].text)}. "
        "Count them from 1, and separate them by commas, semicolons, tabs or spaces."
    )


def _splits_most(path: Path, lines: list[_Line], separator: str) -> bool:
    return 2 * sum(len(_cells(path, line.text, separator)) > 1 for line in lines) > len(lines)


def _is_like(cells: list[str], below: Iterator[list[str]], width: int) -> bool:
    """Whether a short line is a row, and no title: its width recurs, or its cells are like those below."""
    rows = list(dropwhile(lambda row: len(row) < width, below))
    own, usual = ([bool(VALUE.match(cell)) for cell in row] for row in (cells, rows[0] if rows else []))
    shares_a_cell = any(one == other for row in rows for one, other in zip(cells, row, strict=False))
    is_alike = own == usual[: len(own)] and len(set(own)) > 1 and (shares_a_cell or len(cells) > 2)
    return is_alike or len(cells) in map(len, rows)


def _most_regular(path: Path, lines: list[_Line], separators: str, columns: int) -> tuple[str, int]:
    """Return the separator that splits the most lines alike into enough cells, and into how many."""
    alike, width = dict[str, int](), dict[str, int]()
    for each in separators:
        widths = [len(_cells(path, line.text, each)) for line in lines]
        usual = max(widths, key=widths.count)
        alike[each], width[each] = (widths.count(usual), usual) if usual >= columns else (0, columns)
    # Commas may be decimal marks or part of a name, which tabs and semicolons hardly are.
    best = max(separators.strip(" ") or " ", key=lambda each: (alike[each], each in "\t;"))
    if not alike[best] and " " in separators:
        best = " "
    elif best == "," and alike.get(" ", 0) >= alike[best] and width[" "] > width[best]:
        warn(
            f"{path}, line {lines[0].start.line}: {shown(lines[0].text)} is split at its commas. "
            "If spaces separate the cells, add a first line 'sep= ', or for a log family.separator=space."
        )
    return best, width[best]


def warn_of_unnamed(layout: Layout, absent: list[str]) -> None:
    """Warn where a column with no title holds more than row numbers, while one of ours is absent."""
    sample = layout.sample()
    for at in (at for at, title in enumerate(layout.header) if is_unnamed(title)):
        cells = [row[at] for row in sample if at < len(row) and row[at]]
        if cells and (at or len(set(cells)) < len(cells) or not "".join(cells).isdigit()):
            warn(
                f"{layout.text.where(layout.line)}: column {at + 1} has no title, and is left out. "
                f"If it holds the {' or '.join(absent)}, give it that title."
            )


def _head(path: Path, data: bytes, given: str | None) -> tuple[list[_Line], str]:
    """Return the first lines that are not empty, and the separators to try on them, likeliest first."""
    lines, at = list[_Line](), Position(0, 1)
    separators = ("\t" + _SEPARATORS if ending(path) == ".tsv" else _SEPARATORS) + " "
    while at.offset < min(len(data), limits.LINE_BYTES) and at.line <= limits.LINES_ABOVE_HEADER + 1:
        match = line_at(path, data, at)
        line = _Line(match[1].decode(), at, Position(match.end(), at.line + 1))
        if not lines and (declared := _DECLARATION.fullmatch(line.text)):
            separators = declared[1]
        elif line.text.strip(_SEPARATORS + ' "'):
            lines.append(line)
        at = line.after
    if not lines:
        state = "is empty" if at.offset >= len(data) else f"has nothing on its first {at.line - 1:,} lines"
        raise InputError(f"{path} {state}. Give a table with a header, or get a complete copy of it.")
    return lines, given or separators


def _cells(path: Path, line: str, separator: str) -> list[str]:
    """Split one line, if this separator can. It cannot from within a user agent's quotes."""
    if separator not in " \t" and separator in line and separator not in _QUOTED_BETWEEN_SPACES.sub("", line):
        return [line]
    try:
        return next(Text(path, line.encode(), separator).records(Position(0, 1)))[1]
    except InputError:
        has_stray_quote = separator == "\t" and not re.search('"[^"]*\t[^"]*"', line)
        return line.split("\t") if has_stray_quote else [line]


def _widest(path: Path, data: bytes, lines: list[_Line], separators: str) -> Layout:
    """Where no line names a column of ours, return the likeliest header, for the error to quote."""
    layouts = (
        Layout(Text(path, data, separator), _cells(path, line.text, separator), line.start.line, line.after)
        for line in ([line for line in lines if not line.is_comment] or lines)[:_SAMPLE]
        for separator in separators.strip(" ") or " "
    )
    return max(layouts, key=lambda layout: sum(map(bool, layout.header)))


def _warn_of_rows_above(layout: Layout, lines: list[_Line]) -> None:
    text, width = layout.text, sum(map(bool, layout.header))
    above = [line for line in lines if line.start.line < layout.line and not line.is_comment]
    rows = [line for line in above if sum(map(bool, _cells(text.path, line.text, text.separator))) >= width]
    if rows:
        where = text.where(rows[0].start.line) + others(len(rows), "line")
        warn(
            f"{where}: {shown(rows[0].text)} stands above the header, on line {layout.line}, and is left out."
        )


def _with_row_names(layout: Layout) -> Layout:
    """R's `write.table` starts each row with its number, and leaves that column out of the header."""
    rows, text = layout.sample(), layout.text
    numbers = [row[0] for row in rows if len(row) == len(layout.header) + 1 and row[-1] and row[0].isdigit()]
    if not rows or len(set(numbers)) < len(rows):
        return layout
    # Between commas, the extra cell could as well come from a decimal comma.
    if text.separator == "," and not text.data.startswith(b'"', layout.body.offset):
        return layout
    return replace(layout, header=["", *layout.header])
