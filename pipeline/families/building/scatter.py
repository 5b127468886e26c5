"""Random places for the users or caches whose places are not given."""

import math
from enum import StrEnum

import numpy as np

from pipeline.families.building.places import EARTH_RADIUS, chord, on_earth
from pipeline.families.building.portable_random import Floats, Named, Stream, sine

SIDE_OF_SQUARE = 1000
# Rounding must not put a user out of the reach of its site.
_INSIDE = 0.999
# A site is far if it is this many times further from the middle than half of the sites are.
_FAR = 10


class Scatter(StrEnum):
    BOX = "box"
    SITES = "sites"


class PlaceBy(StrEnum):
    ORDER = "order"
    NAME = "name"


def in_box(stream: Stream | Named, points: int, known: Floats | None) -> Floats:
    """Return degrees in the box round the known places, or without any, metres in a square."""
    if known is None:
        return stream.uniform(points, 2) * SIDE_OF_SQUARE
    # Measured from one of the places, so that a box can lie across the date line.
    offset = known - known[0]
    offset -= 360 * np.rint(offset / 360)
    return np.asarray(known[0] + offset.min(axis=0) + stream.uniform(points, 2) * np.ptp(offset, axis=0))


def near_sites(stream: Stream | Named, points: int, sites: Floats, radius: float, in_degrees: bool) -> Floats:
    """Return points spread over the disc round a random site: in the plane, or for degrees in space."""
    choice, area, turn = stream.uniform(points, 3).T
    site = sites[(choice * len(sites)).astype(np.int64)]
    distance = np.sqrt(area) * _INSIDE * (chord(radius) if in_degrees else radius)
    along, across = distance * sine(360 * turn + 90), distance * sine(360 * turn)
    if not in_degrees:
        return np.asarray(site + np.column_stack([along, across]))
    north, east = on_earth(np.add(site, (90, 0))), on_earth(np.add(np.multiply(site, (0, 1)), (0, 90)))
    return np.asarray(on_earth(site) + (east * along[:, None] + north * across[:, None]) / EARTH_RADIUS)


def as_degrees(points: Floats) -> Floats:
    """Undo `on_earth`, for pictures alone: its last bits may depend on the machine."""
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


def far_site(degrees: Floats) -> tuple[int, float] | None:
    """Return the site that lies far from most others, if one does, and its distance in metres."""
    points = on_earth(degrees)
    straight = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    site = int(straight.argmax())
    if straight[site] <= _FAR * np.median(straight):
        return None
    return site, 2 * EARTH_RADIUS * math.asin(min(straight[site] / (2 * EARTH_RADIUS), 1))
