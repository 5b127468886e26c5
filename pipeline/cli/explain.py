"""Say what an allocation does: by cache, by user and by content, and where more capacity would pay.

  homnc explain town.json best.json
  homnc explain town.json best.json --out town.html

The page has a map, or a drawing of the links, and needs no network.
"""

import argparse
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from homnc_core.errors import InputError
from homnc_core.formats.disk.atomic import check_writable, replacing
from pipeline.cli.flags import seconds
from pipeline.cli.reading import add_instance, add_solution, destination, read_instance, read_solution
from pipeline.terminal import print_rows, printable, say

if TYPE_CHECKING:
    from pipeline.analysis.placement.explanation import Explanation

_ENDINGS = (".html", ".htm", ".svg", ".csv", ".tsv")
_CACHES, _PRICES, _CONTENTS, _LETTERS = 10, 3, 3, 24


def arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_solution(parser)
    kinds = "write the page as .html, its picture as .svg, or its caches as .csv"
    parser.add_argument("--out", metavar="FILE", type=Path, help=kinds)
    parser.add_argument("--json", action="store_true", help="print every cache, user and stored content")
    about = "time to estimate where more capacity would pay: by default 5, or more if large; 0 skips it"
    parser.add_argument("--price-seconds", metavar="SECONDS", type=seconds, help=about)


def run(args: argparse.Namespace) -> int:
    from homnc_core.formats.solutions import write_table
    from pipeline.analysis.placement.explanation import Explanation, records

    if out := args.out:
        if out.suffix.lower() not in _ENDINGS:
            raise InputError(f"--out {out}: give a .html file for the page, .svg for its picture, or .csv.")
        out = destination(args, out, "solution")
        check_writable(out)
    found = Explanation.of(read_instance(args), read_solution(args), args.price_seconds)
    if out and out.suffix.lower() in (".csv", ".tsv"):
        columns = found.cache_columns()
        write_table(list(columns), (list(row.values()) for row in records(**columns)), out)
    elif out:
        _write_page(found, out, args)
    if args.json:
        print(json.dumps(found.to_dict(), allow_nan=False))
    else:
        _print_summary(found)
    if out:
        say(f"Wrote {out}.")
    return 0


def _write_page(found: "Explanation", out: Path, args: argparse.Namespace) -> None:
    from pipeline.analysis.placement import page

    # A page is passed on, so it has the files' names and not their folders.
    names = [printable(Path(os.path.abspath(path)).name) for path in (args.instance, args.solution)]
    text = page.svg(found) if out.suffix.lower() == ".svg" else page.html(found, *names)
    with replacing(out) as draft:
        draft.write_bytes(text.encode())


def _print_summary(found: "Explanation") -> None:
    from pipeline.analysis.placement import tables

    print_rows(tables.facts(found).items())
    caches, prices = tables.caches(found, _CACHES), tables.prices(found, _PRICES)
    print()
    print_rows([caches.titles, *caches.rows], left=1)
    if caches.more:
        print(f"and {caches.more:,} more, which serve less")
    print("\nstored, most served first")
    held = [found.held(cache) for cache in caches.items]
    listed = [
        ", ".join(tables.names(found.data.content_names, contents[:_CONTENTS], _LETTERS))
        + (f" and {len(contents) - _CONTENTS:,} more" if len(contents) > _CONTENTS else "")
        for contents in held
    ]
    print_rows(((f"{row[0]}:", each) for row, each in zip(caches.rows, listed, strict=True)), indent="  ")
    print(f"\nestimate of what one more unit of capacity would add, in {tables.price_unit(found)}")
    print_rows(((f"{row[0]}:", row[-1]) for row in prices.rows), indent="  ")
    for note in tables.price_notes(found):
        print(f"  {note}")
