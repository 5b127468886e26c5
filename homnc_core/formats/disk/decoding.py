"""The one way from a file to its text."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path

from homnc_core.errors import InputError
from homnc_core.formats import limits
from homnc_core.formats.disk import code_pages
from homnc_core.formats.disk.files import ending, read_bytes, read_head
from homnc_core.formats.messages import shown, warn

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In East Asian code pages, a character's second byte may look like punctuation.
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]{0,40}+([\x80-\xff])(?:[A-Za-z\x80-\xff]|(?<![ -~])[@-{}~])*+")
_WORD_BYTES = 512
_SAMPLE_WORDS = 2_000
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_HEAD = 4096
_EVIDENCE_BYTES = 2**26

# Whole lines of text in UTF-8, after the number of the first.
Block = tuple[int, bytes]


class Decoder:
    """Decodes files that belong together. They share one guessed code page, so that their names agree."""

    def __init__(self, encoding: str | None = None, files: Sequence[Path] = ()) -> None:
        self._encoding = encoding
        self._files = files
        self._guessed: str | None = None

    def utf8(self, path: Path, limit: int = limits.TEXT_BYTES) -> bytes:
        """Return the file as valid UTF-8, with no byte-order mark and with its own line ends."""
        data = read_bytes(path, limit)
        return _converted(data, self._encoding_of(data, path), path)

    def blocks(self, path: Path, chunks: Iterator[bytes]) -> Iterator[Block]:
        """Yield the same text from a file's chunks. The first block beyond ASCII sets the encoding."""
        head, settled = next(chunks, b""), None
        chunks = chain([head], chunks)
        declared = _declared_by_bom(head) or self._encoding or _unmarked_utf16(head) or ""
        if declared.startswith(("utf-16", "utf-32")):  # Their line ends are not single bytes.
            chunks, settled = _from_wide(chunks, declared, path), "utf-8"
        for line, data in _whole_lines(chunks, path):
            encoding = settled or self._encoding_of(data, path, line)
            settled = settled if data.isascii() else encoding
            yield line, _converted(data, encoding, path, line)

    def _encoding_of(self, data: bytes, path: Path, line: int = 1) -> str:
        if declared := _declared_by_bom(data) or self._given(data, path) or _unmarked_utf16(data):
            return declared
        if _is_utf8(data):
            return "utf-8"
        _refuse_binary(data, path, line)
        return self._code_page(data, path, line)

    def _given(self, data: bytes, path: Path) -> str | None:
        """Return the user's encoding, unless it was plainly meant for the other files only."""
        encoding = self._encoding
        if encoding is None or encoding.startswith("utf") or data.isascii() or not _is_utf8(data):
            return encoding
        legacy_words, _ = self._evidence
        if legacy_words:
            return "utf-8"
        warn(f"{path} is read as {encoding}, as --encoding says, but it looks like UTF-8. Check its names.")
        return encoding

    def _code_page(self, data: bytes, path: Path, line: int) -> str:
        words = _words(data)
        if 2 * sum(map(_is_utf8, words)) >= len(words):
            return "utf-8"
        if self._guessed is None:
            legacy, known = self._evidence
            self._guessed = code_pages.guess(sorted({*words, *legacy}), known)
        _transcoded(data, self._guessed, path, line)  # A guess that fails is an error, and no warning.
        warn(
            f"{path} is not UTF-8, so its encoding is a guess: {self._guessed}, which reads "
            f"{shown(words[0].decode(self._guessed, 'replace'))}. If that is wrong, give --encoding."
        )
        return self._guessed

    @cached_property
    def _evidence(self) -> tuple[set[bytes], set[str]]:
        """The words beyond ASCII in the files that are not Unicode, and in those that are."""
        legacy, known = set[bytes](), set[str]()
        for file in self._files:
            if not os.path.isfile(file) or ending(file) == ".parquet":
                continue
            data = read_head(file, _EVIDENCE_BYTES)
            data = data if len(data) < _EVIDENCE_BYTES else data[: data.rfind(b"\n")]
            if unicode := _declared_by_bom(data) or _unmarked_utf16(data) or (_is_utf8(data) and "utf-8"):
                words = _words(data.decode(unicode, "ignore").encode())
                known.update(word.decode(errors="ignore") for word in words)
            else:
                legacy.update(_words(data))
        return legacy, known


