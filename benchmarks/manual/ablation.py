"""Print the results of `experiment=ablation` as Markdown: python -m benchmarks.manual.ablation DIR"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from benchmarks.manual.printing import Row, distinct, print_summary
from homnc_core.errors import InputError
from pipeline.spec import OPTION_PREFIX
from pipeline.store import RunStatus


class Loss(NamedTuple):
    """Without a technique, a `case` takes a `factor` more time, or has that much more gap."""

    factor: float
    text: str
    case: str


def summary(rows: Sequence[Row]) -> str:
    """Return a line for each switch, with the case that loses most without it."""
    runs: dict[tuple[str, str | None], list[Row]] = defaultdict(list)
    for row in rows:
        if row["status"] not in (RunStatus.OPTIMAL, RunStatus.FEASIBLE):
            raise InputError(f"A run has the status {row['status']}. Repeat it with --retry all.")
        off = (name for name, value in row.items() if name.startswith(OPTION_PREFIX) and value is False)
        runs[row["instance_id"], next(off, None)].append(row)
    losses = defaultdict(list)
    for (case, switch), without in runs.items():
        if switch and (case, None) in runs:
            losses[switch.removeprefix(OPTION_PREFIX)].append(_loss(runs[case, None], without))
    if not losses:
        raise InputError("There is nothing to compare yet. Run experiment=ablation first.")
    lines = ["| switch | cases | at worst, without it | on |", "|---|--:|--:|---|"]
    for switch, own in sorted(losses.items(), key=lambda each: -max(each[1]).factor):
        lines.append(f"| `{switch}` | {len(own)} | {max(own).text} | {max(own).case} |")
    return "\n".join([*lines, "", f"Measured on {distinct(rows, 'processor')}, one thread a run."])


def _loss(usual: Sequence[Row], without: Sequence[Row]) -> Loss:
    row = usual[0]
    case = f"{row['family'].rpartition('.')[2]}, {row['caches']:,} caches, {row['contents']:,} contents"
    gap, gap_without = (median(run["gap"] for run in runs) for runs in (usual, without))
    if gap:
        return Loss(gap_without / gap, f"{float(f'{gap_without / gap:.2g}'):g}× the gap", case)
    seconds, seconds_without = (median(run["seconds"] for run in runs) for runs in (usual, without))
    factor = seconds_without / seconds
    shown = f"{factor:.0f}" if factor >= 10 else f"{factor:.1f}"
    return Loss(factor, f"{'> ' if gap_without else ''}{shown}× the time", case)


if __name__ == "__main__":
    sys.exit(print_summary(summary, "ablation", sys.argv[1:]))
