"""The checker's own merging of an instance into independent parts.

Twin caches become one with the sum of their capacities, and twin users one with the sum of their
demands. Any allocation maps to one of the merged caches that is worth the same, so a bound on the
parts is a bound on the instance. With sizes that bound could be out of reach, so twin caches stay apart.
"""

import math
from fractions import Fraction

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from homnc_core.arrays.exact import Integers, Rationals, integers, product, reduce_rows
from homnc_core.arrays.rows import Rows, firsts, starts
from homnc_core.arrays.sorting import sort_entries, sum_by_key
from homnc_core.checker.certificate.extensions import with_least_sizes, without_gains
from homnc_core.checker.certificate.part import Indices, MergedPart
from homnc_core.data import InstanceData


def distinct_rows(start: Indices, *columns: Integers) -> tuple[Indices, Indices]:
    """Number the distinct rows of a ragged table. Return each row's number, and one row of each."""
    codes = [np.unique(each, return_inverse=True)[1] if each.dtype == object else each for each in columns]
    cells = np.stack(codes, axis=1)
    buffers = [None, pa.py_buffer(start * cells.itemsize * len(codes)), pa.py_buffer(cells.ravel())]
    encoded = pa.Array.from_buffers(pa.large_binary(), len(start) - 1, buffers).dictionary_encode()
    number = encoded.indices.to_numpy().astype(np.int64)
    example = np.full(len(encoded.dictionary), len(number))
    np.minimum.at(example, number, np.arange(len(number)))
    return number, example


class Merged:
    """The merged caches and users of an instance, and their connected components.

    `cache_of` and `user_of` map those as given to merged ones, or to -1 if they do not matter.
    `reach` lists each merged user's caches, and `members` each component's users as given.
    """

    def __init__(self, given: InstanceData) -> None:
        data = without_gains(with_least_sizes(given))
        self.data = data
        profiles = data.profiles
        wanting = (data.weight.numerator > 0) & (profiles.contents.lengths[data.profile] > 0)
        user, cache = data.links.owner, data.links.index
        useful = wanting[user] & (data.capacity[cache] > 0)
        user, cache = user[useful], cache[useful]

        neighbour = user if data.size is None else cache
        self.cache_of, caches = _twins(Rows.from_pairs(cache, neighbour, len(data.capacity)))
        self.user_of, users = _twins(Rows.from_pairs(user, cache, len(data.profile)))
        self.reach = Rows.from_pairs(self.user_of[user], self.cache_of[cache], users)
        kept = self.cache_of >= 0
        _, self.capacity = sum_by_key(self.cache_of[kept], data.capacity[kept])

        edges = np.ones(len(self.reach.index), bool), (self.reach.index, self.reach.owner + caches)
        count, label = connected_components(coo_array(edges, shape=(caches + users,) * 2), directed=False)
        self.component_of = label[:caches]
        self.components = Rows.from_pairs(self.component_of, np.arange(caches), count)
        active = np.flatnonzero(self.user_of >= 0)
        self.members = Rows.from_pairs(label[caches + self.user_of[active]], active, count)

        number, example = distinct_rows(profiles.contents.start, profiles.contents.index, profiles.count)
        self.profile = example[number[data.profile]]
        self.rate = data.weight * profiles.scale.take(data.profile)

    def part(self, caches: Indices) -> MergedPart:
        """Return the component that consists of these merged caches, which are numbered as listed."""
        members = self.members[self.component_of[caches[0]]]
        merged, user = np.unique(self.user_of[members], return_inverse=True)
        links, order = self.reach.take(merged), caches.argsort()
        reach = Rows.from_pairs(links.owner, order[caches[order].searchsorted(links.index)], len(merged))
        ranking = np.array(sorted(range(len(reach)), key=lambda row: reach[row].tolist()))
        reach, user = reach.take(ranking), ranking.argsort()[user]

        profiles, profile = np.unique(self.profile[members], return_inverse=True)
        unit, factor = in_units(self.rate.take(members))
        terms = Rows.from_pairs(profile, user, len(profiles))
        _, factor = sum_by_key(profile << 32 | user, factor)
        contents, wants, count = _by_content(self.data, profiles)
        type_of, example = distinct_rows(wants.start, wants.index, count)
        if self.data.size is not None:
            type_of, example = distinct_rows(np.arange(len(contents) + 1), type_of, self.data.size[contents])
        wants, count, copies = wants.take(example), count[wants.entries(example)], np.bincount(type_of)
        if self.data.size is None:
            capacity, size = _usable(self.capacity[caches], reach, terms, wants, copies), np.ones_like(copies)
        else:
            capacity, size = integers(self.capacity[caches]), self.data.size[contents[example]]
        return MergedPart(capacity, reach, unit, terms, factor, wants, count, copies, contents, type_of, size)


def _twins(neighbours: Rows) -> tuple[Indices, int]:
    """Number the distinct rows, leaving -1 for empty ones."""
    linked = np.flatnonzero(neighbours.lengths)
    number = np.full(len(neighbours), -1)
    number[linked], example = distinct_rows(starts(neighbours.lengths[linked]), neighbours.index)
    return number, len(example)


def in_units(numbers: Rationals) -> tuple[Fraction, Integers]:
    """Return the greatest common divisor of the numbers, and each as a multiple of it."""
    top = math.gcd(*set(numbers.numerator.tolist())) or 1
    bottom = math.lcm(*set(numbers.denominator.tolist()))
    multiples = product(
        integers(numbers.numerator // integers([top])), integers([bottom]) // numbers.denominator
    )
    return Fraction(top, bottom), multiples


def _by_content(data: InstanceData, profiles: Indices) -> tuple[NDArray[np.int32], Rows, Integers]:
    """Return the contents that these profiles want, and for each one which of them do, with what count."""
    requests = data.profiles.contents
    entry = requests.entries(profiles)
    profile = np.arange(len(profiles), dtype=np.int32).repeat(requests.lengths[profiles])
    content, profile, count = sort_entries(requests.index[entry], profile, data.profiles.count[entry])
    first = firsts(content).nonzero()[0]
    return content[first], Rows(np.append(first, len(content)), profile), count


def _usable(capacity: Integers, reach: Rows, terms: Rows, wants: Rows, copies: Indices) -> Indices:
    """Cut each capacity to the number of contents that the cache's users want."""
    links = reach.take(terms.index)
    profiles = Rows.from_pairs(links.index, terms.owner[links.owner], len(capacity))
    types = wants.transposed(len(terms))
    usable = capacity.copy()
    longest = reduce_rows(np.maximum, types.lengths[profiles.index], profiles.start)
    for cache in np.flatnonzero(capacity > longest).tolist():
        wanted = np.zeros(len(wants), bool)
        wanted[types.index[types.entries(profiles[cache])]] = True
        usable[cache] = min(capacity[cache], int(copies[wanted].sum()))
    return integers(usable)
