"""An instance as a file states it, by names, and the rules that make `InstanceData` of it."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers
from homnc_core.arrays.rows import Rows
from homnc_core.data import InstanceData
from homnc_core.formats.instances import input_warnings
from homnc_core.formats.instances.demand import Requests, or_one, overridden, profiles_of, stacked
from homnc_core.formats.instances.gains_and_sizes import checked_sizes, gains_of_links
from homnc_core.formats.messages import Place, shown
from homnc_core.formats.values import name_column
from homnc_core.formats.values.name_column import Names
from homnc_core.formats.values.number_column import Numbers


@dataclass(frozen=True, eq=False)
class RequestRows:
    """Rows of requests. Those of a shared popularity have no `users`. `source` names them in a message.

    `is_probability` holds for all of them, or has an item for each listed user.
    """

    users: Names | None
    contents: Names
    amount: Numbers
    source: str
    is_probability: bool | NDArray[np.bool_] = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Draft:
    """`users` and `contents` are those that are listed, if any are.

    `gains` go with the rows of links, and `sizes` with the listed contents.
    """

    caches: Names
    capacity: Integers
    link_users: Names
    link_caches: Names
    personal: RequestRows
    shared: RequestRows | None
    users: Names | None
    weights: tuple[Names, Numbers] | None
    contents: Names | None
    target: Fraction | None
    gains: tuple[Numbers, Place] | None = None
    sizes: tuple[Numbers, Place] | None = None


def finished(draft: Draft) -> InstanceData:
    """Match the names, check the probabilities, and fill in the default weights."""
    personal, shared = draft.personal, draft.shared
    assert personal.users is not None
    caches = draft.caches.listing("cache")
    if draft.users is not None:
        draft.users.listing("user")
    users = name_column.union([draft.users, draft.link_users, personal.users])
    if draft.contents is not None:
        contents = draft.contents.listing("content")
    else:
        contents = name_column.union(each.contents for each in (personal, shared) if each is not None)
    input_warnings.warn_of_lookalikes(draft.caches)
    input_warnings.warn_of_lookalikes(draft.users, draft.link_users)  # One with no link has its own warning.
    input_warnings.warn_of_lookalikes(draft.contents, personal.contents, shared.contents if shared else None)
    linked = draft.link_users.positions(users), draft.link_caches.positions(caches, "cache")
    links = Rows.from_pairs(*linked, len(users))
    gain = None if draft.gains is None else gains_of_links(*linked, *draft.gains)
    size = None if draft.sizes is None else checked_sizes(*draft.sizes)

    asking = personal.users.positions(users)
    is_probability = np.broadcast_to(personal.is_probability, len(users))
    profiles, weight = profiles_of(
        _requests(personal, asking, contents),
        is_probability,
        lambda user: f"{personal.source}, user {shown(users[user].as_py())}",
    )
    profile = np.arange(len(users), dtype=np.int32)
    if shared is not None:
        popularity, _ = profiles_of(
            _requests(shared, np.zeros(len(shared.contents), np.int32), contents),
            np.array([shared.is_probability]),
            lambda _: shared.source,
        )
        sharing = np.ones(len(users), bool)
        sharing[asking] = False
        profiles, profile[sharing] = stacked(profiles, popularity), len(users)
        weight = or_one(weight, ~sharing)
    if draft.weights is not None:
        weighted = draft.weights[0].positions(users)
        counting = ~is_probability & (profiles.contents.lengths[: len(users)] > 0)
        input_warnings.warn_of_mixed_weights(users, counting, weighted)
        weight = overridden(weight, weighted, draft.weights[1].rationals())
    data = InstanceData(caches, users, contents, draft.capacity, links, weight, profile, profiles)
    return replace(data, target=draft.target, gain=gain, size=size)


def _requests(rows: RequestRows, profile: NDArray[np.int32], contents: pa.Array) -> Requests:
    return Requests(profile, rows.contents.positions(contents, "content"), rows.amount, rows.contents.place)
