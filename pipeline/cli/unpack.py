"""Write every instance of a release as OUT/NAME.json, also those that it holds only as their settings.

homnc unpack results/release-1.2 instances
"""

import argparse
from pathlib import Path

from pipeline.terminal import printable


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("release", metavar="RELEASE", type=Path, help="a folder that `homnc release` wrote")
    parser.add_argument("out", metavar="OUT", type=Path, help="a folder for the instances")


def run(args: argparse.Namespace) -> int:
    from pipeline.release.instances import Benchmark

    count = Benchmark(args.release).unpack(args.out)
    print(printable(f"Wrote {count:,} instances to {args.out}."))
    return 0
