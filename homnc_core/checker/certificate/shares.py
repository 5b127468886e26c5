"""Confirming a part's bound from the shares that users offer to zones. See `docs/certificates.md`."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from homnc_core.arrays.exact import Integers, integers, product, summable
from homnc_core.arrays.rows import Rows
from homnc_core.arrays.sorting import sum_by_key
from homnc_core.checker.certificate.document import below, fields, items, read_prices, types_named, whole
from homnc_core.checker.certificate.elimination import Buckets
from homnc_core.checker.certificate.limits import OFFER_BITS, SPARE_BITS, ZONE_BITS, ZONES_BITS
from homnc_core.checker.certificate.part import Indices, MergedPart
from homnc_core.checker.faults import require, within_limit

SHARE_BITS = 16
# A content is worth less than 2^this steps.
_STEP_BITS = 52
_AT_ONCE = 16

# A zone's caches in order, the users who reach it, and the buckets of their links into it.
_Zone = tuple[Indices, Indices, Buckets]


@dataclass(frozen=True)
class _Offers:
    """For one unit of a type's size, in steps: what each of its `users` offers, and what all keep."""

    type_id: int
    step: Fraction
    users: Indices
    offer: Indices
    kept: int


def confirmed_bound(entry: Any, part: MergedPart, contents: Mapping[str, int]) -> int:
    """Return the entry's bound in units, once it is confirmed."""
    _, bound, prices, shares, zones = fields(
        entry, "the part", "caches", "bound", "prices", "shares", optional=("zones",)
    )
    bits = SPARE_BITS + (int(part.factor.max()) * int(part.count.max())).bit_length()
    bound, prices = whole(bound, "the bound", bits), read_prices(prices, bits)
    require(len(prices.numerators) == len(part.capacity), f"it needs {len(part.capacity)} prices")
    numerators = np.array(prices.numerators, object)

    @cache
    def prices_in(step: Fraction) -> Indices:
        steps = numerators * step.denominator // (prices.denominator * step.numerator)
        return np.minimum(steps, 2 << _STEP_BITS).astype(np.int64)

    keys = "content", "zoned", "shares"
    entries = [fields(each, "an entry of 'shares'", *keys) for each in items(shares, "'shares'")]
    types = types_named([name for name, _, _ in entries], part, contents)
    within_limit(int(part.cost[types].sum()), OFFER_BITS, "links to follow for its shares")
    profit, zoned = {}, []
    for type_id, (_, is_zoned, own) in zip(types.tolist(), entries, strict=True):
        require(type(is_zoned) is bool, "'zoned' is neither true nor false")
        offers = _offers(part, type_id, own)
        if is_zoned:
            zoned.append(offers)
        else:
            earned = _surplus(part.reach, offers, prices_in(offers.step))
            profit[type_id] = (offers.kept + earned) * offers.step
    laid_out = _zones(part, zones, len(zoned)) if zoned else []
    for first in range(0, len(zoned), _AT_ONCE):
        some = zoned[first : first + _AT_ONCE]
        own_prices = np.stack([prices_in(each.step) for each in some], axis=1)
        for offers, earned in zip(some, _zoned_profits(part, laid_out, some, own_prices), strict=True):
            profit[offers.type_id] = (offers.kept + earned) * offers.step

    total = Fraction(int(numerators @ part.capacity.astype(object)), prices.denominator)
    total += sum(_contents_profits(part, profit))
    require(total < bound + 1, "its shares leave its bound open")
    return bound


