"""The checker's own removal of gains, and its scaling of sizes. Neither changes an allocation's value."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from homnc_core.arrays.exact import Rationals, integers, largest, product, summable
from homnc_core.arrays.rows import Rows, starts
from homnc_core.checker.certificate.limits import SIZE_BITS, SPLIT_BITS
from homnc_core.checker.faults import within_limit
from homnc_core.checker.gains import ranked
from homnc_core.data import InstanceData, Profiles, numbered


def rationals(values: list[Fraction]) -> Rationals:
    return Rationals.of([each.numerator for each in values], [each.denominator for each in values])


def without_gains(data: InstanceData) -> InstanceData:
    """Make a user for each distinct positive gain of each user.

    She has the links of at least that gain, and weighs as much more as it lies above the next lower gain.
    """
    if data.gain is None:
        return data
    gains, rank = ranked(data.gain)
    key = data.links.owner.astype(np.int64) << 32 | rank
    order = key.argsort()
    level, first = np.unique(key[order], return_index=True)
    user, rank = level >> 32, level & 0xFFFFFFFF
    values = rationals([Fraction(0), *gains])
    has_lower = first > data.links.start[user]
    own, lower = values.take(rank + 1), values.take(np.where(has_lower, np.roll(rank, 1) + 1, 0))
    difference = product(own.numerator, lower.denominator) - product(lower.numerator, own.denominator)
    step = Rationals.of(difference, product(own.denominator, lower.denominator))

    lengths = data.links.start[user + 1] - first
    within_limit(int(lengths.sum()), SPLIT_BITS + 1, "links once users are split by their gains")
    owner = np.arange(len(user)).repeat(lengths)
    link = order[np.arange(len(owner)) + (first - starts(lengths)[:-1])[owner]]
    return replace(
        data,
        user_names=numbered(len(user)),
        links=Rows.from_pairs(owner, data.links.index[link], len(user)),
        weight=data.weight.take(user) * step,
        profile=data.profile[user],
        gain=None,
    )


def with_least_sizes(data: InstanceData) -> InstanceData:
    """Drop the requests for contents that fit nowhere, and divide the other sizes by their common divisor.

    A content that fits nowhere gets the least such size.
    """
    if data.size is None:
        return data
    fits = data.size <= largest(data.capacity)
    divisor = integers([int(np.gcd.reduce(data.size[fits])) or 1])
    size = data.size // divisor
    together = int(summable(size[fits]).sum())
    within_limit(together, SIZE_BITS, "units of size in its contents")
    capacity = integers(np.minimum(data.capacity // divisor, together))
    profiles = data.profiles
    kept = np.flatnonzero(fits[profiles.contents.index])
    contents = Rows(kept.searchsorted(profiles.contents.start), profiles.contents.index[kept])
    return replace(
        data,
        capacity=capacity,
        size=np.where(fits, size, largest(capacity) + 1),
        profiles=Profiles(contents, integers(profiles.count[kept]), profiles.scale),
    )
