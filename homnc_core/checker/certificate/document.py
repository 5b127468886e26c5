"""Reading a certificate that nothing is known about. `docs/certificates.md` describes the format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from homnc_core.arrays.exact import largest
from homnc_core.arrays.rows import Rows, starts
from homnc_core.checker.certificate.limits import (
    LINK_BITS,
    PATTERN_BITS,
    PRICING_BITS,
    SPARE_BITS,
    STEP_BITS,
    SUBSET_BITS,
)
from homnc_core.checker.certificate.part import Indices, MergedPart
from homnc_core.checker.faults import require, shown, within_limit

_HEXADECIMAL = re.compile("0x[0-9a-f]+")
_OPTIONAL = ("cover", "trees", "classes", "counts", "nodes")

TreeNode = tuple[Indices | None, Indices | int | None]


@dataclass(frozen=True)
class Prices:
    """Prices in units, none of them negative."""

    numerators: list[int]
    denominator: int


@dataclass(frozen=True)
class PricingTree:
    """A claim about a content's greatest profit.

    A node may have shares, and then a cache to branch on or an order in which to eliminate the caches.
    With no nodes, the claim is tested by the scan of the content's popularity.
    """

    ceiling: int
    nodes: list[TreeNode]

    @property
    def needs_version_2(self) -> bool:
        return not self.nodes or any(isinstance(then, np.ndarray) for _, then in self.nodes)


@dataclass(frozen=True)
class CoreNode:
    prices: Prices
    count: int | None = None
    at_most: int = 0


@dataclass(frozen=True)
class PartProof:
    """One part of a certificate. `members` lists each class's types, and `columns` its `patterns`."""

    bound: int
    prices: Prices
    resolution: int
    cover: Indices
    interpolate: bool
    trees: dict[int, PricingTree]
    members: Rows
    columns: Rows
    patterns: Rows
    counts: list[Indices]
    nodes: list[CoreNode]


def fields(value: Any, what: str, *keys: str, optional: tuple[str, ...] = ()) -> list[Any]:
    """Return an object's values for the keys and then the optional lists. It may have no others."""
    require(isinstance(value, dict), f"{what} is not an object")
    for key in keys:
        require(key in value, f"{what} has no {key!r}")
    for key in value:
        require(key in keys or key in optional, f"{what} has the unknown key {shown(key)}")
    return [value.get(key, []) for key in keys + optional]


def items(value: Any, what: str, *lengths: int) -> list[Any]:
    require(isinstance(value, list), f"{what} is not a list")
    require(not lengths or len(value) in lengths, f"{what} has the wrong length, {len(value)}")
    return value


def look_up(names: Any, numbers: Mapping[str, int], what: str) -> Indices:
    for name in items(names, f"a list of {what}s"):
        if not isinstance(name, str) or name not in numbers:
            require(False, f"there is no {what} {shown(name)}")
    return np.array([numbers[name] for name in names], np.int64)


def read_proof(entry: Any, part: MergedPart, contents: Mapping[str, int], version: int) -> PartProof:
    """Return a part's entry with every type, length and range confirmed."""
    interpolate = version > 1 and "interpolate" in entry
    if interpolate:
        entry = dict(entry)
        require(entry.pop("interpolate") is True, "'interpolate' is not true")
    _, bound, prices, resolution, cover, trees, classes, counts, nodes = fields(
        entry, "the part", "caches", "bound", "prices", "resolution", optional=_OPTIONAL
    )
    bits, caches = SPARE_BITS + (largest(part.factor) * largest(part.count)).bit_length(), len(part.capacity)
    bound, prices = whole(bound, "the bound", bits), read_prices(prices, bits)
    resolution = _exponent(resolution, "the resolution", bits)
    require(len(prices.numerators) == caches, f"it needs {caches} prices")
    cover = _sets([cover], "the cover", len(part.reach)).index
    require(len(cover) <= SUBSET_BITS, f"the cover has more than {SUBSET_BITS} users")
    require(not (items(trees, "'trees'") and len(cover)), "it has both a cover and trees")

    trees = [fields(tree, "a tree", "content", "ceiling", "nodes") for tree in trees]
    types = types_named([name for name, _, _ in trees], part, contents).tolist()
    trees = {each: _tree(tree[1], tree[2], caches, version) for each, tree in zip(types, trees, strict=True)}
    members, columns, patterns = _classes(classes, part, contents)
    sets = _sets(items(counts, "'counts'"), "a count", len(patterns))
    counts = [sets[number] for number in range(len(sets))]
    nodes = [_node(node, len(counts), bits) for node in items(nodes, "'nodes'")]
    if nodes:
        _require_tree([node.count is not None for node in nodes])
    require_small_core(part, members, columns.lengths, len(nodes))
    return PartProof(
        bound, prices, resolution, cover, interpolate, trees, members, columns, patterns, counts, nodes
    )


