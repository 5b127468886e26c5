"""The marks of the picture of a placement, in pixels. `picture.svg` draws them."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy.spatial import KDTree

from homnc_core.display import counted
from pipeline.analysis.placement import tables
from pipeline.analysis.placement.explanation import Explanation, ranked
from pipeline.analysis.placement.labels import LINE, Label, placed
from pipeline.analysis.placement.layout import Layout, arrange
from pipeline.analysis.placement.service import Floats, Indices

WIDTH, _TALLEST, _MARGIN = 640, 620, 34
_MOST_LINKS, _MOST_LABELS, _MOST_USER_LABELS = 5000, 40, 20
_LABEL_LETTERS = 16
# On a city, marks that coincide are moved apart by so little that it shows only at this zoom.
_CITY_ZOOM = 40
# Half the side of a cache's square: the least in a crowd, and the most that zooming gives it.
_LEAST_SIDE, _ZOOMED_SIDE = 0.8, 8
# Dots of one colour share a path, but only within a layer, or else one colour would cover the others.
_DOTS_IN_A_LAYER = 400
_SCALE_BAR = 120
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
USER_COLOURS = [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0, 0.95, 32))]
PRICE_COLOURS = [to_hex(colour) for colour in colormaps["Oranges"](np.linspace(0.03, 0.95, 32))]
_UNKNOWN, _FAINT = "#c5cbd1", "#aab2ba"


@dataclass(frozen=True)
class Mark:
    """`radius` is half of a square's side. A square grows from the zoom `delay` on, up to `growth` times."""

    item: int
    x: float
    y: float
    radius: float
    colour: str
    tip: str
    delay: float = 1
    growth: float = 1


@dataclass(frozen=True)
class ScaleBar:
    """`step` is the length of a pixel, in metres or else in the positions' own unit."""

    step: float
    in_metres: bool

    @property
    def length(self) -> float:
        """The greatest round length that fits. page.js works it out again at each zoom."""
        most = self.step * _SCALE_BAR
        power = 10.0 ** np.floor(np.log10(most))
        return float(max((digit * power for digit in (2, 5) if digit * power <= most), default=power))

    @property
    def text(self) -> str:
        if self.in_metres and self.length >= 1000:
            return f"{self.length / 1000:g} km"
        return f"{self.length:g}" + " m" * self.in_metres


@dataclass(frozen=True)
class Picture:
    """`links` is a path for each cache. `scale` has the texts at the two ends of `colours`.

    `dots` has colours and paths through the users that have no mark of their own. On a city, `reach`
    takes the place of `links`: it numbers each cache's users by their order in `dots`.
    """

    height: int
    caches: list[Mark]
    users: list[Mark]
    links: dict[int, str]
    link_opacity: float
    labels: list[Label]
    user_labels: list[Label]
    dots: list[tuple[str, str]]
    dot_width: float
    reach: dict[int, str]
    scale_bar: ScaleBar | None
    zooms: bool
    legend: str
    colours: list[str]
    scale: tuple[str, str]
    is_map: bool
    notes: list[str]
    of_prices: bool = False


