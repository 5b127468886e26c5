"""Print an instance's parameters, and what each reduction leaves of it."""

import argparse
import json
import sys
from dataclasses import asdict
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from homnc_core.formats.limits import FORMAT_VERSION
from homnc_core.methods import REDUCTIONS
from pipeline.cli.reading import add_instance, read_instance
from pipeline.terminal import number, print_rows

if TYPE_CHECKING:
    from homnc_core.instance import Instance

_PARAMETERS = {
    "caches": "caches, C",
    "users": "users, U",
    "contents": "contents, |S|",
    "max_capacity": "largest capacity, K",
    "max_support": "largest support, lambda",
    "links": "links",
    "requests": "requested (user, content) pairs",
    "vertex_cover": "vertex cover number, vc(G)",
    "matching_cover": "cover from a maximal matching",
}
_LEFT = ("caches", "users", "contents", "parts")


def arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    instance = read_instance(args)
    facts = _facts(instance)
    if args.json:
        print(_dumped(facts))
        return 0
    caches, users = facts["cover_caches"], facts["cover_users"]
    bound = f"{caches} + 2^{users}" + ("" if facts["cover_bound"] is None else f" = {facts['cover_bound']}")
    rows = {title: number(Fraction(facts[key])) for key, title in _PARAMETERS.items()}
    rows["caches and users in a minimum cover"] = f"{caches} and {users}"
    rows["Corollary 2's bound on caches"] = bound
    rows["width of an elimination order"] = "too costly to find" if facts["width"] is None else facts["width"]
    if facts["has_gains"]:
        gains = instance.gains.data
        rows["gains"] = f"{gains.min():.6g} to {gains.max():.6g}"
    if facts["max_size"] > 1:
        sizes = int(instance.sizes.min()), facts["max_size"], facts["total_size"]
        rows["sizes"] = "{} to {}, and {} in all".format(*(number(Fraction(size)) for size in sizes))
        rows["contents that fit in no cache"] = f"{(instance.sizes > facts['max_capacity']).sum():,}"
    if instance.target is not None:
        rows["target"] = number(instance.target)
    rows["instance_id"] = facts["instance_id"]
    print_rows(rows.items())
    print()
    by_reductions = [(name, *left.values()) for name, left in facts["reductions"].items()]
    print_rows([("reductions", *_LEFT), *by_reductions])
    return 0


def _facts(instance: "Instance") -> dict[str, Any]:
    from homnc_core import parameters
    from homnc_core.arrays.exact import INT64_LIMIT, text

    facts = asdict(parameters.measure(instance))
    if facts["cover_bound"] >= INT64_LIMIT:
        facts["cover_bound"] = None
    sizes = parameters.reduced_sizes(instance, reversed(REDUCTIONS))
    left = {name: dict(zip(_LEFT, each, strict=True)) for name, each in sizes.items()}
    return {
        "format_version": FORMAT_VERSION,
        "instance_id": instance.instance_id,
        **facts,
        "target": None if instance.target is None else text(instance.target),
        "reductions": left,
    }


def _dumped(facts: dict[str, Any]) -> str:
    """A capacity may pass Python's limit on the digits that it prints."""
    usual = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        return json.dumps(facts, indent=2)
    finally:
        sys.set_int_max_str_digits(usual)
