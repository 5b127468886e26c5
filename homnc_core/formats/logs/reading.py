"""A log's requests in the file's order, as numbers, a batch at a time."""

import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers
from homnc_core.errors import InputError
from homnc_core.formats import limits
from homnc_core.formats.disk.decoding import Block, Decoder
from homnc_core.formats.disk.files import is_parquet, read_chunks
from homnc_core.formats.instances.input_warnings import warn_of_lookalikes, warn_of_total
from homnc_core.formats.logs import formats, lines, oracle_general, table_logs
from homnc_core.formats.logs.columns import choose_columns
from homnc_core.formats.logs.contract import LogFile, OpenLog
from homnc_core.formats.logs.formats import LogFormat
from homnc_core.formats.logs.selection import Selection
from homnc_core.formats.messages import Place, shown, warn
from homnc_core.formats.options import Options
from homnc_core.formats.tables import reading
from homnc_core.formats.tables.header import ColumnSpec, folded
from homnc_core.formats.tables.table import Table
from homnc_core.formats.values.name_column import Names
from homnc_core.formats.values.number_column import Numbers

# About 12 MiB, and whole records of a binary trace.
BLOCK_BYTES = oracle_general.RECORD.itemsize * 2**19


@dataclass(frozen=True, eq=False)
class Batch:
    """Row `i` is `count[i]` requests by `user[i]` for `content[i]`, or just one where `count` is None."""

    user: NDArray[np.int32]
    content: NDArray[np.int32]
    count: Numbers | None = None
    size: Numbers | None = None
    count_place: Place = str

    def take(self, rows: slice | NDArray[Any]) -> "Batch":
        count, size = (None if each is None else each.take(rows) for each in (self.count, self.size))
        return Batch(self.user[rows], self.content[rows], count, size, partial(self._place_among, rows))

    def _place_among(self, rows: slice | NDArray[Any], at: int) -> str:
        return self.count_place(int(np.arange(len(self.user))[rows][at]))

    def whole_counts(self, subject: str) -> Integers | None:
        try:
            return None if self.count is None else self.count.whole(self.count_place)
        except InputError as error:
            raise InputError(f"{subject} needs whole numbers of requests. {error}") from None