def pictures(found: Explanation) -> tuple[Picture, Picture]:
    """Return the picture of the placement, and that of the prices."""
    data, layout = found.data, arrange(found.data, ranked(found.service.cache_value))
    points, height, step = _fitted(np.vstack([layout.cache_points, layout.user_points]))
    count, hits = len(layout.caches), found.service.cache_hits[layout.caches]
    largest = float(np.clip(70 / max(count, 1) ** 0.5, 2.4, 13))
    radius = float(np.clip(95 / max(len(points), 1) ** 0.5, 1 if layout.is_city else 2, 6))
    points = _apart(points, count, largest, radius, _CITY_ZOOM if layout.is_city else 1)
    points = points.clip(radius, (WIDTH - radius, height - radius)).round(2 if layout.is_city else 1)
    free = _room(points[:count], largest)
    room = np.maximum(free, _LEAST_SIDE)
    zooming = room / free, np.maximum(_ZOOMED_SIDE / room, 1)
    side = room * np.maximum(hits / (hits.max(initial=0) or 1), 0.1) ** 0.5

    names, price = tables.names(data.cache_names, layout.caches), found.price[layout.caches]
    ratio = found.service.user_hit_ratio[layout.users]
    known = ratio[~np.isnan(ratio)]
    low, high = np.floor(known.min(initial=0.9) * 10) / 10, np.ceil(known.max(initial=0.1) * 10 - 1e-9) / 10
    low, high = (low, high) if low < high else (0, 1)
    dearest = price[price > 0].max(initial=0)

    def marks(
        items: Any, at: Floats, radii: Any, colours: list[str], tips: list[str], *more: Any
    ) -> list[Mark]:
        radii, *rest = (np.broadcast_to(each, len(at)).round(2).tolist() for each in (radii, *more))
        return list(map(Mark, items.tolist(), *at.T.tolist(), radii, colours, tips, *rest))

    cache_tips = [f"{n}: serves {tables.share(h)} of the requests" for n, h in zip(names, hits, strict=True)]
    price_tips = [f"{n}: {tables.price_text(found, p)}" for n, p in zip(names, price, strict=True)]
    colours = _coloured((ratio - low) / (high - low), USER_COLOURS)
    if layout.is_city:
        layer = np.random.default_rng(0).permutation(len(ratio)) // _DOTS_IN_A_LAYER
        order = np.lexsort((ratio, layer))
        dots = _dots(points[count:][order], [colours[user] for user in order])
        users, reach = [], _reach(found, layout, order)
        links, length, left_out = dict[int, str](), np.inf, 0
    else:
        user_names = tables.names(data.user_names, layout.users)
        tips = [f"{n}: hit ratio {tables.share(r)}" for n, r in zip(user_names, ratio, strict=True)]
        users, dots, reach = marks(layout.users, points[count:], radius, colours, tips), [], {}
        links, length, left_out = _links(found, layout, points)
    labels, user_labels = _labels(found, layout, points, side, radius, height)
    placement = Picture(
        height=height,
        caches=marks(layout.caches, points[:count], side, ["#ffffff"] * count, cache_tips, *zooming),
        users=users,
        links=links,
        link_opacity=round(float(np.clip(100 / max(length, 1) ** 0.5, 0.14, 0.5)), 2),
        labels=labels,
        user_labels=user_labels,
        dots=dots,
        dot_width=round(2 * radius, 1),
        reach=reach,
        scale_bar=ScaleBar(step, layout.in_metres) if layout.is_map and step else None,
        zooms=layout.is_city or count > _MOST_LABELS,
        legend="a user's hit ratio",
        colours=USER_COLOURS,
        scale=(f"{low:.0%}", f"{high:.0%}"),
        is_map=layout.is_map,
        notes=_notes(found, layout, left_out),
    )
    even, shades = room * 0.85, _coloured(price / (dearest or 1), PRICE_COLOURS)
    prices = replace(
        placement,
        caches=marks(layout.caches, points[:count], even, shades, price_tips, *zooming),
        users=[],
        link_opacity=placement.link_opacity / 2,
        labels=_labels(found, layout, points, even, 0, height)[0],
        user_labels=[],
        dots=[] if layout.is_city else _dots(points[count:], [_FAINT] * len(layout.users)),
        dot_width=4 if count < 100 else 2,
        reach={},
        legend=f"{tables.price_unit(found)}, estimated",
        colours=PRICE_COLOURS,
        scale=("0", tables.price_text(found, dearest)),
        notes=[],
        of_prices=True,
    )
    return placement, prices


def _fitted(points: Floats) -> tuple[Floats, int, float]:
    """Return the points in pixels, at one scale for both axes, the height they need, and a pixel's length."""
    if not len(points):
        return points, 2 * _MARGIN, 0
    extent = np.ptp(points, axis=0)
    step = float((extent / (WIDTH - 2 * _MARGIN, _TALLEST - 2 * _MARGIN)).max())
    centred = (points - points.min(axis=0) - extent / 2) / (step or 1) * (1, -1)
    height = max(round(np.ptp(centred[:, 1])) + 2 * _MARGIN, 200)
    return centred + np.array([WIDTH, height]) / 2, height, step


def _apart(points: Floats, caches: int, side: float, radius: float, zoom: float) -> Floats:
    """Move marks that coincide apart, so that they can be told apart at this zoom. The caches come first."""
    squares = _spread(zoom * points[:caches], side * 1.5, np.zeros((0, 2)), 0)
    dots = _spread(zoom * points[caches:], radius * 1.15, squares, side * 1.3 + radius / 2)
    return np.vstack([squares, dots]) / zoom


def _room(caches: Floats, largest: float) -> Floats:
    """Return half the side that each cache's square may have, going by its third nearest neighbour."""
    if len(caches) <= _MOST_LABELS:
        return np.full(len(caches), largest)
    return np.asarray(np.clip(KDTree(caches).query(caches, [4])[0][:, 0] / 3, _ZOOMED_SIDE / 100, largest))


