"""Check a release's checksums, instances, solutions, certificates and table of optima.

Exit 1, naming each, if a file was changed, added or removed, or a claim is false. No code that the
release names is imported, and nothing outside its folder is read.

  homnc verify results/release-1.2
"""

import argparse
from pathlib import Path


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("release", metavar="RELEASE", type=Path, help="a folder that `homnc release` wrote")
    parser.add_argument("--rerun", action="store_true", help="also generate and solve each instance again")


def run(args: argparse.Namespace) -> int:
    from pipeline.release import optima, verification
    from pipeline.terminal import printable, say

    findings = verification.verify(args.release, args.rerun, say)
    lines = [*findings.faults, *findings.notes]
    if args.rerun:
        lines.append(f"Instances generated again: {findings.generated:,}. Solved again: {findings.solved:,}.")
    if findings.faults:
        lines.append(f"{args.release} does not verify. Faults: {len(findings.faults):,}.")
    else:
        lines.append(f"{args.release} is verified. {optima.tally(findings.states)}.")
    for line in lines:
        print(printable(line))
    return 1 if findings.faults else 0
