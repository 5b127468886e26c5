"""From counts or probabilities to request profiles, with the rules that every reader shares."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers, Rationals, integers, product
from homnc_core.arrays.rows import Rows
from homnc_core.arrays.sorting import add_up_repeats, sort_entries
from homnc_core.data import Profiles
from homnc_core.errors import InputError
from homnc_core.formats import limits
from homnc_core.formats.messages import Place, others, shown, warn
from homnc_core.formats.values.number_column import Numbers, extra_digits, refuse_expansion, scaled

_MILLION = 10**6
# Up to this size one denominator serves all profiles, which spares finding each one's own.
_SMALL_DENOMINATOR = 10**limits.FREE_DIGITS


@dataclass(frozen=True, eq=False)
class Requests:
    """Entry `e` asks for `content[e]` on behalf of `profile[e]`. `place` locates an entry for a message."""

    profile: NDArray[Any]
    content: NDArray[Any]
    amount: Numbers
    place: Place


def profiles_of(
    requests: Requests, is_probability: NDArray[np.bool_], owner: Callable[[int], str]
) -> tuple[Profiles, Rationals]:
    """Return the profiles, and the default weight of each: its total for counts, and 1 for probabilities.

    `is_probability` has an item for each profile, and `owner` says whose a profile is.
    """
    count, bottom = _over_common_denominators(requests, len(is_probability), owner)
    entries = sort_entries(requests.profile, requests.content, count)
    del count
    if is_probability.any():
        _refuse_repeats(requests, entries[0], entries[1], is_probability)
    entries = add_up_repeats(*entries)
    profiles, total = Profiles.from_entries(*entries, len(is_probability))
    sums = Rationals.of(total, bottom)
    if not is_probability.any():
        return profiles, sums
    _check_sums(sums, is_probability & (total > 0), owner)
    scale = profiles.scale * or_one(sums, is_probability & (total > 0))
    return Profiles(profiles.contents, profiles.count, scale), or_one(sums, ~is_probability)


def stacked(first: Profiles, second: Profiles) -> Profiles:
    """Return the profiles of `first`, followed by those of `second`."""
    start = np.append(first.contents.start, first.contents.start[-1] + second.contents.start[1:])
    contents = Rows(start, np.append(first.contents.index, second.contents.index))
    top = np.append(first.scale.numerator, second.scale.numerator)
    bottom = np.append(first.scale.denominator, second.scale.denominator)
    return Profiles(contents, np.append(first.count, second.count), Rationals(top, bottom))


def overridden(weights: Rationals, positions: NDArray[Any], given: Rationals) -> Rationals:
    """Return the weights with those at the positions replaced."""

    def merged(old: Integers, new: Integers) -> Integers:
        result = old.astype(np.result_type(old, new))
        result[positions] = new
        return integers(result)

    top = merged(weights.numerator, given.numerator)
    return Rationals(top, merged(weights.denominator, given.denominator))


def or_one(numbers: Rationals, keep: NDArray[np.bool_]) -> Rationals:
    """Return the numbers to keep, with 1 in place of each other."""
    top, bottom = (np.where(keep, part, 1) for part in (numbers.numerator, numbers.denominator))
    return Rationals(integers(top), integers(bottom))


def _over_common_denominators(
    requests: Requests, profiles: int, owner: Callable[[int], str]
) -> tuple[Integers, Integers]:
    """Return a whole number for each entry, and a denominator for each profile."""
    amount = requests.amount
    if amount.which is None:
        return amount.top, np.ones(profiles, np.int64)
    common = 1
    for bottom in amount.bottoms:
        common = math.lcm(common, bottom)
        if common > _SMALL_DENOMINATOR or (common >= 2**63 and common != 10 ** (len(str(common)) - 1)):
            return _over_own_denominators(requests, profiles, owner)
    factors = [common // bottom for bottom in amount.bottoms]
    count = amount.top if factors == [1] else scaled(amount.top, factors, amount.which)
    return count, integers([common]).repeat(profiles)


def _over_own_denominators(
    requests: Requests, profiles: int, owner: Callable[[int], str]
) -> tuple[Integers, Integers]:
    amount = requests.amount
    assert amount.which is not None
    keys, pair = np.unique(requests.profile.astype(np.int64) << 32 | amount.which, return_inverse=True)
    pairs = [(key >> 32, amount.bottoms[key & 0xFFFFFFFF]) for key in keys.tolist()]
    sizes = np.bincount(requests.profile, minlength=profiles).tolist()
    common, digits = [1] * profiles, 0.0
    for profile, bottom in pairs:
        before = extra_digits(common[profile])
        common[profile] = math.lcm(common[profile], bottom)
        after = extra_digits(common[profile])
        digits += sizes[profile] * (after - before)
        if digits > limits.COLUMN_DIGITS or after > limits.DIGITS:
            refuse_expansion(owner(profile))
    factors = [common[profile] // bottom for profile, bottom in pairs]
    return scaled(amount.top, factors, pair), integers(common)


def _refuse_repeats(
    requests: Requests, profile: NDArray[Any], content: NDArray[Any], is_probability: NDArray[np.bool_]
) -> None:
    """Refuse two probabilities for one request. `profile` and `content` are the entries in order."""
    repeats = np.flatnonzero((profile[1:] == profile[:-1]) & (content[1:] == content[:-1]))
    for at in repeats[is_probability[profile[repeats]]][:1]:
        same = (requests.profile == profile[at]) & (requests.content == content[at])
        first, second = np.flatnonzero(same)[:2]
        raise InputError(
            f"{requests.place(second)}: this request already has a probability, at {requests.place(first)}. "
            "Keep one of the two."
        )


def _check_sums(sums: Rationals, chosen: NDArray[np.bool_], owner: Callable[[int], str]) -> None:
    millionths = product(sums.numerator, integers([_MILLION]))
    for at in np.flatnonzero(chosen & (millionths > product(sums.denominator, integers([_MILLION + 1]))))[:1]:
        raise InputError(
            f"{owner(at)}: the probabilities sum to {_rounded(sums[at])}, which is more than 1. "
            "Correct them, or give them as counts, which are divided by their total."
        )
    short = np.flatnonzero(chosen & (millionths < product(sums.denominator, integers([_MILLION - 1]))))
    for at in short[:1]:
        warn(
            f"{owner(at)}{others(len(short), 'user')}: the probabilities sum to {_rounded(sums[at])}, which "
            "is less than 1. They are used as written, and the rest counts as misses."
        )


def _rounded(number: Fraction) -> str:
    return f"{float(number):.9g}" if number < 10**300 else shown(number)