def _dots(points: Floats, colours: list[str]) -> list[tuple[str, str]]:
    runs = groupby(zip(colours, points.tolist(), strict=True), key=lambda dot: dot[0])
    return [(colour, "".join(f"M{x:g} {y:g}h0" for _, (x, y) in dots)) for colour, dots in runs]


def _reach(found: Explanation, layout: Layout, order: Indices) -> dict[int, str]:
    users = found.data.links.take(layout.users[order]).transposed(len(found.stored))
    return {cache: " ".join(map(str, users[cache])) for cache in np.flatnonzero(users.lengths).tolist()}


def _spread(points: Floats, spacing: float, taken: Floats, clearance: float) -> Floats:
    """Put points that coincide on a spiral, which starts further out round a point that is `taken`."""
    seen = {(round(x), round(y)): (clearance / spacing) ** 2 for x, y in taken.tolist()}
    turn = np.zeros(len(points))
    for at, (x, y) in enumerate(points.tolist()):
        turn[at] = seen.get(spot := (round(x), round(y)), 0)
        seen[spot] = turn[at] + 1
    angle = turn * _GOLDEN_ANGLE
    direction = np.column_stack([np.cos(angle), np.sin(angle)])
    return np.asarray(points + (spacing * turn**0.5)[:, None] * direction)


def _coloured(levels: Floats, colours: list[str]) -> list[str]:
    last = len(colours) - 1
    return [_UNKNOWN if np.isnan(level) else colours[round(level * last)] for level in levels.clip(0, 1)]


def _links(found: Explanation, layout: Layout, points: Floats) -> tuple[dict[int, str], float, int]:
    """Return each cache's path, the length of all paths, and how many links between the marks they lack."""
    place = np.full(len(found.stored), -1)
    place[layout.caches] = np.arange(len(layout.caches))
    reach = found.data.links.take(layout.users)
    every = np.flatnonzero(place[reach.index] >= 0)
    drawn = np.sort(np.random.default_rng(0).permutation(every)[:_MOST_LINKS])
    spots, paths = [f"{x:g} {y:g}" for x, y in points.tolist()], dict[int, list[str]]()
    for user, cache in zip(reach.owner[drawn].tolist(), reach.index[drawn].tolist(), strict=True):
        paths.setdefault(cache, []).append(f"M{spots[place[cache]]}L{spots[len(layout.caches) + user]}")
    ends = points[place[reach.index[drawn]]], points[len(layout.caches) + reach.owner[drawn]]
    length = float(np.hypot(*(ends[0] - ends[1]).T).sum())
    return {cache: "".join(path) for cache, path in paths.items()}, length, len(every) - len(drawn)


def _labels(
    found: Explanation, layout: Layout, points: Floats, side: Floats, radius: float, height: int
) -> tuple[list[Label], list[Label]]:
    """Return the names of the caches, and of the users if they are few and have a `radius`."""
    if (count := len(layout.caches)) > _MOST_LABELS or layout.is_city:
        return [], []
    users = layout.users if radius and len(layout.users) <= _MOST_USER_LABELS else layout.users[:0]
    halves = [*side.tolist(), *[radius] * len(users)]
    marks = [(x, y, half, half) for (x, y), half in zip(points.tolist(), halves, strict=False)]
    scale_bar = _SCALE_BAR / 2, height - LINE / 2, _SCALE_BAR, LINE / 2
    taken = marks + [scale_bar] * layout.is_map
    cache_names = tables.names(found.data.cache_names, layout.caches, _LABEL_LETTERS)
    user_names = tables.names(found.data.user_names, users, _LABEL_LETTERS)
    of_caches = list(placed(cache_names, marks[:count], taken, WIDTH, height))
    return of_caches, list(placed(user_names, marks[count:], taken, WIDTH, height))


def _notes(found: Explanation, layout: Layout, links_left_out: int) -> list[str]:
    notes = []
    if not layout.is_map:
        notes.append("The instance has no positions, so only the links decide what lies near what.")
    for drawn, every, thing in (
        (layout.caches, len(found.stored), "cache"),
        (layout.users, len(found.data.links), "user"),
    ):
        if len(drawn) < every:
            notes.append(f"It shows {len(drawn):,} of the {counted(every, thing)}.")
    if layout.guessed:
        notes.append(
            f"With no position of their own, {counted(layout.guessed, 'user')} lie among their caches."
        )
    if layout.is_city or len(layout.caches) > _MOST_LABELS:
        notes.append(
            "Scroll or double-click to zoom, and drag to move. Squares in a crowd grow as you zoom in."
        )
    if layout.is_city:
        notes.append("Links appear once few caches are in view, and for the cache that you click.")
    if links_left_out:
        notes.append("Only a sample of the links is drawn.")
    return notes
