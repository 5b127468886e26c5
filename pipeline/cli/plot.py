"""Draw one column against one setting: means over the seeds, with 95% confidence bands.

The figure fills one column of a paper, and reads in grey too. A .csv file beside it has its numbers.
Runs that differ in another setting get curves of their own; --where chooses among them.

  homnc plot results/femtocaching --x family.zipf --out zipf.pdf
  homnc plot results/mine --x family.caches --y seconds --by family.users --where method=auto --out time.png
  homnc plot results/mine --x family.caches --label 'mine.f=Ours' --size 3.4x2.4 --log x --out caches.pdf
  homnc plot results/mine --x family.caches --out caches.tex
  homnc plot results/online --x time --y regret --where family.capacity=10 --out regret.pdf
"""

import argparse
from contextlib import suppress
from pathlib import Path

from pipeline.cli.flags import add_repeated, add_where
from pipeline.terminal import printable

_LEAST_INCHES, _MOST_INCHES = 1, 40


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", metavar="DIR", nargs="+", type=Path, help="a sweep's results folder")
    add("--x", metavar="KEY", required=True, help="a setting, as family.zipf, a column, or time")
    add("--y", metavar="COLUMN", default="hit_ratio", help="a column (default: hit_ratio)")
    add("--by", metavar="KEY", action="append", help="a curve for each of its values (default: method)")
    add_where(parser)
    add("--out", metavar="FILE", required=True, type=Path, help=".pdf, .svg or .png; .tex or .md for a table")
    look = parser.add_argument_group("appearance")
    add_repeated(
        look, "--label", "SERIES=TEXT", "another name for a series, or for a method in all its series"
    )
    look.add_argument("--xlabel", metavar="TEXT", help="the words on the x axis")
    look.add_argument("--ylabel", metavar="TEXT", help="the words on the y axis")
    look.add_argument("--size", metavar="WxH", type=_size, help="in inches, such as 3.4x2.4")
    add_repeated(look, "--log", None, "a logarithmic axis", choices=("x", "y"))
    look.add_argument("--style", metavar="FILE", help="a Matplotlib style: a file, or a name such as ggplot")


def _size(text: str) -> tuple[float, float]:
    with suppress(ValueError):
        width, height = map(float, text.lower().replace("×", "x").split("x"))
        if all(_LEAST_INCHES <= side <= _MOST_INCHES for side in (width, height)):
            return width, height
    raise argparse.ArgumentTypeError(
        f"{text!r} is not WxH in inches from {_LEAST_INCHES} to {_MOST_INCHES}, such as 3.4x2.4"
    )


def run(args: argparse.Namespace) -> int:
    from pipeline.analysis import plot

    query = plot.Query(args.folders, args.x, args.y, args.by or (), args.where)
    look = plot.Look(args.label, args.xlabel, args.ylabel, args.size, args.log, args.style)
    numbers, remarks = plot.write(query, look, args.out)
    print("\n".join(map(printable, [f"Wrote {args.out} and {numbers}.", *remarks])))
    return 0
