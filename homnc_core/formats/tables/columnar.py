"""Tables that come with types: Parquet files, and frames in memory."""

from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from itertools import islice
from numbers import Rational
from pathlib import Path
from typing import Any

import pyarrow as pa

from homnc_core.arrays.exact import text
from homnc_core.errors import InputError
from homnc_core.formats import limits
from homnc_core.formats.disk.files import reported
from homnc_core.formats.messages import shown
from homnc_core.formats.options import Options
from homnc_core.formats.tables.header import ColumnSpec, choose
from homnc_core.formats.tables.table import Table, is_text


def read_parquet(
    path: Path, spec: ColumnSpec, options: Options, constants: Mapping[str, str | None]
) -> Table:
    """Read one file. `constants` are further columns, which a partitioned table keeps in folders' names."""
    import pyarrow.parquet as pq

    with _opened(path) as (source, plain):
        schema, rows = plain.schema_arrow, plain.metadata.num_rows
        ranges = _named_ranges(schema)
        header = [*schema.names, *(title for title in (*ranges, *constants) if title not in schema.names)]
        titles = {ours: header[at] for ours, at in choose(header, spec, options, str(path)).items()}
        # As dictionaries, repeated names are neither copied nor hashed row by row.
        texts = [field.name for field in schema if is_text(field.type) or pa.types.is_binary(field.type)]
        file = pq.ParquetFile(source, read_dictionary=texts, page_checksum_verification=True)
        stored = file.read([title for title in dict.fromkeys(titles.values()) if title in schema.names])

        def column(title: str) -> Any:
            if title in schema.names:
                return stored[title]
            return pa.arange(*ranges[title]) if title in ranges else pa.repeat(constants[title], rows)

        columns = {ours: _plain(column(title)) for ours, title in titles.items()}
        if any(len(cells) != rows for cells in columns.values()):
            raise ValueError("its columns differ in length")
    return Table(columns, titles, lambda at: f"{path}, row {at + 1}", options.decimal, header=header)


def parquet_sample(path: Path, constants: Mapping[str, str | None], rows: int) -> dict[str, list[str]]:
    """Return the first cells of each column, as text."""
    with _opened(path) as (_, file):
        schema = file.schema_arrow
        titles = *schema.names, *_named_ranges(schema), *constants
        sample: dict[str, list[str]] = {title: [] for title in titles}
        for batch in islice(file.iter_batches(rows), 1):
            for title, cells in zip(batch.schema.names, batch.columns, strict=True):
                with suppress(pa.ArrowException):  # Such as a column of lists.
                    sample[title] = cells.cast(pa.string()).fill_null("").to_pylist()
    return sample


@contextmanager
def _opened(path: Path) -> Iterator[tuple[pa.OSFile, Any]]:
    """Yield the file and its reader, if it is within the limits. What fails meanwhile counts as damage."""
    import pyarrow.parquet as pq

    with reported(path), path.open("rb"):
        pass
    try:
        with pa.OSFile(bytes(path)) as source:
            file = pq.ParquetFile(source)
            _refuse_oversized(file.metadata, path)
            yield source, file
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        reason = shown(str(error).strip().partition("\n")[0])
        raise InputError(
            f"{path} is cut off, damaged or not Parquet ({reason}). Get a complete copy."
        ) from None


def from_frame(frame: Any, name: str, spec: ColumnSpec, options: Options) -> Table:
    """Take a table that speaks Arrow, or a mapping from titles to columns."""
    header, columns = _frame_columns(frame, name)
    chosen = choose(header, spec, options, name)
    cells = {ours: _array(columns[at], f"{name}, column {shown(header[at])}") for ours, at in chosen.items()}
    if len(lengths := sorted({len(column) for column in cells.values()})) > 1:
        raise InputError(f"{name}: one column has {lengths[0]} rows, and one {lengths[-1]}. Make them equal.")
    titles = {ours: header[at] for ours, at in chosen.items()}
    return Table(cells, titles, lambda at: f"{name}, row {at} (from 0)", options.decimal)


def _refuse_oversized(metadata: Any, path: Path) -> None:
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    if rows > limits.TABLE_ROWS or sum(group.total_byte_size for group in groups) > limits.TABLE_BYTES:
        raise InputError(
            f"{path} exceeds the limit of {limits.TABLE_ROWS:,} rows, or of {limits.TABLE_BYTES >> 30} GiB "
            "unpacked. Add up repeated requests into counts."
        )


def _named_ranges(schema: pa.Schema) -> dict[str, tuple[int, int, int]]:
    """pandas stores an index such as 0, 1, 2 as a note, and not as a column."""
    try:
        ranges = {
            str(index["name"]): range(index["start"], index["stop"], index["step"])
            for index in (schema.pandas_metadata or {}).get("index_columns", ())
            if isinstance(index, dict) and index["name"] is not None
        }
    except (KeyError, TypeError, AttributeError):
        raise ValueError("its pandas metadata is not valid") from None
    return {name: (it.start, it.stop, it.step) for name, it in ranges.items() if len(it) <= limits.TABLE_ROWS}


def _frame_columns(frame: Any, name: str) -> tuple[list[str], list[Any]]:
    if hasattr(frame, "iloc") and hasattr(frame, "to_frame"):  # Such as what `value_counts` returns.
        frame = frame.to_frame()
    if isinstance(frame, Mapping):
        pairs = list(frame.items())
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        # Column by column, since pandas' own conversion fails on fractions and drops some indexes.
        levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
        pairs = [*((level, frame.index.get_level_values(level)) for level in levels), *frame.items()]
    elif hasattr(frame, "__arrow_c_stream__") or hasattr(frame, "__arrow_c_array__"):
        try:
            table = pa.table(frame)
        except pa.ArrowException as error:
            raise InputError(f"{name} is not a table ({error}). Give one with named columns.") from None
        pairs = list(zip(table.column_names, table.columns, strict=True))
    else:
        raise InputError(
            f"{name} is a {type(frame).__name__}, not a table. "
            "Give a pandas, polars or Arrow table, or a dictionary of columns."
        )
    return [str(title) for title, _ in pairs], [column for _, column in pairs]


def _array(values: Any, where: str) -> pa.ChunkedArray:
    if isinstance(values, str | Mapping | Set) or not hasattr(values, "__len__"):
        raise InputError(f"{where}: {shown(values)} is not a column. Give a list or an array.")
    try:
        try:
            return _plain(values if isinstance(values, pa.ChunkedArray) else pa.array(values))
        except (pa.ArrowException, OverflowError):
            return _plain(pa.array([_written(value) for value in values], pa.large_string()))
    except (pa.ArrowException, UnicodeError, TypeError) as error:
        raise InputError(f"{where} holds neither names nor numbers ({error}). Convert it.") from None


def _written(value: Any) -> str | None:
    """Return as text what Arrow has no type for: fractions, long integers, and mixtures."""
    if value is None or value != value:
        return None
    return text(value) if isinstance(value, Rational) else str(value)  # type: ignore[arg-type]


def _plain(cells: Any) -> pa.ChunkedArray:
    """Return a valid column in which text has one of the two usual types."""
    cells = cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])
    cells.validate(full=True)
    if pa.types.is_dictionary(cells.type) and not is_text(cells.type.value_type):
        pieces = [_plain(chunk.dictionary).take(chunk.indices).combine_chunks() for chunk in cells.chunks]
        return pa.chunked_array(pieces, None if pieces else pa.large_string())
    if cells.type in (pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view(), pa.null()):
        return cells.cast(pa.large_string())
    return cells
