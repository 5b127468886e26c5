"""Caches that reach only the users of a small cover, taken together.

To a content, a set of such *outer* caches matters only through the users that it serves and its
price. So the search tries sets of these users in place of sets of outer caches. With an empty
cover there are no outer caches.
"""

from dataclasses import dataclass

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.checker.certificate.limits import PATTERN_BITS, PROHIBITIVE
from homnc_core.checker.certificate.part import Indices, stacked
from homnc_core.checker.faults import within_limit


@dataclass(frozen=True, eq=False)
class OuterSets:
    """Sets of outer caches, with their price above the cheapest. Row `mask` of `serving` lists its sets."""

    caches: Rows
    excess: Indices
    serving: Rows

    def affordable(self, served: Indices, spare: Indices) -> tuple[Indices, Rows]:
        """Pair each mask's position with the sets that serve just its users, within its spare."""
        within_limit(int(self.serving.lengths[served].sum()), PATTERN_BITS, "patterns to list")
        pairs = self.serving.take(served)
        kept = self.excess[pairs.index] <= spare[pairs.owner]
        return pairs.owner[kept], self.caches.take(pairs.index[kept])


class UserCover:
    """Sets of the cover's `users` are bit masks.

    `bit` has each user's bit or 0, and `served` each cache's users in the cover. `cheapest[mask]`
    is the least price of outer caches that serve at least those users.
    """

    def __init__(self, users: Indices, reach: Rows, prices: Indices) -> None:
        self.users = users
        self.size = len(users)
        self.prices = prices
        self.bit = np.zeros(len(reach), np.int64)
        self.bit[users] = 1 << np.arange(self.size)
        self.served = np.zeros(len(prices), np.int64)
        np.add.at(self.served, reach.index, self.bit[reach.owner])
        self.outer = np.ones(len(prices), bool)
        self.outer[reach.index[self.bit[reach.owner] == 0]] = False
        masks = np.arange(1 << self.size)
        self.cheapest = np.where(masks > 0, PROHIBITIVE, 0)
        for served, price in zip(self.served[self.outer], prices[self.outer], strict=True):
            self.cheapest = np.minimum(self.cheapest, self.cheapest[masks & ~served] + price)

    def outer_sets(self, margin: int) -> OuterSets:
        """Return the irredundant sets of outer caches that cost at most `margin` more than they need to.

        Every subset of such a set is one too, so they can be grown one cache at a time.
        """
        outer = np.flatnonzero(self.outer)
        members, served, once, price = np.zeros((1, 0), np.int64), *np.zeros((3, 1), np.int64)
        levels = []
        while len(members):
            levels.append((Rows.from_table(members), served, price - self.cheapest[served]))
            within_limit(len(members) * len(outer), PATTERN_BITS, "sets of caches outside its cover to try")
            old, new = np.nonzero(members.max(axis=1, initial=-1)[:, None] < outer)
            added = self.served[outer[new]]
            members, price = np.c_[members[old], outer[new]], price[old] + self.prices[outer[new]]
            once, served = once[old] & ~added | added & ~served[old], served[old] | added
            keep = (self.served[members] & once[:, None]).all(axis=1)
            keep &= price <= np.minimum(self.cheapest[served] + margin, PROHIBITIVE)
            members, served, once, price = members[keep], served[keep], once[keep], price[keep]
        caches, masks, excess = zip(*levels, strict=True)
        served = np.concatenate(masks)
        serving = Rows.from_pairs(served, np.arange(len(served)), 1 << self.size)
        return OuterSets(stacked(caches), np.concatenate(excess), serving)
