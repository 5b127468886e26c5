"""Compare two placements on one instance: their hit ratios, and the copies to add and to remove.

  homnc diff today.json yesterday.csv tonight.json --out changes.csv

OLD may hold contents that the instance lacks. Only the allocations count: `homnc check` judges the claims.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from homnc_core.errors import InputError
from homnc_core.formats.disk.atomic import check_writable
from homnc_core.formats.disk.files import ending
from homnc_core.formats.limits import FORMAT_VERSION
from homnc_core.formats.messages import warn
from homnc_core.rules import Rules
from homnc_core.solution import Claims
from pipeline.cli.reading import add_instance, destination, read_instance, read_solution
from pipeline.cli.rules import changes, summed_up
from pipeline.terminal import number, print_rows, say, unknown_copies

if TYPE_CHECKING:
    from homnc_core.checker import Verdict
    from homnc_core.instance import Instance

_COLUMNS, _SHOWN = ("cache", "content", "action"), 20


def arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    about = "a solution, or a table with the columns cache and content"
    parser.add_argument("old", metavar="OLD", help=about)
    parser.add_argument("new", metavar="NEW", help="another")
    parser.add_argument("--out", metavar="FILE", help="write the changes as .csv or .tsv")
    parser.add_argument("--json", action="store_true", help="print the scores and every change")


def run(args: argparse.Namespace) -> int:
    from homnc_core.arrays.exact import text
    from homnc_core.formats.solutions import write_table

    if out := args.out and Path(args.out):
        if ending(out) not in (".csv", ".tsv"):
            raise InputError(f"--out {out}: give a name that ends in .csv or .tsv.")
        out = destination(args, out, "old", "new")
        check_writable(out)
    instance, claims = read_instance(args), {side: read_solution(args, side) for side in ("old", "new")}
    old, new = (_scored(instance, claims[side], getattr(args, side)) for side in claims)
    listed = changes(claims["old"].allocation, claims["new"].allocation)
    if out:
        write_table(_COLUMNS, listed, out)
    if args.json:
        scores = {
            side: {"value": text(each.value or 0), "hit_ratio": each.hit_ratio, "mean_gain": each.mean_gain}
            for side, each in (("old", old), ("new", new))
        }
        records = [dict(zip(_COLUMNS, change, strict=True)) for change in listed]
        print(json.dumps({"format_version": FORMAT_VERSION, **scores, "changes": records}))
        return 0
    print_rows(_summary(old, new, instance._data.gain is not None, summed_up(listed)))
    print_rows(((action, f"{cache}:", content) for cache, content, action in listed[:_SHOWN]), indent="  ")
    if len(listed) > _SHOWN:
        print(f"  and {len(listed) - _SHOWN:,} more" + ". --out and --json give all." * (not out))
    if out:
        say(f"Wrote {out}.")
    return 0


def _scored(instance: "Instance", claims: Claims, path: str) -> "Verdict":
    """Score an allocation whatever the capacities: they may have changed, and a table does not say so."""
    from homnc_core.arrays.exact import integers, summable
    from homnc_core.checker import check

    everything = int(summable(instance.sizes).sum()) + sum(map(len, claims.allocation.values()))
    roomy = type(instance)(replace(instance._data, capacity=integers([everything] * len(instance.caches))))
    verdict = check(roomy, Claims(allocation=claims.allocation, rules=Rules(current=claims.allocation)))
    if not verdict.ok:
        raise InputError(f"{path} does not fit the instance. {verdict.faults[0]}")
    bare = Claims(allocation=claims.allocation, rules=claims.rules, capacities=claims.capacities)
    as_given = check(instance, bare)
    if not as_given.ok:
        warn(f"{path} is scored, but is not feasible as it is. {as_given.faults[0]}")
    return verdict


def _summary(old: "Verdict", new: "Verdict", has_gains: bool, changed: str) -> list[tuple[str, str]]:
    assert old.value is not None
    assert new.value is not None
    rows = [("value", f"{number(old.value)} to {number(new.value)}")]
    if old.hit_ratio is not None and new.hit_ratio is not None:
        points = 100 * (new.hit_ratio - old.hit_ratio)
        rows.append(("hit ratio", f"{old.hit_ratio:.4%} to {new.hit_ratio:.4%}, {points:+.4f} points"))
    if has_gains and old.mean_gain is not None:
        rows.append(("mean gain", f"{old.mean_gain:.6g} to {new.mean_gain:.6g}"))
    for side, verdict in (("old", old), ("new", new)):
        if unknown := unknown_copies(verdict.unknown_copies):
            rows.append((f"in the {side}", unknown))
    return [*rows, ("changes", changed)]
