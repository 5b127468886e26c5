"""A part at given prices, in whole steps: what the search for each content's patterns works on.

Values are rounded up, so no allocation is worth less here than it really is, and any prices give
a bound. A pattern's *profit* is its value less the prices of its caches. The limits below keep
every sum within int64. With sizes, values and profits are those of one unit of a content's size.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from homnc_core.arrays.exact import Integers, integers, largest, product, reduce_rows
from homnc_core.checker.certificate.cover import UserCover
from homnc_core.checker.certificate.document import Prices
from homnc_core.checker.certificate.limits import PROHIBITIVE, STEP_BITS
from homnc_core.checker.certificate.part import Flags, Indices, Links, MergedPart
from homnc_core.checker.faults import within_limit


def scaled_up(numbers: Any, exponent: int) -> Any:
    """Multiply by 2^exponent, and round up."""
    return numbers << exponent if exponent >= 0 else -(-numbers >> -exponent)


@dataclass(frozen=True, eq=False)
class Grid:
    """A unit has 2^`resolution` steps. `prices` are in steps, and each `factor` has `extra` bits more.

    With `interpolate`, types between two trees need no search.
    """

    part: MergedPart
    resolution: int
    extra: int
    factor: Integers
    prices: Indices
    cover: UserCover
    interpolate: bool

    @classmethod
    def of(
        cls, part: MergedPart, resolution: int, prices: Prices, cover: Indices, interpolate: bool = False
    ) -> Self:
        extra = max(0, min(-resolution, largest(part.count).bit_length() - 8))
        greatest = scaled_up(largest(part.factor), resolution) // largest(part.size)
        within_limit(greatest, STEP_BITS, "steps in a content's value")
        factor = integers(scaled_up(part.factor.astype(object), resolution + extra))
        rounded = [-scaled_up(-price, resolution) // prices.denominator for price in prices.numerators]
        steps = integers([min(price, PROHIBITIVE) for price in rounded])
        return cls(part, resolution, extra, factor, steps, UserCover(cover, part.reach, steps), interpolate)

    def requests(self, types: Indices) -> tuple[Links, Indices, Indices]:
        """Return the requests for these types: their links, their users, and their values in steps."""
        links, term, count = self.part.requests(types)
        value = integers(scaled_up(product(self.factor[term], count), -self.extra))
        if (size := self.part.size[types]).max(initial=1) > 1:
            value = integers(-(-value // size[links.row]))
        sums = reduce_rows(np.add, value, links.row.searchsorted(np.arange(len(types) + 1)))
        within_limit(largest(sums), STEP_BITS, "steps in a content's value")
        return links, self.part.terms.index[term], value

    def excess(self, ceilings: Indices, goal: int) -> int:
        """Return by how many steps the price of all capacity, plus the ceilings, is above `goal` units."""
        bound = self.prices.astype(object) @ self.part.capacity.astype(object)
        bound += ceilings.astype(object) @ self.part.total_size.astype(object)
        return bound - scaled_up(goal, self.resolution)

    def margin(self, ceilings: Indices, goal: int) -> int:
        """Return how far below its ceiling a content's profit can be in an allocation worth `goal` units.

        An allocation is worth at most the price of all capacity plus its patterns' profits. The
        margin is -1 when even the ceilings do not reach the goal.
        """
        return max(-1, self.excess(ceilings, goal))

    def worthwhile(self, links: Links, unserved: Indices, margin: int) -> Flags:
        """Mark the caches that a pattern within `margin` of the best can still add: the drop rule.

        A cache gains no more in a larger pattern. So if its gain is short of its price by more
        than the margin, taking it out of any pattern raises the profit by more than the margin.
        """
        gain = links.per_cache(unserved)
        return (gain > 0) & (gain - self.prices >= -margin)
