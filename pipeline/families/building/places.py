"""Who is within reach of whom. A set of points is an array with a row for each."""

import math

import numpy as np

from homnc_core.arrays.exact import Rationals
from homnc_core.arrays.rows import Rows
from homnc_core.errors import InputError
from pipeline.families.building.portable_random import Floats, sine
from pipeline.setting_types import MAX_ENTRIES

EARTH_RADIUS = 6_371_008.8
USUAL_REACH = 3
PAIRS_AT_ONCE = 2**18


def usual_radius(caches: int) -> float:
    """Return the radius of a disc that holds `USUAL_REACH` caches, if they fill the unit square evenly."""
    return math.sqrt(USUAL_REACH / (math.pi * caches))


def links_within(users: Floats, caches: Floats, radius: float) -> Rows:
    """Link each user to the caches at most `radius` away.

    Both are sorted along one axis, so that a block of users meets only the caches in its strip.
    """
    axis = int(np.ptp(caches, axis=0).argmax())
    user_order, cache_order = users[:, axis].argsort(kind="stable"), caches[:, axis].argsort(kind="stable")
    users, caches = users[user_order], caches[cache_order]
    along = caches[:, axis].copy()
    margin = radius * 1.001  # Rounding must not keep a cache out of the strip.
    block = max(PAIRS_AT_ONCE // len(caches), 16)
    linked_users, linked_caches, links = [], [], 0
    for first in range(0, len(users), block):
        near = users[first : first + block]
        low = along.searchsorted(near[0, axis] - margin)
        high = along.searchsorted(near[-1, axis] + margin, side="right")
        user, cache = np.nonzero(_squared_distances(near[:, None], caches[low:high]) <= radius * radius)
        linked_users.append(user_order[first + user])
        linked_caches.append(cache_order[low + cache])
        if (links := links + len(user)) > MAX_ENTRIES:
            raise InputError(f"family.radius={radius:g}: that makes over {MAX_ENTRIES:,} links. Lower it.")
    return Rows.from_pairs(np.concatenate(linked_users), np.concatenate(linked_caches), len(users))


def gains_by_distance(
    links: Rows, users: Floats, caches: Floats, radius: float, most: int
) -> Rationals | None:
    """Cut the radius into `most` equally wide rings. A link gains `most` in the first, and 1 in the last."""
    if most == 1:
        return None
    distance = np.sqrt(_squared_distances(users[links.owner], caches[links.index]))
    ring = np.floor(distance / (radius or 1) * most).astype(np.int64)
    return Rationals.of(most - ring.clip(max=most - 1))


def _squared_distances(these: Floats, those: Floats) -> Floats:
    """The last axis holds a point's coordinates, and the others broadcast."""
    total = np.zeros(np.broadcast_shapes(these.shape, those.shape)[:-1])
    for axis in range(these.shape[-1]):
        offset = these[..., axis] - those[..., axis]
        total += offset * offset
    return total


def on_earth(degrees: Floats) -> Floats:
    """Return latitudes and longitudes as points in space, in metres from the centre of a round Earth."""
    (height, east), (ring, front) = sine(degrees).T, sine(degrees + 90).T
    return np.column_stack([ring * front, ring * east, height]) * EARTH_RADIUS


def along_the_ground(these: Floats, those: Floats) -> Floats:
    """Return the metres between pairs of latitudes and longitudes. Bisection stands in for the arcsine."""
    half_chord = np.sqrt(_squared_distances(on_earth(these), on_earth(those))) / (2 * EARTH_RADIUS)
    half_angle = np.zeros(len(these))
    for step in range(1, 41):
        wider = half_angle + 90 / 2**step
        half_angle = np.where(sine(wider) <= half_chord, wider, half_angle)
    return half_angle * (EARTH_RADIUS * math.pi / 90)


def chord(metres: float) -> float:
    """Return the straight distance between two points that are `metres` apart along the ground."""
    half_angle = min(metres / EARTH_RADIUS * 90 / math.pi, 90)
    return 2 * EARTH_RADIUS * float(sine(np.array([half_angle]))[0])
