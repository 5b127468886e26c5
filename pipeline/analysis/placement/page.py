"""The explanation as one HTML file that needs no other, and its picture as an SVG file."""

import base64
from dataclasses import dataclass
from hashlib import sha256

import jinja2
import numpy as np

from homnc_core.display import counted
from pipeline.analysis.placement import charts, tables
from pipeline.analysis.placement.explanation import Explanation, ranked
from pipeline.analysis.placement.picture import WIDTH, pictures

_CACHE_ROWS, _ROWS = 5000, 10
# The names of stored contents are shared out among the caches.
_NAMES, _FEWEST_NAMES, _OPEN_NAMES = 20_000, 10, 6
_GRID_CACHES, _GRID_CONTENTS = 30, 60

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pipeline.analysis", ""),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.globals.update(width=WIDTH, counted=counted)


@dataclass(frozen=True)
class _Grid:
    """`rows` has each cache's name, and for each content the strength of its copy, or None without one."""

    contents: list[str]
    rows: list[tuple[str, list[float | None]]]


def svg(found: Explanation) -> str:
    return _TEMPLATES.get_template("placement/picture.svg").render(picture=pictures(found)[0]) + "\n"


def html(found: Explanation, title: str, solution: str) -> str:
    caches, script = tables.caches(found, _CACHE_ROWS), _source("placement/page.js")
    most = max(_NAMES // max(len(caches.items), 1), _FEWEST_NAMES)
    placement, prices = pictures(found)
    drawn = [charts.hit_ratios] if len(found.asking) else []
    drawn += [charts.copies, charts.cumulative] if len(found.ranking) else []
    return _TEMPLATES.get_template("placement/page.html").render(
        title=title,
        solution=solution,
        style=_source("rendering/page.css") + _source("placement/page.css"),
        script=script,
        script_hash=base64.b64encode(sha256(script.encode()).digest()).decode(),
        found=found,
        facts=tables.facts(found),
        placement=placement,
        price_picture=prices,
        caches=caches,
        held=[tables.names(found.data.content_names, found.held(cache)[:most]) for cache in caches.items],
        held_counts=found.stored.lengths.tolist(),
        open_names=_OPEN_NAMES,
        grid=_grid(found),
        users=tables.users(found, _ROWS),
        contents=tables.contents(found, _ROWS),
        prices=tables.prices(found, _ROWS),
        price_notes=tables.price_notes(found),
        charts={draw.__name__: base64.b64encode(charts.render(draw, found)).decode() for draw in drawn},
    )


def _source(name: str) -> str:
    assert _TEMPLATES.loader is not None
    return _TEMPLATES.loader.get_source(_TEMPLATES, name)[0]


def _grid(found: Explanation) -> _Grid:
    """The busiest caches against the most requested of the contents that they hold."""
    caches, stored = ranked(found.service.cache_value)[:_GRID_CACHES], found.stored
    is_held = np.zeros(len(found.ranking), bool)
    is_held[stored.take(caches).index] = True
    contents = found.ranking[is_held[found.ranking]][:_GRID_CONTENTS]
    strength = (found.service.copy_hits / (found.service.copy_hits.max(initial=0) or 1)) ** 0.5
    rows = []
    for cache, name in zip(caches, tables.names(found.data.cache_names, caches, 20), strict=True):
        own = strength[stored.start[cache] : stored.start[cache + 1]].round(2)
        by_content = dict(zip(stored[cache].tolist(), own.tolist(), strict=True))
        rows.append((name, [by_content.get(content) for content in contents.tolist()]))
    return _Grid(tables.names(found.data.content_names, contents, 20), rows)
