"""Files that are whole whenever they exist, and that carry their format's version."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from homnc_core.errors import InputError
from homnc_core.formats.disk.atomic import swapping
from pipeline.store.schema import has_rules

FORMAT_VERSION = 1
# That of a table with rows under rules, whose values an older homnc would compare with the others.
_RULES_VERSION = 2
DRAFTS = f".*.{'[0-9a-f]' * 8}.tmp"
_VERSION_KEY = b"homnc.format_version"

# What pyarrow raises for a file that is cut off, garbled or unreadable.
DAMAGE = (pa.ArrowException, OSError, UnicodeDecodeError)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a failure of the disk into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Every run that is already there is safe. "
            "Make room or make the folder writable, then give the same command again."
        ) from None


def save(path: Path, content: bytes) -> None:
    """The file takes the place of `path` once it is wholly on disk."""
    # Parquet readers skip dot files, and one without a footer would break them.
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    with swapping(path, draft):
        draft.write_bytes(content)


def encode(table: pa.Table, group_rows: int | None = None) -> bytes:
    """Return the table as a Parquet file."""
    sink = pa.BufferOutputStream()
    version = _RULES_VERSION if has_rules(table) else FORMAT_VERSION
    pq.write_table(
        table.replace_schema_metadata({_VERSION_KEY: str(version)}),
        sink,
        row_group_size=group_rows,
        compression="zstd",
        write_statistics=False,
        write_page_checksum=True,
    )
    return bytes(sink.getvalue())


def open_table(path: Path) -> pq.ParquetFile:
    file = pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False)
    version = (file.metadata.metadata or {}).get(_VERSION_KEY, b"1")
    require_known(path, int(version) if version.isdigit() else version, _RULES_VERSION)
    return file


def require_known(path: Path, version: object, newest: int = FORMAT_VERSION) -> None:
    if version not in range(1, newest + 1):
        raise InputError(
            f"{path} has format version {version!r}, and this homnc reads up to {newest}. Upgrade homnc."
        )
