"""A few types that stand for all the types of a shared network.

At any prices, a content's best profit is convex in its popularity. So it is at most the chord between two
*levels*, and the content can be counted as a part of each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from homnc_core.arrays.exact import dot
from homnc_core.arrays.rows import Rows, starts
from homnc_core.compiled.kernels import Floats, Int32s, Int64s
from homnc_core.compiled.lanes import LANES
from homnc_core.methods.priced.city.networks import Networks

# With fewer types, a network is quicker to go through once for each.
_LEAST_FOR_LANES = 6
# Covers the roundings in a chord.
_INFLATION = 1 + 2.0**-48
# The checker rounds too, so a bound has 2^-this of all the demand to spare.
_CHECKER_BITS = 28


class Blocks(NamedTuple):
    """A block has 1 or `LANES` levels of one `network`, from `level_start` on, each in a *lane*.

    It has a number for each request and lane from `share_start` on, and for each copy and lane from
    `entry_start` on. The lanes are innermost.
    """

    network: Int64s
    level_start: Int64s
    share_start: Int64s
    entry_start: Int64s


@dataclass(frozen=True, eq=False)
class Levels:
    """Each level is a `place` among the wanted types, and stands for so much `mass` of contents.

    A wanted type lies between the levels `below` and `above`, which are the same if it is one.
    """

    networks: Networks
    blocks: Blocks
    place: Int64s
    mass: Floats
    below: Int64s
    above: Int64s

    @classmethod
    def of(cls, networks: Networks, most: int, paid: Floats | None = None) -> Self:
        """Take at most so many levels for each network: most where the types' patterns cost much."""
        first = starts(np.bincount(networks.network))
        is_level = np.ones(len(networks.wanted), bool)
        for long in np.flatnonzero(np.diff(first) > most).tolist():
            own = slice(first[long], first[long + 1])
            is_level[own] = _spaced(networks, own, most, 1.0 if paid is None else paid[own])
        chosen = np.flatnonzero(is_level)
        count = np.bincount(networks.network[chosen])
        lanes = np.where(count < _LEAST_FOR_LANES, 1, LANES)
        block_count = -(-count // lanes)
        # The last level of a network is repeated to fill its last block.
        repeats = np.ones(len(chosen), np.int64)
        repeats[count.cumsum() - 1] += block_count * lanes - count
        level = starts(repeats)[:-1]
        below = level[is_level.cumsum() - 1]
        above = np.where(is_level, below, below + 1)

        graph, network = networks.graph, np.arange(len(count)).repeat(block_count)
        blocks = Blocks(
            network=network,
            level_start=starts(lanes[network]),
            share_start=starts((lanes * np.diff(graph.request_start))[network]),
            entry_start=starts((lanes * np.diff(graph.copy_start))[network]),
        )
        levels = cls(networks, blocks, chosen.repeat(repeats), np.zeros(repeats.sum()), below, above)
        multiplicity = networks.types.multiplicity[networks.wanted]
        for side, part in zip((below, above), levels.parts(), strict=True):
            np.add.at(levels.mass, side, part * multiplicity)
        return levels

    @property
    def type_ids(self) -> Int32s:
        return self.networks.wanted[self.place]

    def contents(self, levels: Sequence[int]) -> Rows:
        types = self.networks.types
        of_type = Rows.from_pairs(types.of_content, np.arange(len(types.of_content)), len(types))
        return of_type.take(self.type_ids[list(levels)])

    @property
    def scale(self) -> Floats:
        return self.networks.scale[self.place]

    def parts(self) -> tuple[Floats, Floats]:
        """Return how much of each wanted type counts for the level below it, and for that above."""
        amount = self.networks.amount
        low, high = amount[self.place[self.below]], amount[self.place[self.above]]
        span = np.maximum(high - low, 1)
        return np.where(high > low, (high - amount) / span, 1.0), (amount - low) / span

    def between(self, by_level: Floats | Int64s) -> Floats:
        """Interpolate a number for each wanted type."""
        lower, upper = self.parts()
        return lower * by_level[self.below] + upper * by_level[self.above]

    def total(self, prices: Int64s, ceiling: Int64s) -> int:
        """Return the Lagrangian bound in steps, from a ceiling on the profit of each level."""
        types = self.networks.types
        ceiling = np.minimum(ceiling, types.highest_price * types.problem.caches)
        chord = np.ceil(self.between(ceiling) * _INFLATION).astype(np.int64)
        profit = np.zeros(len(types), np.int64)
        profit[self.networks.wanted] = np.where(self.below == self.above, ceiling[self.below], chord)
        spare = types.summed(types.worth) >> _CHECKER_BITS
        return dot(prices, types.problem.capacity) + dot(profit, types.multiplicity) + spare


def _spaced(networks: Networks, own: slice, most: int, paid: Floats | float) -> np.ndarray:
    """Choose among a network's types so that all chords lose about the same.

    A chord loses in proportion to its contents, to what they pay, and to the square of its span.
    """
    scale = networks.scale[own]
    loss = networks.types.multiplicity[networks.wanted[own]] * (paid + 1e-4 * np.mean(paid) + 1e-300)
    weight = np.cbrt(loss[1:] * np.diff(np.log(scale)) ** 2) + 1e-300
    for _ in range(8):  # No more than one level fits between two neighbours.
        weight = np.minimum(weight, weight.sum() / (most - 1))
    passed = np.floor(weight.cumsum() / weight.sum() * (most - 1.001))
    is_level = np.append(True, np.diff(passed, prepend=0) > 0)
    is_level[-1] = True
    return is_level
