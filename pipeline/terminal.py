"""Plain text for a terminal, in which no name can act as markup or as a control sequence."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress

from homnc_core.display import counted, number, percentage, rounded

__all__ = ["number", "percentage", "print_rows", "printable", "rounded", "say"]

# The warnings that this command has shown. A worker that reads the same file gives them again.
shown_warnings: set[str] = set()


def printable(text: str, keep: str = "") -> str:
    """Return the text with each control character spelt out, except those in `keep`."""
    return "".join(each if each.isprintable() or each in keep else repr(each)[1:-1] for each in text)


def say(message: str) -> None:
    """Print a message, which may have several lines, to standard error."""
    print("homnc: " + printable(message, keep="\n"), file=sys.stderr, flush=True)


def tell(message: str) -> None:
    """Say it if that is possible. A terminal that has gone, or a full log, must not end a sweep."""
    with suppress(OSError):
        say(message)


def print_rows(rows: Iterable[Sequence[object]], indent: str = "", left: int | None = None) -> None:
    """Print aligned columns. With `left`, the columns after the first `left` are flush right."""
    from rich.cells import cell_len  # A wide letter, as in Chinese, takes two cells, and an accent none.

    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (c + gaps[i] if left is None or i < left else gaps[i] + c for i, c in enumerate(row))
        print(indent + "  ".join(padded).rstrip())


def unknown_copies(copies: int) -> str | None:
    """Say that an old placement holds contents which the instance lacks, if it does."""
    lacking = f"{counted(copies, 'copy', 'copies')} of contents that the instance lacks"
    return f"{lacking}, worth nothing" if copies else None