class LogReader:
    """Each pass over it reads the log again, and numbers users and contents alike: by first use.

    Columns are given by their titles, or where there is no header by numbers from 1. Without `has_users`
    every request is by user 0. With `sizes`, or a column for them, each batch has the bytes of its requests.
    `time`, `keep` and `watches_order` are those of a `Selection`. After a whole pass, `users` and `contents`
    hold the names, `taken` the format and the columns, and `unordered` the title of times out of order.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        user: str | int | None = None,
        content: str | int | None = None,
        count: str | int | None = None,
        *,
        options: Options,
        has_users: bool = True,
        sizes: bool = False,
        size: str | int | None = None,
        time: str | None = None,
        keep: Sequence[str] = (),
        watches_order: bool = False,
    ) -> None:
        given = {"user": user, "content": content, "count": count, "size": size}
        named = [(ours, str(theirs)) for ours, theirs in given.items() if theirs is not None]
        pairs = tuple(
            (ours, theirs.lstrip("0") or "0" if theirs.isdigit() else theirs)
            for ours, theirs in (*named, *options.columns)
        )
        self.path, self._options = Path(path), replace(options, columns=pairs)
        self.has_sizes = sizes or "size" in dict(pairs)
        needed = {"user": has_users, "content": True, "count": "count" in dict(pairs), "size": self.has_sizes}
        self._required = tuple(ours for ours, is_needed in needed.items() if is_needed)
        for ours in dict(pairs).keys() - self._required:
            if ours == "user":
                raise InputError(f"{path}: give either the user's column or family.deal_to, and not both.")
            raise InputError(
                f"{path}: a log has no column {shown(ours)} to map. Map user, content, count or size."
            )
        self.users = self.contents = pa.array([], pa.large_string())
        self.time, self._selection = time, partial(Selection, time, keep, watches_order)
        self.taken = ""
        self.unordered: str | None = None

    def __iter__(self) -> Iterator[Batch]:
        """Names are matched with the known ones for many batches at once, so that the time stays linear."""
        users, contents = _Numbering(), _Numbering()
        waiting: list[Batch] = []
        rows = numbered = 0
        selection = self._selection()

        def flush() -> Iterator[Batch]:
            for batch, user, content in zip(waiting, users.merge(), contents.merge(), strict=True):
                yield replace(batch, user=user[batch.user], content=content[batch.content])
            waiting.clear()

        for table in selection.ordered(filter(len, self._tables(selection))):
            nobody = Names(pa.array(["0"], pa.large_string()), np.zeros(len(table), np.int32), table.row)
            user = users.add(table["user"].names() if "user" in table else nobody)
            if "size" in table and table.cells["size"].null_count:
                raise InputError(
                    f"{table.row(pc.index(table.cells['size'].is_null(), True).as_py())}: the request has no "
                    f"number in {shown(table.titles['size'])}. Give every request its bytes, or 0 where they "
                    "are unknown, or leave such rows out with family.keep."
                )
            place = table["count"].place if "count" in table else str
            count, size = (table[ours].numbers() if ours in table else None for ours in ("count", "size"))
            size = None if size is None else Numbers(size.whole(table["size"].place))
            waiting.append(Batch(user, contents.add(table["content"].names()), count, size, place))
            if (rows := rows + len(table)) > limits.LOG_REQUESTS:
                raise InputError(f"{self.path} has over {limits.LOG_REQUESTS:,} rows, which is the limit.")
            if rows - numbered >= 2 * (len(users.known) + len(contents.known)):
                yield from flush()
                numbered = rows
        if not rows:
            raise InputError(f"{self.path} holds no request. {selection.advice()}")
        if waiting:
            yield from flush()
        self.taken += f", of whose {selection.rows:,} rows {rows:,} are kept" if rows < selection.rows else ""
        self.unordered = selection.unordered_column()
        self.users, self.contents = users.finished(self.path), contents.finished(self.path)

    def _tables(self, selection: Selection) -> Iterator[Table]:
        files = reading.parts(self.path)
        decoder = Decoder(self._options.encoding, files)
        titles: dict[str, str] = {}
        for file in files:
            log_format, log = self._open(file, decoder)
            further = selection.columns(log)
            adds_count = "count" not in titles and "count" in map(folded, log.header)
            if titles and set(titles.values()) <= set(log.header) and not adds_count:
                chosen = {ours: log.header.index(title) for ours, title in titles.items()}
            else:
                chosen = self._choose(log_format, log, further.values())
                if titles and chosen.keys() != titles.keys():
                    raise reading.unlike_parts(file, chosen, files[0], titles)
            for read in log.tables(chosen | further):
                table = selection.kept(read.without_repeated_header(least_columns=1))
                if len(table) and not titles:
                    titles = {ours: log.header[at] for ours, at in chosen.items()}
                    columns = ", ".join(f"{ours} from {shown(title)}" for ours, title in table.titles.items())
                    self.taken = f"{log.kind or log_format.name} ({columns})"
                yield table
        reading.warn_of_other_files(self.path)

    def _open(self, file: Path, decoder: Decoder) -> tuple[LogFormat, OpenLog]:
        constants = reading.partition(file, self.path, self._spec(formats.TABLE), self._options)
        if is_parquet(file):
            return formats.TABLE, table_logs.open_parquet(file, self._options, constants)
        chunks = read_chunks(file, BLOCK_BYTES)
        head = next(chunks, b"")
        blocks: Iterator[Block]
        if formats.ORACLE_GENERAL.recognises(head) or oracle_general.is_named_so(file, head):
            log_format, blocks = formats.ORACLE_GENERAL, enumerate(chunks)
        else:
            while head and not head.strip(b"\0") and (following := next(chunks, b"")):
                head = b"\0" + following
            text: Iterator[bytes] = chain([head], chunks)
            if formats.text_format(head.strip(b"\0"), self._options.separator) is not formats.TABLE:
                text = lines.without_zeros(text, file)
            blocks = decoder.blocks(file, text)
            _, head = next(blocks)
            log_format = formats.text_format(head, self._options.separator)
        if "user" in self._required and "user" not in log_format.titles:
            raise InputError(f"{file} is {log_format.name}, which names no users: {table_logs.DEAL}.")
        return log_format, log_format.open(LogFile(file, head, blocks, self._spec(log_format), self._options))

    def _spec(self, log_format: LogFormat) -> ColumnSpec:
        aliases, advice = dict(log_format.titles), ""
        if log_format is formats.TABLE:
            advice = " If there is no header, give each column by its number, from 1."
        if "user" in self._required:
            advice += " If the log names no users, give family.deal_to."
        elif log_format.own_columns:
            aliases["content"] += formats.TRACE_CONTENT_TITLES
        for ours, _ in self._options.columns:
            aliases.pop(ours, None)
        optional = () if "count" in self._required else (("count",),)
        return ColumnSpec(self._required, optional, aliases, advice=advice)

    def _choose(self, log_format: LogFormat, log: OpenLog, used: Collection[int]) -> dict[str, int]:
        chosen = choose_columns(log, self._spec(log_format), self._options, log_format.own_columns, used)
        if "user" not in chosen:
            usual = ("user", *log_format.titles.get("user", ()))
            for title in [title for title in log.header if folded(title) in usual][:1]:
                warn(f"{log.where}: the column {shown(title)} is not used, because of family.deal_to.")
        return chosen


class _Numbering:
    """The names of a column so far, in order of first use, and those of the batches that wait."""

    def __init__(self) -> None:
        self.known = pa.array([], pa.large_string())
        self._waiting: list[pa.Array] = []
        self._first: Names | None = None
        self._last: Names | None = None

    def add(self, names: Names) -> NDArray[np.int32]:
        """Return each row's number within its batch."""
        self._first = names if self._first is None else self._first
        self._last = names
        self._waiting.append(names.distinct)
        return names.code

    def merge(self) -> list[NDArray[np.int32]]:
        """Return, for each batch that waits, the final number of each of its names."""
        waiting, self._waiting = self._waiting, []
        if len(waiting) == 1 and not len(self.known):
            self.known = waiting[0]
            return [np.arange(len(self.known), dtype=np.int32)]
        chunks = pc.dictionary_encode(pa.chunked_array([self.known, *waiting])).chunks[-len(waiting) :]
        self.known = chunks[-1].dictionary
        return [chunk.indices.to_numpy() for chunk in chunks]

    def finished(self, path: Path) -> pa.Array:
        first = self._first
        assert first is not None
        assert self._last is not None
        warn_of_total(self._last)

        def place(at: int) -> str:
            return first.place(int(np.argmax(first.code == at))) if at < len(first.distinct) else str(path)

        warn_of_lookalikes(Names(self.known, np.arange(len(self.known), dtype=np.int32), place))
        return self.known
