"""Demand by content, in 64-bit fixed point, with equal contents merged into types.

A unit is 2^shift steps. Where demand does not fit exactly it is rounded up, so every upper bound
computed in steps holds for the true problem. A profile that several users share stays one entry
per content, and is multiplied out only while a kernel looks at that content.

A content of size s counts as s contents of size 1, each with its demand divided by s: that is all one to
the Lagrangian bound. Where links have gains, demand is that at each user's greatest gain.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from homnc_core.arrays.exact import Integers, dot, reduce_rows
from homnc_core.arrays.rows import firsts
from homnc_core.compiled.hashing import equal_rows, mix, table_size
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, ReadInt32s, ReadInt64s, helper, kernel
from homnc_core.problem import Problem

# Sums of one price per cache, and of all demand, stay below 2^61.
_BITS = 61
_EXACT_IN_DOUBLES = 2**52
# Covers the three roundings in float(count) * float(factor).
_INFLATION = 1 + 2.0**-50
# A band of the transpose fits a core's own cache, and is long enough to pay for a visit to each term.
_BAND_ENTRIES, _BAND_ENTRIES_FOR_A_TERM = 2**15, 16


class TypeDemand(NamedTuple):
    """Type `t` has the entries from `start[t]` to `start[t + 1]`, in the order of their `row`.

    A row below the number of users is that user, and its `amount` is in steps. Any other stands
    for a shared profile: it gives each of its `sharer`s `amount` times that sharer's `factor`.
    """

    reach_start: ReadInt64s
    reach: ReadInt32s
    start: Int64s
    row: Int32s
    amount: Int64s
    sharer_start: Int64s
    sharer: Int32s
    factor: Floats


class Requesters(NamedTuple):
    """Room for one type's users and what a hit is worth to each. `gathered` stays zero between uses."""

    user: Int32s
    worth: Int64s
    gathered: Int64s


def new_requesters(users: int) -> Requesters:
    return Requesters(np.empty(users, np.int32), np.empty(users, np.int64), np.zeros(users, np.int64))


@dataclass(frozen=True, eq=False)
class ContentTypes:
    """A problem's contents, merged. `worth` is a type's whole demand, in steps, for one content."""

    problem: Problem
    demand: TypeDemand
    of_content: Int32s
    multiplicity: Int64s
    worth: Int64s
    shift: int
    exact: bool

    def __len__(self) -> int:
        return len(self.multiplicity)

    @classmethod
    def of(cls, problem: Problem) -> Self:
        user, profile, factor = problem.terms
        factor = problem.at_best_gain(user, factor)
        bits = problem.total.bit_length()
        count, dropped_bits = _narrowed(problem.count, problem)
        if problem.size is not None:
            count, dropped_bits, bits = _per_size(problem, count, dropped_bits, factor)
        shift = _BITS - bits - problem.caches.bit_length()
        exact = shift >= 0 and problem.total < _EXACT_IN_DOUBLES and not problem.extended
        rate = _floats(factor, shift + dropped_bits[profile]) * (1.0 if exact else _INFLATION)

        shared = np.bincount(profile)[profile] > 1
        sharers = np.flatnonzero(shared)
        sharers = sharers[profile[sharers].argsort(kind="stable")]
        first = np.flatnonzero(firsts(profile[sharers]))
        own = ~shared
        start, row, amount, of_content, multiplicity = _by_type(
            problem.requests.start,
            problem.requests.index,
            count,
            np.concatenate([profile[own], profile[sharers[first]]]),
            np.concatenate([user[own], np.arange(len(first), dtype=np.int32) + problem.users]),
            rate[own],
            problem.contents,
        )
        if problem.size is not None:
            multiplicity = np.bincount(of_content, problem.size, len(multiplicity)).astype(np.int64)
        shares = np.append(first, len(sharers)), user[sharers], rate[sharers]
        demand = TypeDemand(problem.reach.start, problem.reach.index, start, row, amount, *shares)
        return cls(problem, demand, of_content, multiplicity, _worth(demand, exact), shift, exact)

    def summed(self, each: Int64s) -> int:
        """Return the sum over all contents of a number in steps for each type. With sizes it passes int64."""
        return int(each @ self.multiplicity) if self.problem.size is None else dot(self.multiplicity, each)

    def to_steps(self, units: int) -> int:
        """Return the fewest steps that are at least so many units."""
        return units << self.shift if self.shift >= 0 else -(-units >> -self.shift)

    def to_units(self, steps: int) -> int:
        """Return the most units that are at most so many steps."""
        return steps >> self.shift if self.shift >= 0 else steps << -self.shift

    @cached_property
    def highest_price(self) -> int:
        """No content is worth as much, so no higher price changes a choice."""
        return int(self.worth.max(initial=0)) + 1

    @property
    def step_size(self) -> Fraction:
        """One step, in units."""
        return Fraction(2) ** -self.shift


