"""The one way from a path to a table: delimited text, Parquet, or a folder of parts."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from homnc_core.errors import InputError
from homnc_core.formats import limits
from homnc_core.formats.disk.decoding import Decoder
from homnc_core.formats.disk.files import is_parquet, visible
from homnc_core.formats.messages import warn
from homnc_core.formats.options import Options
from homnc_core.formats.tables.columnar import read_parquet
from homnc_core.formats.tables.delimited import read_rows
from homnc_core.formats.tables.dialect import has_double_colons, warn_of_unnamed, with_header, with_tabs
from homnc_core.formats.tables.header import ColumnSpec, choose, folded
from homnc_core.formats.tables.numbered import by_number, column_numbers, titled
from homnc_core.formats.tables.table import Table, joined

ENDINGS = (".parquet", ".csv", ".tsv")

TextReader = Callable[[Path, bytes, ColumnSpec, Options], Table]

_NOT_A_PART = re.compile(r"(readme|licen[cs]e)(\..*)?|.*\.(md|json|crc|sha256)|thumbs\.db|desktop\.ini")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def from_text(path: Path, data: bytes, spec: ColumnSpec, options: Options) -> Table:
    """Read delimited text with a header."""
    layout = with_header(path, with_tabs(data) if has_double_colons(data) else data, spec, options)
    chosen = choose(layout.header, spec, options, layout.text.where(layout.line))
    absent = [ours for group in spec.optional if chosen.keys().isdisjoint(group) for ours in group]
    if spec.strict and absent:
        warn_of_unnamed(layout, absent)
    return read_rows(replace(layout, least=max(chosen.values()) + 1), chosen, options.decimal)


def from_text_or_numbers(path: Path, data: bytes, spec: ColumnSpec, options: Options) -> Table:
    """Read delimited text whose columns may be given by number. A header that has our titles wins."""
    try:
        return from_text(path, data, spec, options)
    except InputError:
        if not (numbers := column_numbers(path, options, spec.required)):
            raise
    data = with_tabs(data) if has_double_colons(data) else data
    layout, names = by_number(path, data, numbers.values())
    layout = replace(layout, least=max(numbers.values()) + 1)
    return read_rows(titled(layout, names), numbers, options.decimal)


def read_table(
    path: str | os.PathLike[str],
    spec: ColumnSpec,
    options: Options,
    decoder: Decoder | None = None,
    text_reader: TextReader = from_text,
) -> Table:
    """Return the wanted columns of a file, or of all the parts in a folder."""
    whole = Path(path)
    files = parts(whole)
    decoder = decoder or Decoder(options.encoding, files)
    tables: list[Table] = []
    for file in files:
        constants = partition(file, whole, spec, options)
        if is_parquet(file):
            tables.append(read_parquet(file, spec, options, constants))
        else:
            tables.append(text_reader(file, decoder.utf8(file), spec, options))
        if (tables[-1].cells.keys() ^ tables[0].cells.keys()) - set(spec.extras):
            raise unlike_parts(file, tables[-1].cells, files[0], tables[0].cells)
        if sum(map(len, tables)) > limits.TABLE_ROWS:
            raise InputError(
                f"{whole} has over {limits.TABLE_ROWS:,} rows, which is the limit. Add up repeats."
            )
    warn_of_other_files(whole)
    return joined(tables)


def unlike_parts(file: Path, columns: Iterable[str], first: Path, usual: Iterable[str]) -> InputError:
    return InputError(
        f"{file} has the columns {', '.join(columns)}, but {first} has {', '.join(usual)}. "
        "Give all parts the same columns."
    )


def warn_of_other_files(whole: Path) -> None:
    for entry in visible(whole) if os.path.isdir(whole) else ():
        if _NOT_A_PART.fullmatch(entry.name.lower()):
            warn(f"{entry} is not read as a part of the table, and is left out.")


def parts(path: Path) -> list[Path]:
    """Return the files that make up a table."""
    if not os.path.isdir(path):
        return [path]
    if files := _files_under(path):
        return files
    raise InputError(f"{path} is a folder with no table in it. Put the table's parts there.")


def _files_under(folder: Path) -> list[Path]:
    files = []
    for entry in visible(folder):
        if not os.path.isdir(entry):
            files += [] if _NOT_A_PART.fullmatch(entry.name.lower()) else [entry]
        elif entry.resolve() in (folder.resolve(), *(parent.resolve() for parent in folder.parents)):
            raise InputError(f"{entry} is a link to a folder above it. Remove the link.")
        else:
            files += _files_under(entry)
    return files


def partition(file: Path, whole: Path, spec: ColumnSpec, options: Options) -> dict[str, str | None]:
    """Return the columns that folders such as `user=7` stand for. Only Parquet may keep ours there."""
    pairs = [folder.partition("=") for folder in file.relative_to(whole).parts[:-1] if "=" in folder]
    columns = {unquote(key): None if value == _NULL_PARTITION else unquote(value) for key, _, value in pairs}
    for title in columns:
        if any(folded(title) in spec.titles(ours, options) for ours in spec.names) and not is_parquet(file):
            raise InputError(
                f"{file}: the column {title!r} is in a folder's name. Save the parts as Parquet."
            )
    return columns
