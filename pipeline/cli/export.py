"""Write an instance's integer program as MPS or LP, for any MIP solver.

Rows and columns get names that every solver accepts. FILE.names.json maps them back to yours.
"""

import argparse

from homnc_core.rules import LISTS
from pipeline.cli.reading import add_instance, destination, read_instance
from pipeline.cli.rules import add_rules, read_rules
from pipeline.terminal import printable


def arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("file", metavar="FILE", help="a name that ends in .mps or .lp")
    models = "the model: compact (the default), or the paper's pattern"
    parser.add_argument("--method", default="compact", metavar="M", help=models)
    add_rules(parser, fill=False)


def run(args: argparse.Namespace) -> int:
    from homnc_core.export import export

    path = destination(args, args.file, *LISTS)
    names = export(read_instance(args), path, args.method, read_rules(args))
    print(printable(f"Wrote {path}, and the map of its names to {names}."))
    return 0