def _offers(part: MergedPart, type_id: int, shares: Any) -> _Offers:
    """Both what is offered and what is kept are rounded up."""
    _, term, count = part.requests(np.array([type_id]))
    users, value = sum_by_key(part.terms.index[term], product(part.factor[term], count))
    share = below(shares, "a list of shares", (1 << SHARE_BITS) + 1, len(users))
    size = int(part.size[type_id])
    step = Fraction(2) ** (int(summable(value).sum()).bit_length() - size.bit_length() + 1 - _STEP_BITS)
    up, down = integers([step.denominator]), integers([step.numerator * size])
    steps = (-(-product(value, up) // down)).astype(np.int64)
    high, low = np.divmod(steps, 1 << SHARE_BITS)
    offer, kept = (high * each - (-low * each >> SHARE_BITS) for each in (share, (1 << SHARE_BITS) - share))
    return _Offers(type_id, step, users, offer, int(kept.sum()))


def _surplus(reach: Rows, offers: _Offers, prices: Indices) -> int:
    """Return what the caches are offered beyond their prices, where each is a zone of its own."""
    links = reach.take(offers.users)
    received = np.zeros(len(prices), np.int64)
    np.add.at(received, links.index, offers.offer[links.owner])
    return int(summable(np.maximum(received - prices, 0)).sum())


def _zones(part: MergedPart, listed: Any, types: int) -> list[_Zone]:
    caches = len(part.capacity)
    orders = [below(order, "a zone", caches) for order in items(listed, "'zones'")]
    together = np.concatenate([np.zeros(0, np.int64), *orders])
    require(np.array_equal(np.sort(together), np.arange(caches)), "its zones do not hold each cache once")
    users_of = part.reach.transposed(caches)
    zones, entries = [], 0
    for order in filter(len, orders):
        links = users_of.take(order)
        users, user = np.unique(links.index, return_inverse=True)
        buckets = Buckets(Rows.from_pairs(user, links.owner, len(users)), len(order))
        # These limits count a bucket's table with its cache and without it.
        within_limit(2 * buckets.entries, ZONE_BITS, "entries in the tables of a zone")
        entries += 2 * buckets.entries
        zones.append((order, users, buckets))
    within_limit(entries * types, ZONES_BITS, "entries in the tables of its zones")
    return zones


def _zoned_profits(part: MergedPart, zones: list[_Zone], types: list[_Offers], prices: Indices) -> Integers:
    """Return the sum of the zones' best profits, for each type. Each has a column in `prices`."""
    offer = np.zeros((len(part.reach), len(types)), np.int64)
    for column, each in enumerate(types):
        offer[each.users, column] = each.offer
    profit = np.zeros(len(types), object)
    for order, users, buckets in zones:
        loss = sum(loss for _, _, loss in buckets.eliminate(offer[users], prices[order]))
        profit += (offer[users].sum(axis=0) - loss).astype(object)
    return profit


def _contents_profits(part: MergedPart, profit: dict[int, Fraction]) -> Iterator[Fraction]:
    """Yield what all contents can earn, from the `profit` for a unit of size of the types with shares.

    Among the types that only one profile wants, that is convex in their count over their size. So the others
    lie below a chord. Those under one chord are added up first.
    """
    is_single = (part.wants.lengths == 1).tolist()
    entry = part.wants.start[:-1]
    profile, count = part.wants.index[entry].tolist(), part.count[entry].tolist()
    size, copies = part.size.tolist(), part.copies.tolist()
    points: dict[int, dict[Fraction, Fraction]] = defaultdict(dict)
    for each, earned in profit.items():
        yield earned * size[each] * copies[each]
        if is_single[each]:
            points[profile[each]][Fraction(count[each], size[each])] = earned
    densities = {row: sorted(known) for row, known in points.items()}
    sums: dict[tuple[int, int], list[int]] = defaultdict(lambda: [0, 0])
    for each in range(len(size)):
        if each not in profit:
            known, density = densities.get(profile[each]), Fraction(count[each], size[each])
            require(is_single[each] and known and known[0] <= density <= known[-1], "a content has no shares")
            together = sums[profile[each], bisect_left(densities[profile[each]], density)]
            together[0] += size[each] * copies[each]
            together[1] += count[each] * copies[each]
    for (row, place), (sizes, counts) in sums.items():
        low, high = densities[row][max(place - 1, 0)], densities[row][place]
        slope = (points[row][high] - points[row][low]) / (high - low) if high > low else 0
        exact = points[row][low] * sizes + slope * (counts - low * sizes)
        yield Fraction(math.ceil(exact * 2**64), 2**64)