def _narrowed(count: Integers, problem: Problem) -> tuple[Int64s, Int64s]:
    """Return counts that fit int64, rounded up, and the bits that each profile lost."""
    if count.dtype != object:
        return count, np.zeros(len(problem.requests), np.int64)
    sums = reduce_rows(np.add, count, problem.requests.start).tolist()
    bits = np.array([max(each.bit_length() - 62, 0) for each in sums], np.int64)
    return (-(-count >> bits.repeat(problem.requests.lengths).astype(object))).astype(np.int64), bits


def _per_size(
    problem: Problem, count: Int64s, dropped_bits: Int64s, factor: Integers
) -> tuple[Int64s, Int64s, int]:
    """Return the counts over their sizes, in 52 bits and rounded up, and the bits that each profile lost.

    Also return enough bits for any content's demand over its size, in units.
    """
    requests = problem.requests
    density = count / problem.sizes[requests.index] * _INFLATION
    bits = np.zeros(len(requests), np.int64)
    wanting = np.flatnonzero(requests.lengths)
    bits[wanting] = np.frexp(np.maximum.reduceat(density, requests.start[wanting]))[1]
    count = np.ceil(density * np.ldexp(1.0, 52 - bits).repeat(requests.lengths)).astype(np.int64)
    of_term = (bits + dropped_bits)[problem.terms[1]] + [each.bit_length() for each in factor.tolist()]
    return count, dropped_bits + bits - 52, math.ceil(np.logaddexp2.reduce(of_term, initial=-60.0)) + 1


def _floats(factor: Integers, exponent: Int64s) -> Floats:
    """Return `factor * 2^exponent` as doubles, correct to an ulp, and never zero."""
    if factor.dtype == object:
        bits = np.array([max(each.bit_length() - 62, 0) for each in factor], np.int64)
        factor, exponent = (factor >> bits.astype(object)).astype(np.int64), exponent + bits
    return np.ldexp(factor.astype(float), np.maximum(exponent, -900))


@helper
def gather(demand: TypeDemand, type_id: int, requesters: Requesters) -> int:
    """List the users of a type, and return how many they are."""
    users, size = len(demand.reach_start) - 1, 0
    begin, end = demand.start[type_id], demand.start[type_id + 1]
    if end == begin or demand.row[end - 1] < users:
        for entry in range(begin, end):
            requesters.user[size], requesters.worth[size] = demand.row[entry], demand.amount[entry]
            size += 1
        return size
    for entry in range(begin, end):
        row, amount = demand.row[entry], demand.amount[entry]
        if row < users:
            requesters.user[size], requesters.gathered[row] = row, amount
            size += 1
            continue
        for share in range(demand.sharer_start[row - users], demand.sharer_start[row - users + 1]):
            user = demand.sharer[share]
            if requesters.gathered[user] == 0:
                requesters.user[size] = user
                size += 1
            requesters.gathered[user] += math.ceil(amount * demand.factor[share])
    for place in range(size):
        requesters.worth[place] = requesters.gathered[requesters.user[place]]
        requesters.gathered[requesters.user[place]] = 0
    return size


