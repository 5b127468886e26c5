"""What the commands that print an experiment's table have in common."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from homnc_core.errors import InputError
from pipeline.store import Results

Row = Mapping[str, Any]


def print_summary(summary: Callable[[Sequence[Row]], str], experiment: str, arguments: Sequence[str]) -> int:
    """Return the exit status."""
    try:
        if len(arguments) != 1:
            raise InputError(f"Name one folder: the `out` of `homnc run experiment={experiment}`.")
        print(summary(Results(arguments[0]).rows.to_pylist()))
    except InputError as error:
        print(f"homnc: error: {error}", file=sys.stderr)
        return 2
    return 0


def distinct(rows: Iterable[Row], column: str) -> str:
    return "; ".join(sorted({row[column] for row in rows if row[column]})) or "(not recorded)"
