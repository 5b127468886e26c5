"""Confirming the Lagrangian bound on the gains themselves. `docs/certificates.md` has the argument."""

from fractions import Fraction
from typing import Any

import numpy as np

from homnc_core.arrays.exact import Rationals, integers, largest, product, reduce_rows, summable
from homnc_core.arrays.rows import Rows
from homnc_core.checker.certificate.document import TreeNode, below, fields, items, look_up, read_nodes, whole
from homnc_core.checker.certificate.extensions import with_least_sizes
from homnc_core.checker.certificate.limits import AMOUNT_BITS, SPARE_BITS, UNSPLIT_TABLE_BITS
from homnc_core.checker.certificate.merging import in_units
from homnc_core.checker.certificate.part import Indices
from homnc_core.checker.faults import require, within_limit
from homnc_core.data import InstanceData
from homnc_core.instance import Instance

# A tree's numbers have at most so many bits, so that a table's sum fits int64.
_BITS = 61 - UNSPLIT_TABLE_BITS


def unsplit_bound(instance: Instance, proof: Any) -> Fraction:
    """Return a value that no allocation exceeds, or raise `CertificateError`."""
    require(instance._data.gain is not None, "it is for gains, and the instance has none")
    data = with_least_sizes(instance._data)
    step, prices, trees = fields(proof, "'unsplit'", "step", "prices", "trees")
    halves = [whole(each, "a half of the step", 8 * SPARE_BITS, 1) for each in items(step, "the step", 2)]
    step = Fraction(*halves)
    prices = integers([whole(each, "a price", 62) for each in items(prices, "'prices'", len(data.capacity))])
    demand, numbers = _Demand(data), {name: number for number, name in enumerate(instance.contents)}
    capacity = np.minimum(data.capacity, len(numbers)) if data.size is None else data.capacity
    steps = int(prices.astype(object) @ capacity.astype(object))
    done, amounts = np.zeros(len(numbers), bool), 0
    keys = "contents", "users", "bits", "ceiling", "nodes"
    for tree in items(trees, "'trees'"):
        names, users, bits, ceiling, nodes = fields(tree, "a tree", *keys)
        users = below(users, "a tree's users", len(data.profile))
        require(len(np.unique(users)) == len(users), "a tree lists a user twice")
        within_limit(len(users) * len(prices), UNSPLIT_TABLE_BITS, "entries in a content's table")
        bits, ceiling = whole(bits, "a tree's bits", 6), whole(ceiling, "a ceiling", _BITS + 1)
        nodes = read_nodes(nodes, len(prices), "a list of amounts", 1 << _BITS, len(users))
        require(not any(isinstance(then, np.ndarray) for _, then in nodes), "a tree on gains has an order")
        require(nodes, "a branch of a tree is missing")
        for content in look_up(names, numbers, "content").tolist():
            require(not done[content], "a content has two trees")
            done[content], amounts = True, amounts + len(nodes) * len(users)
            within_limit(amounts >> 1, AMOUNT_BITS, "pairs of amounts in its trees")
            size = 1 if data.size is None else int(data.size[content])
            table = demand.table(content, users, step * size * 2**bits)
            _follow(nodes, table, np.minimum(prices >> bits, 4 << _BITS), ceiling)
            steps += (ceiling << bits) * size
    require(done[demand.wanting.lengths > 0].all(), "a content that is wanted has no tree")
    return min(steps * step // demand.unit * demand.unit, demand.total)


class _Demand:
    """A request is worth `unit` times its `count`, its user's `rate`, and the `gain` of a link.

    `wanting` lists each content's profiles, `members` each profile's users, and `links` each user's caches.
    Only positive weights and gains have a place in them. Serving every request is worth the `total`.
    """

    def __init__(self, data: InstanceData) -> None:
        assert data.gain is not None
        self.caches = len(data.capacity)
        requests = data.profiles.contents
        link = np.flatnonzero(data.gain.numerator > 0)
        self.links = Rows(link.searchsorted(data.links.start), data.links.index[link])
        of_gain, self.gain = in_units(data.gain.take(link))
        wants = Rationals.of(requests.lengths[data.profile] > 0)
        of_rate, self.rate = in_units(data.weight * data.profiles.scale.take(data.profile) * wants)
        self.unit = of_rate * of_gain
        user = np.flatnonzero((self.rate > 0) & (self.links.lengths > 0))
        self.members = Rows.from_pairs(data.profile[user], user, len(requests))
        entry = np.flatnonzero(self.members.lengths[requests.owner])
        entry = entry[requests.index[entry].argsort(kind="stable")]
        self.wanting = Rows.from_pairs(requests.index[entry], requests.owner[entry], len(data.content_names))
        self.count = data.profiles.count[entry]
        counts = reduce_rows(np.add, data.profiles.count, requests.start)[data.profile]
        best = reduce_rows(np.maximum, self.gain, self.links.start)
        self.total = int(summable(product(product(counts, self.rate), best)).sum()) * self.unit

    def table(self, content: int, users: Indices, step: Fraction) -> Indices:
        """Return what each cache is worth to each of the content's users, in steps and rounded up."""
        members = self.members.take(self.wanting[content])
        order = users.argsort()
        require(np.array_equal(users[order], np.sort(members.index)), "a tree's users are not its content's")
        count = self.count[self.wanting.start[content] + members.owner]
        scale = self.unit / step
        amount = product(product(count, self.rate[members.index]), integers([scale.numerator]))
        links, entries = self.links.take(members.index), self.links.entries(members.index)
        exact = product(amount[links.owner], self.gain[entries])
        value = integers(-(-exact // integers([scale.denominator])))
        within_limit(largest(value), _BITS, "steps in a request's value")
        table = np.zeros((self.caches, len(users)), np.int64)
        table[links.index, order[users[order].searchsorted(members.index)][links.owner]] = value
        return table


def _follow(nodes: list[TreeNode], table: Indices, prices: Indices, ceiling: int) -> None:
    """Confirm that no pattern's value, less its caches' prices, is above the ceiling.

    A node has its free caches, what its chosen ones serve and cost, and its parent's amounts. None is closed.
    """
    nothing = np.zeros(table.shape[1], np.int64)
    root = np.arange(len(prices)), nothing, 0, nothing
    pending: list[tuple[Indices, Indices, int, Indices] | None] = [root]
    for amounts, cache in nodes:
        spare = 0
        if state := pending.pop():
            free, served, paid, kept = state
            kept = np.maximum(kept if amounts is None else amounts, served)
            keeping = int(kept.sum())
            surplus = np.maximum(table[free], kept).sum(axis=1) - prices[free] - keeping
            spare = keeping - paid + int(np.maximum(surplus, 0).sum()) - ceiling
        if cache is None:
            require(spare <= 0, "a leaf of a tree leaves its ceiling open")
        elif spare <= 0:
            pending += None, None
        else:
            free = free[surplus > -spare]
            others = free[free != cache]
            chosen = others, np.maximum(served, table[cache]), paid + int(prices[cache]), kept
            pending += (others, served, paid, kept), chosen if len(others) < len(free) else None
