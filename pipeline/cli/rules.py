"""The flags of placement rules, which `solve` and `export` share."""

import argparse
from typing import TYPE_CHECKING

from homnc_core.display import counted
from homnc_core.formats.options import Options
from homnc_core.rules import Rules, described
from homnc_core.solution import Allocation, Solution
from pipeline.cli.flags import at_least
from pipeline.terminal import say

if TYPE_CHECKING:
    from homnc_core.instance import Instance


def add_rules(parser: argparse.ArgumentParser, fill: bool = True) -> None:
    about = "A FILE is a solution, or a table with the columns cache and content."
    add, count = parser.add_argument_group("placement rules", about).add_argument, at_least(0)
    add("--current", metavar="FILE", help="what the caches hold now; no copy is moved for no gain")
    add("--max-new", type=count, metavar="N", help="a cache gets at most N copies that it does not hold now")
    add("--pin", metavar="FILE", help="copies that must be stored")
    add("--ban", metavar="FILE", help="copies that must not be stored")
    add("--extra", type=count, metavar="N", help="N more places in all, where they pay most")
    add("--max-extra", type=count, metavar="M", help="at most M of those for one cache")
    if fill:
        add("--fill", action="store_true", help="fill the places that gain nothing with much wanted contents")


def read_rules(args: argparse.Namespace) -> Rules | None:
    from homnc_core.formats.rules import loaded

    rules = Rules(**{name: getattr(args, name) for name in vars(Rules()) if name in args})
    if rules.max_new is not None and rules.current is None:
        say("warning: with no --current, the caches count as empty, so --max-new limits all that they store.")
    return loaded(rules, Options.of(args.column, args.ignore_column, args.encoding, args.decimal))


def rule_rows(instance: "Instance", solution: Solution) -> dict[str, str]:
    """Return what to print of a solution's rules, and of what it changes."""
    rows = {"rules": described(solution.rules)} if solution.rules else {}
    if solution.rules and solution.rules.current is not None:
        rows["changes"] = summed_up(changes(solution.rules.current, solution.allocation))
    if solution.capacities is not None:
        capacities = zip(solution.capacities.values(), instance.capacities.tolist(), strict=True)
        added = [new - old for new, old in capacities]
        rows["extra"] = f"{counted(sum(added), 'place')}, in {counted(sum(map(bool, added)), 'cache')}"
    return rows


def changes(old: Allocation, new: Allocation) -> list[tuple[str, str, str]]:
    """Return each change's cache, content and action. A cache's removals come first, to make room."""
    listed = []
    for cache in dict.fromkeys([*new, *old]):
        for action, one, other in (("remove", old, new), ("add", new, old)):
            both = set(other.get(cache, ()))
            listed += [(cache, content, action) for content in one.get(cache, ()) if content not in both]
    return listed


def summed_up(listed: list[tuple[str, str, str]]) -> str:
    added, caches = sum(action == "add" for *_, action in listed), len({cache for cache, *_ in listed})
    return f"{added:,} to add and {len(listed) - added:,} to remove, in {counted(caches, 'cache')}"
