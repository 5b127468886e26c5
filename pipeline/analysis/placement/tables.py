"""The explanation in words and rows, for the terminal and for the page."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pyarrow as pa

from homnc_core.display import counted, number, percentage
from homnc_core.solution import Status
from pipeline.analysis.placement.explanation import Explanation, ranked
from pipeline.analysis.placement.service import Indices
from pipeline.terminal import printable, unknown_copies

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Cell:
    """`key` sorts a column of numbers, and `bar` is a length from 0 to 1 to draw beside it."""

    text: str
    key: float | None = None
    bar: float | None = None

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    """`items` has the number of the cache, user or content in each row. There are `more` that have none."""

    titles: list[str]
    rows: list[tuple[Cell, ...]]
    items: list[int]
    more: int


def names(listed: pa.Array, places: Indices, longest: int = _LONGEST_NAME) -> list[str]:
    """Return names as they are shown. A long one loses its middle, since paths differ at either end."""
    half = longest // 2
    whole = listed.take(places).to_pylist()
    short = (each if len(each) <= longest else f"{each[:half]}…{each[1 - half :]}" for each in whole)
    return list(map(printable, short))


def share(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:.1%}" if value >= 0.01 else percentage(value)


def facts(found: Explanation) -> dict[str, str]:
    data, verdict, ratios = found.data, found.verdict, found.service.user_hit_ratio[found.asking]
    assert verdict.value is not None
    optimal, bound = found.claims.status is Status.OPTIMAL, found.claims.upper_bound
    lines = {"value": number(verdict.value, 10**15) + (" (the file says: optimal)" * optimal)}
    if bound is not None and not optimal:
        lines["upper bound"] = (
            f"{number(bound, 10**15)} (as the file says), a gap of {percentage(found.gap or 0)}"
        )
    if verdict.hit_ratio is not None:
        lines["hit ratio"] = f"{verdict.hit_ratio:.2%}"
    if data.gain is not None and verdict.mean_gain is not None:
        lines["mean gain"] = f"{verdict.mean_gain:.6g}"
    if verdict.rules:
        lines["rules"] = verdict.rules
    if grown := np.count_nonzero(found.extra):
        lines["extra"] = f"{counted(int(found.extra.sum()), 'place')}, in {counted(int(grown), 'cache')}"
    if unknown := unknown_copies(verdict.unknown_copies):
        lines["unknown"] = unknown
    idle = int((found.service.copy_hits == 0).sum())
    lines["stored"] = (
        f"{np.count_nonzero(found.copies):,} of {counted(len(found.copies), 'content')}, "
        f"in {counted(len(found.stored.index), 'copy', 'copies')}"
        + (f", of which {idle:,} get no hit" if idle else "")
    )
    if len(ratios):
        lowest, median, highest = (share(each) for each in np.quantile(ratios, [0, 0.5, 1]))
        lines["users"] = f"hit ratios from {lowest} to {highest}, median {median}"
    unlinked = found.service.user_share[found.asking[data.links.lengths[found.asking] == 0]]
    if len(unlinked):
        lines["out of reach"] = (
            f"{counted(len(unlinked), 'user')}, with {share(unlinked.sum())} of the requests"
        )
    return lines


def caches(found: Explanation, most: int) -> Table:
    top = ranked(found.service.cache_value)[:most]
    columns = {
        "cache": _names(found.data.cache_names, top),
        "users": _counts(found.cache_users[top]),
        "used": _counts(found.used[top]),
        "capacity": _counts(found.data.capacity[top]),
        **({"extra": _counts(found.extra[top])} if found.extra.any() else {}),
        "serves": _shares(found.service.cache_hits[top], bars=True),
    }
    if found.data.gain is None:
        columns["loss if emptied"] = _shares(found.cache_loss[top])
    else:
        columns["of the value"] = _shares(found.service.cache_value[top])
        columns["mean gain lost if emptied"] = [Cell(f"{each:.4g}", each) for each in found.cache_loss[top]]
    return _table(columns, top, len(found.stored))


def users(found: Explanation, most: int) -> Table:
    """The users with the most misses."""
    service = found.service
    missed = service.user_share * (1 - service.user_hit_ratio).round(12)
    missing = int((missed > 0).sum())
    top = ranked(missed)[: min(most, missing)]
    columns = {
        "user": _names(found.data.user_names, top),
        "caches": _counts(found.data.links.lengths[top]),
        "requests": _shares(service.user_share[top]),
        "hit ratio": _shares(service.user_hit_ratio[top]),
        "misses": _shares(missed[top], bars=True),
    }
    return _table(columns, top, missing)


def contents(found: Explanation, most: int) -> Table:
    top, service = found.ranking[:most], found.service
    asked = service.content_share[top]
    columns = {"content": _names(found.data.content_names, top)}
    if found.data.size is not None:
        columns["size"] = _counts(found.data.size[top])
    columns["requests"] = _shares(asked, bars=True)
    columns["copies"] = _counts(found.copies[top])
    columns["hit ratio"] = _shares(service.content_hits[top] / np.where(asked > 0, asked, np.nan))
    return _table(columns, top, len(found.ranking))


def prices(found: Explanation, most: int) -> Table:
    paying = int((found.price > 0).sum())
    top = ranked(found.price / found.price[found.price > 0].max(initial=1e-300))[: min(most, paying)]
    price = found.price[top]
    columns = {
        "cache": _names(found.data.cache_names, top),
        "capacity": _counts(found.data.capacity[top]),
        price_unit(found): [Cell(price_text(found, each), each, each / price.max()) for each in price],
    }
    return _table(columns, top, paying)


def price_unit(found: Explanation) -> str:
    return "points of hit ratio" if found.data.gain is None else "mean gain"


def price_text(found: Explanation, price: float) -> str:
    return "unknown" if np.isnan(price) else f"+{price * (100 if found.data.gain is None else 1):.3g}"


def price_notes(found: Explanation) -> list[str]:
    unknown = int(np.isnan(found.price).sum())
    if unknown:
        which = "any cache" if unknown == len(found.price) else counted(unknown, "cache")
        return [f"There is no estimate for {which}. Give a higher --price-seconds."]
    if not (found.price > 0).any():
        return ["No cache has a price above 0: one more unit of capacity would add little or nothing."]
    notes = (
        [] if found.prices_finished else ["The search was cut off. A higher --price-seconds may move these."]
    )
    return notes + ["These take no account of the rules."] * bool(found.verdict.rules)


def _table(columns: dict[str, list[Cell]], items: Indices, of: int) -> Table:
    return Table(list(columns), list(zip(*columns.values(), strict=True)), items.tolist(), of - len(items))


def _names(listed: pa.Array, places: Indices) -> list[Cell]:
    return [Cell(name) for name in names(listed, places)]


def _counts(values: Indices) -> list[Cell]:
    return [
        Cell(f"{each:,}" if each < 10**15 else number(Fraction(each), 1), min(each, 1e300))
        for each in values.tolist()
    ]


def _shares(values: Indices, bars: bool = False) -> list[Cell]:
    most = values.max(initial=0) or 1
    return [Cell(share(each), np.nan_to_num(each), each / most if bars else None) for each in values]
