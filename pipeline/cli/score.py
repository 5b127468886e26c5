"""Score any solver's allocations against a release.

ANSWERS is a folder with a file for each instance, named like it: NAME.json, or a table NAME.csv with the
columns cache and content. Exits with 1 only if an answer refutes a published bound.

  homnc score results/release-1.2 answers --out scores.csv
"""

import argparse
import json
from collections import Counter
from dataclasses import fields
from fractions import Fraction
from pathlib import Path

from homnc_core.errors import InputError
from pipeline.terminal import number, print_rows, printable, say


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("release", metavar="RELEASE", type=Path, help="a folder that `homnc release` wrote")
    parser.add_argument("answers", metavar="ANSWERS", type=Path, help="a folder of allocations")
    parser.add_argument("--out", metavar="FILE.csv", type=Path, help="write a row for each instance")
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")


def run(args: argparse.Namespace) -> int:
    from homnc_core.arrays.exact import text
    from homnc_core.formats.disk.atomic import check_writable, replacing
    from pipeline.analysis.exhibits import Table
    from pipeline.analysis.rendering.typesetting import as_csv
    from pipeline.release import instances, layout, scoring

    benchmark = instances.Benchmark(args.release)
    if args.out:
        if args.out.suffix.lower() != ".csv" or args.out.stem in {entry.name for entry in benchmark.entries}:
            raise InputError(f"--out {args.out}: give a name that ends in .csv, and is no answer's.")
        layout.require_outside(args.out)
        check_writable(args.out)
    scores = list(scoring.scores(benchmark, args.answers))
    header = tuple(field.name for field in fields(scoring.Score))
    rows = [
        tuple(text(cell) if isinstance(cell, Fraction) else cell for cell in vars(one).values())
        for one in scores
    ]
    if args.out:
        with replacing(args.out) as draft:
            draft.write_bytes(as_csv(Table("", "", header, rows)).encode())
    if args.json:
        print(json.dumps([dict(zip(header, row, strict=True)) for row in rows]))
    else:
        answered_last = sorted(scores, key=lambda one: one.state != scoring.Outcome.MISSING)
        shown = [[_shown(getattr(one, name)) for name in header[:-1]] for one in answered_last]
        print_rows([header[:-1], *shown], left=2)
        for one in scores:
            if one.message:
                print(printable(f"{one.name}: {one.message}"))
        counts = Counter(one.state for one in scores)
        print(", ".join(f"{counts[state]:,} {state}" for state in scoring.Outcome) + ".")
    refuting = [one for one in scores if one.refutes_the_bound]
    for one in refuting:
        say(
            f"error: THE PUBLISHED BOUND IS FALSE. The answer to {one.name} is feasible and worth "
            f"{_shown(one.value)}, above the bound {_shown(one.upper_bound)}. Tell the release's authors."
        )
    return 1 if refuting else 0


def _shown(cell: object) -> str:
    if isinstance(cell, float):
        return f"{100 * cell:.3g}%"
    return number(cell) if isinstance(cell, Fraction) else str(cell or "")