@kernel
def _worth(demand: TypeDemand, exact: bool) -> Int64s:
    """Return each type's demand, or a little more where sharers' parts of it are rounded up."""
    users, profiles = len(demand.reach_start) - 1, len(demand.sharer_start) - 1
    factor, rounding = np.zeros(profiles), np.zeros(profiles, np.int64)
    for profile in range(profiles):
        for share in range(demand.sharer_start[profile], demand.sharer_start[profile + 1]):
            factor[profile] += demand.factor[share]
            rounding[profile] += not exact
        factor[profile] *= 1 + rounding[profile] * 2.0**-51
    worth = np.zeros(len(demand.start) - 1, np.int64)
    for type_id in range(len(worth)):
        for entry in range(demand.start[type_id], demand.start[type_id + 1]):
            profile, amount = demand.row[entry] - users, demand.amount[entry]
            worth[type_id] += (
                amount if profile < 0 else math.ceil(amount * factor[profile]) + rounding[profile]
            )
    return worth


@kernel
def _by_type(
    request_start: ReadInt64s,
    content: ReadInt32s,
    count: ReadInt64s,
    profile: Int32s,
    term_row: Int32s,
    rate: Floats,
    contents: int,
) -> tuple:
    """Transpose the terms' profiles, adding up what falls in one row. Terms past `rate` are shared."""
    begin = np.zeros(contents + 1, np.int64)
    for each in profile:
        for wanted in content[request_start[each] : request_start[each + 1]]:
            begin[wanted + 1] += 1
    # Each content has a spare entry before its own, so that the last row written is always there.
    end = np.empty(contents, np.int64)
    for wanted in range(contents):
        begin[wanted + 1] += begin[wanted] + 1
        end[wanted] = begin[wanted]
    row, amount = np.empty(begin[contents], np.int32), np.zeros(begin[contents], np.int64)
    for wanted in range(contents):
        row[begin[wanted]] = -1
    # A band of contents at a time, so that the places written stay in the processor's cache.
    unread, band_end = np.empty(len(profile), np.int64), 0
    for term in range(len(profile)):
        unread[term] = request_start[profile[term]]
    while band_end < contents:
        room = begin[band_end] + max(_BAND_ENTRIES, _BAND_ENTRIES_FOR_A_TERM * len(profile))
        while band_end < contents and begin[band_end] < room:
            band_end += 1
        for term in range(len(profile)):
            own_row, entry, stop = term_row[term], unread[term], request_start[profile[term] + 1]
            while entry < stop and content[entry] < band_end:
                last = end[content[entry]]
                last += row[last] != own_row
                end[content[entry]], row[last] = last, own_row
                amount[last] += math.ceil(count[entry] * rate[term]) if term < len(rate) else count[entry]
                entry += 1
            unread[term] = entry

    mask = table_size(contents) - 1
    table = np.zeros(mask + 1, np.int32)
    start, multiplicity = np.zeros(contents + 1, np.int64), np.zeros(contents, np.int64)
    of_content = np.empty(contents, np.int32)
    type_ids = 0
    for wanted in range(contents):
        top, slot = start[type_ids], 0
        for entry in range(begin[wanted] + 1, end[wanted] + 1):
            row[top], amount[top] = row[entry], amount[entry]
            slot = slot * 1000003 + (amount[top] ^ (amount[top] >> 23)) + row[top] * 7919
            top += 1
        start[type_ids + 1], slot = top, mix(mix(0, slot), 0) & mask
        while table[slot]:
            other = table[slot] - 1
            if equal_rows(start, amount, type_ids, other) and equal_rows(start, row, type_ids, other):
                break
            slot = (slot + 1) & mask
        if table[slot] == 0:
            type_ids += 1
            table[slot] = type_ids
        of_content[wanted] = table[slot] - 1
        multiplicity[table[slot] - 1] += 1
    entries = start[type_ids]
    return start[: type_ids + 1], row[:entries], amount[:entries], of_content, multiplicity[:type_ids]
