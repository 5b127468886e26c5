"""What the commands that read an instance share."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from homnc_core.errors import InputError
from homnc_core.formats.options import Options
from pipeline.cli.flags import add_repeated

if TYPE_CHECKING:
    from homnc_core.checker import Verdict
    from homnc_core.instance import Instance
    from homnc_core.solution import Claims, Solution


def add_instance(parser: argparse.ArgumentParser) -> None:
    """Add the argument INSTANCE, and the options for reading it."""
    forms = "a JSON file, a folder of tables, or a Hash Code .in"
    parser.add_argument("instance", metavar="INSTANCE", help=forms)
    group = parser.add_argument_group("reading")
    add_repeated(group, "--column", "OURS=THEIRS", "what your tables call a column, as in user=client")
    add_repeated(group, "--ignore-column", "NAME", "a column to leave out")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250, for text that is not Unicode")
    marks = "'.' or ',', where a number such as 1,234 is ambiguous"
    group.add_argument("--decimal", metavar="MARK", help=marks)


def read_instance(args: argparse.Namespace) -> "Instance":
    from homnc_core import io
    from homnc_core.formats.instances.input_warnings import warn_of_no_requests

    try:
        instance = io.read(
            args.instance,
            columns=args.column,
            ignore_columns=args.ignore_column,
            encoding=args.encoding,
            decimal=args.decimal,
        )
    except MemoryError:
        raise InputError(
            f"{args.instance} does not fit in memory. Allow more, or store it as Parquet tables of counts."
        ) from None
    warn_of_no_requests(instance._data, args.instance)
    return instance


def score_rows(args: argparse.Namespace, instance: "Instance", found: "Solution | Verdict") -> dict[str, str]:
    """Return what to print of the hit ratio, and where links have gains the mean gain and Hash Code score."""
    from homnc_core.formats import hash_code

    rows = {} if found.hit_ratio is None else {"hit ratio": f"{found.hit_ratio:.4%}"}
    if instance._data.gain is None or found.value is None or found.mean_gain is None:
        return rows
    rows["mean gain"] = f"{found.mean_gain:.6g}"
    score = hash_code.score(Path(os.path.expanduser(args.instance)), instance._data, found.value)
    return rows if score is None else rows | {"Hash Code score": f"{score:,}"}


def add_solution(parser: argparse.ArgumentParser) -> None:
    about = "a JSON solution, a table with the columns cache and content, or a Hash Code .out"
    parser.add_argument("solution", metavar="SOLUTION", help=about)


def read_solution(args: argparse.Namespace, argument: str = "solution") -> "Claims":
    from homnc_core.formats.solutions import read_claims

    options = Options.of(args.column, args.ignore_column, args.encoding, args.decimal)
    return read_claims(os.path.expanduser(getattr(args, argument)), options)


def destination(args: argparse.Namespace, given: str | Path, *arguments: str) -> Path:
    """Return the file to write. Refuse the instance, its tables, and the files that those arguments name."""
    from homnc_core.formats.instances.from_folder import is_part_of

    out = Path(os.path.expanduser(given))
    if is_part_of(out, Path(os.path.expanduser(args.instance))):
        raise InputError(f"{out} belongs to the instance {args.instance}. Give another file to write.")
    for name in arguments:
        path = getattr(args, name)
        if path and os.path.realpath(os.path.expanduser(path)) == os.path.realpath(out):
            role = "solution" if name == "solution" else f"placement given as {name}"
            raise InputError(f"{out} is the {role}. Give another file to write.")
    return out
