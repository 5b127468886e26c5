"""Following a certificate's tree over caches, for a content with too many subsets to try."""

from collections.abc import Iterator

import numpy as np

from homnc_core.arrays.rows import Rows, starts
from homnc_core.arrays.sorting import sum_by_key
from homnc_core.checker.certificate.document import PricingTree
from homnc_core.checker.certificate.grid import Grid
from homnc_core.checker.certificate.part import Flags, Indices, Links
from homnc_core.checker.certificate.subsets import Choice
from homnc_core.checker.faults import require


class Content:
    """One type: the merged `users` who want it, in order, and its `value` to each in steps.

    Its choices have one row.
    """

    def __init__(self, grid: Grid, content_type: int) -> None:
        self.grid = grid
        self.type = content_type
        links, user, value = grid.requests(np.array([content_type]))
        self.users, self.value = sum_by_key(user, value)
        self.links = Links.of(np.zeros_like(self.value), grid.part.reach.take(self.users), links.shape)
        self.anything = Choice.anything(*links.shape)

    def bound(self, choice: Choice, shares: Indices | None, margin: int) -> tuple[int, Flags, Indices]:
        """Return a bound on the profit of a choice's patterns, the free caches, and their surpluses.

        A user who is not served yet gives their share to each cache they reach, and keeps the rest
        of their value. A pattern that serves them collects the share at least once. So its profit
        is at most what all users keep, plus each added cache's surplus of shares over its price.
        """
        (chosen, allowed), links, prices = choice, self.links, self.grid.prices
        unserved = self.value * (links.per_request(chosen) == 0)
        free = allowed & self.grid.worthwhile(links, unserved, margin)
        given = np.minimum(unserved, 0 if shares is None else shares)
        surplus = np.where(free, links.per_cache(given) - prices, 0)
        kept = int(self.value.sum() - given.sum()) - sum(prices[chosen[0]].tolist())
        return kept + sum(surplus[surplus > 0].tolist()), free, surplus

    def narrow(self, choice: Choice, shares: Indices | None, floor: int, margin: int) -> Choice | None:
        """Return a narrower choice that keeps every irredundant pattern with a profit of at least `floor`."""
        chosen, allowed = choice
        if (chosen & ~allowed).any() or not self.links.irredundant(chosen).all():
            return None
        bound, free, surplus = self.bound(choice, shares, margin)
        if (spare := bound - floor) < 0:
            return None
        return Choice(chosen | (surplus > spare), chosen | free & (surplus >= -spare))

    def dominated(self, choice: Choice, margin: int) -> Choice:
        """Apply the drop rule and the take rule for as long as either decides a cache.

        If the users who have no other cache left are worth more than a cache's price and the margin,
        adding it raises the profit of any pattern here by more than the margin.
        """
        (chosen, allowed), links = choice, self.links
        while True:
            unserved = self.value * (links.per_request(chosen) == 0)
            free = allowed & self.grid.worthwhile(links, unserved, margin)
            alone = links.per_cache(unserved * (links.per_request(free) == 1))
            needed = free & (alone - self.grid.prices > max(margin, 0))
            chosen, allowed = chosen | needed, chosen | free
            if not needed.any():
                return Choice(chosen, allowed)

    def open_requests(self, choice: Choice) -> tuple[Rows, Indices]:
        """Return the free caches and the value of each user whom they alone can still serve."""
        (chosen, allowed), links = choice, self.links
        options = links.per_request(allowed)
        waiting = (links.per_request(chosen) == 0) & (options > 0) & (self.value > 0)
        kept = waiting.repeat(np.diff(links.start)) & allowed[0, links.cell]
        return Rows(starts(options[waiting]), links.cell[kept]), self.value[waiting]


def open_leaves(content: Content, tree: PricingTree, margin: int) -> Iterator[tuple[Choice, Indices | None]]:
    """Yield disjoint choices that hold every irredundant pattern within `margin` of the tree's ceiling.

    Each comes with its elimination order, if it has one.
    """
    floor = tree.ceiling - margin
    pending: list[Choice | None] = [content.anything]
    for shares, then in tree.nodes:
        require(shares is None or len(shares) == len(content.users), "a tree has the wrong number of shares")
        choice = pending.pop()
        choice = choice and content.narrow(choice, shares, floor, margin)
        if isinstance(then, int):
            pending += reversed(choice.split(then)) if choice else (None, None)
        # Narrowing once more bounds the price of the chosen caches, so that it fits int64.
        elif choice := choice and content.narrow(choice, None, floor, margin):
            yield choice, then
