"""Independent requests from an instance's demand: the independent reference model, which may drift."""

from fractions import Fraction

import numpy as np

from homnc_core.arrays.exact import Rationals, integers, reduce_rows
from homnc_core.arrivals import Arrivals
from homnc_core.checker.value import total
from homnc_core.compiled.dice import roll, seeded, uniform
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, ReadInt32s, ReadInt64s, helper, kernel
from homnc_core.data import InstanceData

_BATCH = 2**16


def draw(data: InstanceData, requests: int, seed: int, drift: float = 0.0) -> tuple[Arrivals, Fraction]:
    """Return requests, each (u, s) with a chance in proportion to w(u)·p(u,s), and the sum of those products.

    Before each, with the chance `drift`, two contents at random trade their demand for good.
    The requests do not depend on the network, and more of them begin with the same ones.
    """
    profiles = data.profiles
    rows = profiles.contents
    counted = reduce_rows(np.add, profiles.count, rows.start)
    asked = data.weight * (profiles.scale * Rationals.of(counted)).take(data.profile)
    demand = total(asked.numerator, asked.denominator)
    user, content = (np.empty(requests if demand else 0, np.int32) for _ in range(2))
    # Shares are divided exactly: a weight or a count may be past the range of floats.
    share = asked * Rationals.of([demand.denominator], [demand.numerator or 1])
    by_user = np.asarray(share.numerator / share.denominator, np.float64).cumsum()
    by_entry = np.asarray(profiles.count / integers(counted).repeat(rows.lengths), np.float64).cumsum()
    bits = np.random.PCG64(seed)  # Its raw output is the same in every version of NumPy.
    for first in range(0, len(user), _BATCH):
        batch = slice(first, first + _BATCH)
        chance = (bits.random_raw(2 * len(user[batch])) >> np.uint64(11)) / 2**53
        _choose(chance, by_user, by_entry, data.profile, rows.start, rows.index, user[batch], content[batch])
    if drift:
        # A policy's own dice have the seed itself.
        _drift(content, np.arange(len(data.content_names), dtype=np.int32), drift, seeded(~seed))
    return Arrivals(user, content), demand


@kernel
def _drift(content: Int32s, heir: Int32s, drift: float, dice: Int64s) -> None:
    """Each content's demand is now that for its `heir`."""
    for at in range(len(content)):
        if uniform(dice) < drift:
            one, other = roll(dice, len(heir)), roll(dice, len(heir))
            heir[one], heir[other] = heir[other], heir[one]
        content[at] = heir[content[at]]


@kernel
def _choose(
    chance: Floats,
    by_user: Floats,
    by_entry: Floats,
    profile: ReadInt32s,
    start: ReadInt64s,
    index: ReadInt32s,
    user: Int32s,
    content: Int32s,
) -> None:
    for at in range(len(user)):
        user[at] = _chosen(by_user, 0, len(by_user), chance[2 * at])
        own = profile[user[at]]
        content[at] = index[_chosen(by_entry, start[own], start[own + 1], chance[2 * at + 1])]


@helper
def _chosen(cumulative: Floats, first: int, end: int, chance: float) -> int:
    """Return the first position whose sum is past that share of the range's."""
    before = cumulative[first - 1] if first else 0.0
    sought, left = before + chance * (cumulative[end - 1] - before), end - first
    while left > 1:
        half = left >> 1
        first += half if cumulative[first + half - 1] <= sought else 0
        left -= half
    return first