def read_text(
    path: str | os.PathLike[str], encoding: str | None = None, limit: int = limits.TEXT_BYTES
) -> str:
    """Return the text of a file in any encoding, compressed or not, with `\\n` for each line end."""
    return with_newlines(Decoder(encoding).utf8(Path(path), limit)).decode()


def with_newlines(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _converted(data: bytes, encoding: str, path: Path, line: int = 1) -> bytes:
    if encoding != "utf-8" or not _is_utf8(data):
        data = _transcoded(data, encoding, path, line)
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    if codecs.BOM_UTF8[0] in data:  # Files that were joined end to end keep their marks.
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    _refuse_binary(data, path, line)
    return data.removesuffix(b"\x1a")  # DOS ends a file so.


def _from_wide(chunks: Iterable[bytes], encoding: str, path: Path) -> Iterator[bytes]:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for chunk, following in pairwise(chain(chunks, [None])):
        try:
            text = decoder.decode(chunk or b"", final=following is None)
        except UnicodeError as error:
            if line == 1:
                _transcoded(chunk or b"", encoding, path, line)
            raise InputError(
                f"{path} is not {encoding} past line {line} ({error}). Get a complete copy."
            ) from None
        line += text.count("\n")
        yield text.encode()


def _whole_lines(chunks: Iterable[bytes], path: Path) -> Iterator[Block]:
    line, rest = 1, b""
    for chunk, following in pairwise(chain(chunks, [None])):
        data = rest + (chunk or b"")
        if following is None:
            yield line, data
            return
        end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
        data, rest = data[:end], data[end:]
        if data:
            yield line, data
            line += with_newlines(data).count(b"\n")
        if len(rest) > limits.LINE_BYTES:
            _refuse_binary(rest, path, line)
            raise InputError(
                f"{path}, line {line}: longer than {limits.LINE_BYTES >> 20} MiB, which is the limit. "
                "Give a request on each line."
            )


def _declared_by_bom(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _BOMS.items() if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of Latin text is zero."""
    head = data[:_HEAD]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head) or min(even, odd) * 20 > len(head):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder, step = codecs.getincrementaldecoder("utf-8")(), 2**20
    try:
        for start in range(0, len(data), step):
            decoder.decode(data[start : start + step], final=start + step >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _words(data: bytes) -> list[bytes]:
    """Return the first words that are not ASCII. Long stretches without any are skipped at speed."""
    stretches = (at for at in range(0, len(data), _HEAD) if not data[at : at + _HEAD].isascii())
    words = (
        match[0]
        for at in stretches
        for match in _WORD.finditer(data, max(at - _WORD_BYTES, 0), at + _HEAD + _WORD_BYTES)
        if at <= match.start(1) < at + _HEAD
    )
    return list(dict.fromkeys(islice(words, _SAMPLE_WORDS)))


def _transcoded(data: bytes, encoding: str, path: Path, line: int) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line += len((data[: error.start].decode(encoding, "replace") + ".").splitlines()) - 1
        raise InputError(
            f"{path}, line {line}: the bytes {data[error.start : error.end].hex(' ')} are not {encoding}. "
            "The file may be cut off, or mix encodings. Save it as UTF-8, or give its --encoding."
        ) from None
    except UnicodeError as error:
        raise InputError(f"{path} is not {encoding} ({error}). Give its --encoding.") from None


def _refuse_binary(data: bytes, path: Path, line: int) -> None:
    head = data[:_HEAD]
    if len(_CONTROL.findall(head)) > 2 + len(head) // 20:
        raise InputError(
            f"{path} is binary, not text. Convert it to text. The only binary formats that are read are "
            "Parquet for tables and oracleGeneral for logs."
        )
    if (at := data.find(0)) >= 0:
        line += max(data.count(b"\n", 0, at), data.count(b"\r", 0, at))
        raise InputError(
            f"{path}, line {line}: a zero byte, so the file is binary or damaged. Get a complete copy."
        )
