"""What an allocation does, in numbers. docs/explain.md defines them."""

import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from homnc_core.arrays.exact import reduce_rows, text
from homnc_core.arrays.rows import Rows
from homnc_core.checker import Verdict, check
from homnc_core.checker.allocation import stored_contents
from homnc_core.checker.rules import with_capacities
from homnc_core.checker.value import total
from homnc_core.data import InstanceData
from homnc_core.errors import InputError, InputWarning
from homnc_core.instance import Instance
from homnc_core.progress import relative_gap
from homnc_core.solution import Claims
from pipeline.analysis.placement.service import Floats, Indices, Service, measure

FORMAT_VERSION = 1
# The time to search for prices, unless the user gives one.
_SECONDS, _SECONDS_PER_REQUEST = 5, 3e-6
_LARGEST = Fraction(10**300)


@dataclass(frozen=True, eq=False)
class Explanation:
    """`price` is what a unit of capacity adds to the value over the sum of the weights; NaN if unknown.

    `data` has the capacities with their `extra` places. `claims` are the solution's, unless one is false.
    """

    data: InstanceData
    extra: Indices
    stored: Rows
    verdict: Verdict
    claims: Claims
    service: Service
    price: Floats
    prices_finished: bool

    @classmethod
    def of(cls, instance: Instance, claims: Claims, price_seconds: float | None = None) -> Self:
        """Raises InputError unless the allocation is feasible. A certificate is left to `homnc check`."""
        verdict = check(instance, replace(claims, certificate=None, proof=None))
        data = with_capacities(instance._data, claims.rules, claims.capacities)[0]
        stored = stored_contents(data, claims.allocation, lenient=True)[0]
        if stored is None or verdict.value is None:
            fault = verdict.faults[0]
            raise InputError(f"The solution does not fit the instance. {fault} `homnc check` lists more.")
        for fault in verdict.faults:
            warnings.warn(f"{fault} Only the allocation is used.", InputWarning, 2)
        service = measure(data, stored)
        if price_seconds is None:
            price_seconds = _SECONDS + _SECONDS_PER_REQUEST * len(data.profiles.count)
        price, finished = _prices(Instance(data), price_seconds)
        if price_seconds:
            # An LP may put any small price on a cache that has just enough room for everything.
            price[service.complete] = 0
        claims = claims if verdict.ok else Claims(allocation=claims.allocation)
        extra = data.capacity - instance._data.capacity
        return cls(data, extra, stored, verdict, claims, service, price, finished)

    @property
    def gap(self) -> float | None:
        """How far the value lies below the bound that the solution states, as a share of that."""
        value, bound = self.verdict.value, self.claims.upper_bound
        return None if value is None or bound is None else relative_gap(value, bound)

    @cached_property
    def used(self) -> Indices:
        """How much of each cache's capacity is taken. A content that the instance lacks takes one place."""
        size, held = self.data.size, {str(cache): len(own) for cache, own in self.claims.allocation.items()}
        copies = np.array([held.get(cache, 0) for cache in self.data.cache_names.to_pylist()], np.int64)
        if size is None:
            return copies
        return reduce_rows(np.add, size[self.stored.index], self.stored.start) + copies - self.stored.lengths

    @cached_property
    def cache_users(self) -> Indices:
        return np.bincount(self.data.links.index, minlength=len(self.stored))

    @cached_property
    def cache_loss(self) -> Floats:
        """How far the mean gain, in HomNC the hit ratio, would fall if that cache alone were emptied."""
        return self.service.cache_loss * (self.verdict.mean_gain or 0)

    @cached_property
    def copies(self) -> Indices:
        return np.bincount(self.stored.index, minlength=len(self.data.content_names))

    @cached_property
    def ranking(self) -> Indices:
        """The contents, most requested first."""
        return ranked(self.service.content_share)

    @cached_property
    def asking(self) -> Indices:
        """The users who request anything."""
        return np.flatnonzero(~np.isnan(self.service.user_hit_ratio))

    def held(self, cache: int) -> Indices:
        """Return a cache's contents, those first that it serves most."""
        first, end = self.stored.start[cache : cache + 2]
        return self.stored[cache][ranked(self.service.copy_hits[first:end])]

    def cache_columns(self) -> dict[str, Any]:
        return {
            "cache": self.data.cache_names.to_pylist(),
            "capacity": _whole(self.data.capacity),
            "extra": _whole(self.extra),
            "used": _whole(self.used),
            "users": self.cache_users,
            "serves": self.service.cache_hits,
            "value_share": self.service.cache_value,
            "loss_if_emptied": self.cache_loss,
            "estimated_price": self.price,
        }

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: every cache, every user, and every content that is stored."""
        data, service, verdict = self.data, self.service, self.verdict
        assert verdict.value is not None
        rank = np.flatnonzero(self.copies[self.ranking])
        content = self.ranking[rank]
        return {
            "format_version": FORMAT_VERSION,
            "value": text(verdict.value),
            "hit_ratio": verdict.hit_ratio,
            "mean_gain": verdict.mean_gain,
            "upper_bound": None if self.claims.upper_bound is None else text(self.claims.upper_bound),
            "gap": self.gap,
            "rules": verdict.rules,
            "unknown_copies": verdict.unknown_copies,
            "prices_finished": self.prices_finished,
            "caches": records(
                **self.cache_columns(),
                contents=[data.content_names.take(self.held(c)).to_pylist() for c in range(len(self.stored))],
            ),
            "users": records(
                user=data.user_names.to_pylist(),
                caches=data.links.lengths,
                requests=service.user_share,
                hit_ratio=service.user_hit_ratio,
            ),
            "contents": records(
                content=data.content_names.take(content).to_pylist(),
                rank=rank + 1,
                copies=self.copies[content],
                requests=service.content_share[content],
                serves=service.content_hits[content],
            ),
        }


def ranked(values: Floats) -> Indices:
    """Return the places of the values, greatest first and NaN last. Rounding errors break no tie."""
    return (-values.astype(np.float32)).argsort(kind="stable")


def _prices(instance: Instance, seconds: float) -> tuple[Floats, bool]:
    data = instance._data
    if not seconds:
        return np.full(len(data.capacity), np.nan), False
    from homnc_core.solving.prices import capacity_prices

    prices = capacity_prices(instance, seconds)
    weights = total(data.weight.numerator, data.weight.denominator) or 1
    shares = [np.nan if each is None else float(min(each / weights, _LARGEST)) for each in prices.by_cache]
    return np.array(shares, np.float64), prices.finished


def _whole(numbers: Indices) -> list[int | str]:
    """Large integers go as text, since many JSON readers round them."""
    return [number if number < 2**53 else text(number) for number in numbers.tolist()]


def records(**columns: Any) -> list[dict[str, Any]]:
    lists = [
        column if isinstance(column, list) else [None if x != x else x for x in column.tolist()]
        for column in columns.values()
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