def require_small_core(part: MergedPart, members: Rows, sizes: Indices, nodes: int) -> None:
    """Limit the work on classes of these types, with `sizes` patterns each, and on their nodes."""
    patterns = sizes[members.owner]
    within_limit(int(patterns.sum()), PATTERN_BITS, "patterns in its classes")
    within_limit(int(patterns @ part.cost[members.index]), LINK_BITS, "links to follow for its classes")
    within_limit(int(sizes.sum()) * nodes, PRICING_BITS, "columns to price in its nodes")


def whole(value: Any, what: str, bits: int, least: int = 0) -> int:
    number = int(value, 16) if isinstance(value, str) and _HEXADECIMAL.fullmatch(value) else value
    if type(number) is not int or number < least or number.bit_length() > bits:
        require(False, f"{what} is {shown(value)}, not a whole number from {least} and below 2^{bits}")
    return number


def _exponent(value: Any, what: str, bits: int) -> int:
    if type(value) is not int or abs(value) > bits:
        require(False, f"{what} is {shown(value)}, not an integer from -{bits} to {bits}")
    return value


def below(values: Any, what: str, limit: int, *lengths: int) -> Indices:
    for value in items(values, what, *lengths):
        if type(value) is not int or not 0 <= value < limit:
            require(False, f"{what} holds {shown(value)}, not a whole number below {limit}")
    return np.array(values, np.int64)


def _sets(lists: list[Any], what: str, limit: int) -> Rows:
    """Read lists of numbers below the limit, each without repeats."""
    numbers = below([number for each in lists for number in items(each, what)], what, limit)
    owner = np.arange(len(lists)).repeat([len(each) for each in lists])
    sets = Rows.from_pairs(owner, numbers, len(lists))
    require(len(sets.index) == len(numbers), f"{what} holds a number twice")
    return sets


def read_prices(value: Any, bits: int) -> Prices:
    require(len(items(value, "a list of prices")) > 2, "a list of prices is too short")
    exponent, denominator, *numerators = value
    exponent = _exponent(exponent, "the exponent of some prices", bits)
    up, down = max(exponent, 0), max(-exponent, 0)
    numerators = [whole(numerator, "a price", bits - up) << up for numerator in numerators]
    return Prices(numerators, whole(denominator, "the denominator of some prices", bits, least=1) << down)


def types_named(names: list[Any], part: MergedPart, contents: Mapping[str, int]) -> Indices:
    types = part.types(look_up(names, contents, "content"))
    require((types >= 0).all(), "it names a content that none of its users wants")
    require(len(np.unique(types)) == len(types), "it names two contents of one type")
    return types


def read_nodes(nodes: Any, caches: int, what: str, limit: int, *lengths: int) -> list[TreeNode]:
    """Read the nodes of a tree over caches. The other arguments are those of `below`, for their numbers."""
    read: list[TreeNode] = []
    for node in items(nodes, "a tree"):
        numbers, then = items(node, "a node of a tree", 2)
        if isinstance(then, list):
            then = below(then, "an order", caches)
            require(len(np.unique(then)) == len(then), "an order holds a cache twice")
        elif then is not None:
            then = int(below([then], "a node of a tree", caches)[0])
        read.append((None if numbers is None else below(numbers, what, limit, *lengths), then))
    if read:
        _require_tree([isinstance(then, int) for _, then in read])
    return read


def _tree(ceiling: Any, nodes: Any, caches: int, version: int) -> PricingTree:
    read = read_nodes(nodes, caches, "a list of shares", 1 << STEP_BITS)
    require(read or version > 1, "a branch of a tree is missing")
    tree = PricingTree(whole(ceiling, "a ceiling", STEP_BITS), read)
    require(version > 1 or not tree.needs_version_2, "an order needs format_version 2")
    return tree


def _classes(value: Any, part: MergedPart, contents: Mapping[str, int]) -> tuple[Rows, Rows, Rows]:
    classes = [fields(each, "a class", "contents", "patterns") for each in items(value, "'classes'")]
    lengths = [len(items(side, "a class")) for each in classes for side in each]
    require(all(lengths), "a class has no content or no pattern")
    types = types_named([name for names, _ in classes for name in names], part, contents)
    members = Rows.from_pairs(np.arange(len(classes)).repeat(lengths[0::2]), types, len(classes))
    patterns = _sets([pattern for _, each in classes for pattern in each], "a pattern", len(part.capacity))
    columns = Rows(starts(np.array(lengths[1::2], np.int64)), np.arange(len(patterns), dtype=np.int32))
    return members, columns, patterns


def _node(value: Any, counts: int, bits: int) -> CoreNode:
    prices, *branch = items(value, "a node", 1, 3)
    if not branch:
        return CoreNode(read_prices(prices, bits))
    count = int(below(branch[:1], "a branch", counts)[0])
    return CoreNode(read_prices(prices, bits), count, whole(branch[1], "the limit of a branch", 62))


def _require_tree(branching: list[bool]) -> None:
    """Confirm that nodes in preorder, each with two children or none, make exactly one tree."""
    pending = 1
    for branches in branching:
        require(pending, "a tree has nodes after its last leaf")
        pending += 1 if branches else -1
    require(not pending, "a branch of a tree is missing")
