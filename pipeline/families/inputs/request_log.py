"""A request log, read once for its totals. Its order can be had again."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from homnc_core.arrays.exact import integers, summable
from homnc_core.data import numbered
from homnc_core.display import counted
from homnc_core.errors import InputError
from homnc_core.formats.limits import LOG_REQUESTS
from homnc_core.formats.logs.reading import Batch, LogReader
from homnc_core.formats.logs.totals import add_up
from homnc_core.formats.messages import note, shown, warn
from homnc_core.formats.recognition import Kind, explained
from homnc_core.formats.tables.header import as_option
from homnc_core.formats.tables.reading import parts
from pipeline.families.building.portable_random import Stream

# Up to this many rows stay in memory, which spares reading the file again.
KEPT_ROWS = 2**22
_DEALT_AT_ONCE = 2**20
_ROWS_TO_JUDGE = 5
_NAMES_TO_JUDGE = 10_000
_WITH_PORT = re.compile(r"(\d{1,3}(?:\.\d{1,3}){3}|\[[0-9a-fA-F:.]+\]):\d+")


class RequestLog:
    """With `deal_to`, the seed gives each request to one of so many users. With `keep`, all rows are kept.

    If the reader has sizes, `bytes` has the most that any request names for each content, since an answer
    may be partial or empty.
    """

    def __init__(self, reader: LogReader, deal_to: int | None, seed: int, keep: bool = False) -> None:
        self._reader, self._deal_to, self._seed = reader, deal_to, seed
        self._kept: list[Batch] | None = []
        self._rows, self._changes = 0, np.zeros(2, np.int64)
        self._largest = np.zeros(0, np.int64)
        with explained(reader.path, Kind.LOG):
            self.totals = add_up(self._observed(self._read(), keep))
        self.users = reader.users if deal_to is None else numbered(deal_to)
        self.contents, self.requests = reader.contents, self.totals.requests
        self.bytes = integers(self._largest[: len(self.contents)]) if reader.has_sizes else None
        self._report()

    def batches(self) -> Iterator[Batch]:
        """Return the requests in order."""
        return iter(self._read() if self._kept is None else self._kept)

    def warn_of_order(self) -> None:
        """Warn where the order of the rows is probably not that of time."""
        path, title = self._reader.path, self._reader.unordered
        if self._reader.time is not None:
            return
        if title is not None:
            warn(
                f"{path}: its order is taken for time, but is not that of the column {shown(title)}. "
                f"To order the rows by it, give --column {as_option('time', title)}."
            )
        elif self._is_grouped:
            warn(
                f"{path} is grouped by user or by content, but its order is taken for time. "
                "Sort it by time, or give family.time_column."
            )
        for first, second in pairwise(parts(path)):
            if _seems_later(first, second):
                warn(
                    f"{path}: {first.name} is read before {second.name}, but seems to be the later one. "
                    "Give family.time_column, or names that sort by time, as 01.log and 10.log do."
                )
                break

    @property
    def _is_grouped(self) -> bool:
        """Whether each user's, or each content's, rows all lie together, as they hardly do in time."""
        return any(
            1 < len(names) <= self._rows // 10 and changes <= len(names)
            for names, changes in zip((self.users, self.contents), self._changes, strict=True)
        )

    def _read(self) -> Iterable[Batch]:
        batches = map(self._without_sizes, self._reader)
        if self._deal_to is None:
            return batches
        return _dealt(batches, self._reader.path, self._deal_to, self._seed)

    def _without_sizes(self, batch: Batch) -> Batch:
        if batch.size is not None:
            contents, size = int(batch.content.max()) + 1, batch.size.top
            if contents > len(self._largest):
                self._largest = np.append(self._largest, np.zeros(contents, np.int64))
            self._largest = self._largest.astype(np.result_type(self._largest, size), copy=False)
            np.maximum.at(self._largest, batch.content, size)
        return replace(batch, size=None)

    def _observed(self, batches: Iterable[Batch], keep: bool) -> Iterator[Batch]:
        last = -1, -1
        for batch in batches:
            self._rows += len(batch.user)
            for at, column in enumerate((batch.user, batch.content)):
                self._changes[at] += np.count_nonzero(column[1:] != column[:-1]) + (column[0] != last[at])
            last = batch.user[-1], batch.content[-1]
            if self._kept is not None and (keep or self._rows <= KEPT_ROWS):
                self._kept.append(batch)
            else:
                self._kept = None
            yield batch

    def _report(self) -> None:
        path, requests = self._reader.path, self.requests
        amount = min(requests, Fraction(10**300))
        asked = counted(int(amount) if amount.denominator == 1 else float(amount), "request")
        listed = f"{counted(len(self.users), 'user')}, {counted(len(self.contents), 'content')}, {asked}"
        dealt = "" if self._deal_to is None else ", dealt to the users at random"
        note(f"{path} is read as {self._reader.taken}: {listed}{dealt}.")
        if self.bytes is not None and (empty := len(self.bytes) - np.count_nonzero(self.bytes)):
            tell = warn if 2 * empty > len(self.bytes) else note
            tell(
                f"{path}: {empty:,} of {len(self.bytes):,} contents never have any bytes, and get the size 1."
            )
        if not requests:
            warn(f"{path}: every count is 0, so there is no request. Check family.count_column.")
        elif len(self.users) == 1 and self._deal_to is None and self._rows > 1:
            warn(
                f"{path} has only one user, {self.users[0].as_py()[:60]!r}. If that is the server or a "
                "proxy, give family.user_column, or family.deal_to to deal the requests at random."
            )
        elif self._deal_to is None and pc.index(self.users, "-").as_py() >= 0:
            warn(f"{path}: all requests whose user is '-' count as one user's. Check family.user_column.")
        if pc.index(self.contents, "-").as_py() >= 0:
            warn(f"{path}: '-' counts as a content. If it stands for none, leave it out with family.keep.")
        _warn_of_ports(self.users, path)
        _warn_of_marks(self.contents, path)
        if self._rows >= _ROWS_TO_JUDGE and len(self.contents) == 1:
            warn(
                f"{path} has only one content, {shown(self.contents[0].as_py())}. "
                "Check family.content_column."
            )
        elif _ROWS_TO_JUDGE <= self._rows == requests == len(self.contents):
            warn(
                f"{path}: no content is requested twice, as if they were row numbers. "
                "Check family.content_column."
            )


def _seems_later(first: Path, second: Path) -> bool:
    """logrotate gives older files higher numbers, or a date. Elsewhere numbers rise with time."""
    rotated = [re.fullmatch(r"(.*log)(?:[.-](\d+))?(?:\.[a-z]\w*)?", str(each)) for each in (first, second)]
    if rotated[0] and rotated[1] and rotated[0][1] == rotated[1][1]:
        return bool(re.fullmatch(r"([1-9]\d{0,2})?", rotated[0][2] or ""))
    one, other = (re.split(r"(\d+)", str(each)) for each in (first, second))
    return one[:-1:2] == other[:-1:2] and [*map(int, one[1::2])] > [*map(int, other[1::2])]


def _warn_of_ports(users: pa.Array, path: Path) -> None:
    seen: dict[str, str] = {}
    for match in filter(None, map(_WITH_PORT.fullmatch, users[:_NAMES_TO_JUDGE].to_pylist())):
        if (other := seen.setdefault(match[1], match[0])) != match[0]:
            warn(
                f"{path}: {shown(other)} and {shown(match[0])} count as two users, though only their ports "
                "differ. Give a family.user_column without ports, or remove them."
            )
            return


def _warn_of_marks(contents: pa.Array, path: Path) -> None:
    """Among numbered contents, a `*` or a `NULL` is hardly one of them."""
    others = contents.filter(pc.invert(pc.utf8_is_digit(contents)))
    if len(others) == 1 and len(contents) > 2 and not re.search(r"\d|^-$", mark := others[0].as_py()):
        warn(
            f"{path}: {shown(mark)} counts as a content, though all others are numbers. "
            "If it is not one, remove its lines."
        )


def _dealt(batches: Iterable[Batch], path: Path, users: int, seed: int) -> Iterator[Batch]:
    """The draws follow the requests one by one, so they do not depend on the file's format or its blocks."""
    stream, total = Stream(seed, "deal"), 0
    for batch in batches:
        count = batch.whole_counts("family.deal_to")
        ends = None if count is None else summable(count).cumsum()
        requests = len(batch.user) if ends is None else int(ends[-1])
        if (total := total + requests) > LOG_REQUESTS:
            raise InputError(f"{path} has over {LOG_REQUESTS:,} requests to deal. Scale its counts down.")
        for first in range(0, requests, _DEALT_AT_ONCE):
            end = min(first + _DEALT_AT_ONCE, requests)
            rows = slice(first, end) if ends is None else ends.searchsorted(np.arange(first, end), "right")
            user = stream.below(users, end - first).astype(np.int32)
            yield Batch(user, batch.content[rows])
