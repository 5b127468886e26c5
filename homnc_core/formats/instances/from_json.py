"""An instance as one JSON file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from homnc_core.data import InstanceData
from homnc_core.errors import InputError
from homnc_core.formats import json_file, limits
from homnc_core.formats.instances import positions
from homnc_core.formats.instances.draft import Draft, RequestRows, finished
from homnc_core.formats.instances.gains_and_sizes import advice_on_sizes
from homnc_core.formats.json_file import expect
from homnc_core.formats.messages import Place, others, shown, warn
from homnc_core.formats.options import Options
from homnc_core.formats.values import name_column, number_column
from homnc_core.formats.values.name_column import Names
from homnc_core.formats.values.number_column import Numbers

_DEMAND_KEYS = ("counts", "probabilities")
_KEYS = ("format_version", "caches", "users", "contents", *_DEMAND_KEYS, "target")
_USER_KEYS = frozenset(("caches", "weight", *_DEMAND_KEYS))


def read_json(path: Path, options: Options) -> InstanceData:
    document = json_file.load(path, options.encoding, limits.EXTENDED_VERSION)
    data = finished(_draft(document, str(path), options.decimal))
    return replace(data, positions=positions.read_beside(path, data))


def _draft(document: dict[str, Any], file: str, decimal: str | None) -> Draft:
    if "allocation" in document:
        raise InputError(f"{file} is a solution, where an instance belongs. Give the instance first.")
    json_file.refuse_unknown(document, _KEYS, file)
    for key in ("caches", "users"):
        if key not in document:
            raise InputError(f"{file}: the key {key!r} is missing. An instance needs caches and users.")
    caches = expect(document["caches"], dict, f"{file}, caches")
    cache_names, cache_place = list(caches), _keyed(f"{file}, cache", list(caches))
    entries = expect(document["users"], dict, f"{file}, users")
    user_place = _keyed(f"{file}, user", list(entries))
    users, bodies = name_column.from_values(entries, user_place), list(entries.values())
    kinds = [_checked_user(body, user_place, at) for at, body in enumerate(bodies)]

    reached = [body.get("caches", ()) for body in bodies]
    link_users, link_caches = _links(users, reached)
    gains = _gains(reached, link_users, link_caches, decimal)
    listed, where = document.get("contents"), f"{file}, contents"
    with advice_on_sizes():
        sizes = _numbers(listed, f"{where}, the size of", decimal) if isinstance(listed, dict) else None
    if (gains or sizes) and json_file.amount(document, "format_version", file) == 1:
        raise InputError(
            f"{file}: in format_version 1, {'the caches of a user' if gains else 'the contents'} are a list. "
            f"For {'gains' if gains else 'sizes'}, set format_version to {limits.EXTENDED_VERSION}."
        )
    demands: list[Any] = [body[kind] if kind else {} for body, kind in zip(bodies, kinds, strict=True)]
    shared_kind = _demand_key(document, lambda: file)
    if shared_kind:
        _warn_of_empty_demands(kinds, demands, user_place)
    weighted = np.flatnonzero([body.get("weight") is not None for body in bodies])
    weights = [bodies[at]["weight"] for at in weighted]
    # A user with no requests weighs 1 among probabilities and 0 among counts, as in a table.
    usual = "probabilities" if "counts" not in kinds and "probabilities" in kinds else "counts"
    is_probability = np.array([(kind or usual) == "probabilities" for kind in kinds], bool)
    return Draft(
        caches=name_column.from_values(cache_names, cache_place),
        capacity=number_column.from_values(list(caches.values()), cache_place, decimal).whole(cache_place),
        link_users=link_users,
        link_caches=link_caches,
        personal=replace(_personal(users, demands, file, decimal), is_probability=is_probability),
        shared=_shared(document[shared_kind], shared_kind, file, decimal) if shared_kind else None,
        users=users,
        weights=(
            Names(users.distinct, weighted.astype(np.int32), user_place),
            number_column.from_values(weights, lambda at: f"{user_place(weighted[at])}, weight", decimal),
        ),
        contents=_catalogue(listed, where),
        target=json_file.amount(document, "target", file, decimal),
        gains=gains,
        sizes=sizes,
    )


def _keyed(what: str, keys: Sequence[str]) -> Place:
    return lambda at: f"{what} {shown(keys[at])}"


def _checked_user(body: Any, place: Place, at: int) -> str | None:
    """Return the key that holds the user's requests, if one does."""
    has_known_keys = isinstance(body, dict) and body.keys() <= _USER_KEYS
    if not (has_known_keys and isinstance(body.get("caches", []), list | dict)):
        json_file.refuse_unknown(expect(body, dict, place(at)), sorted(_USER_KEYS), place(at))
        expect(body["caches"], list, f"{place(at)}, caches")
    return _demand_key(body, lambda: place(at))


def _demand_key(body: dict[str, Any], where: Callable[[], str]) -> str | None:
    keys = [key for key in _DEMAND_KEYS if key in body]
    if len(keys) > 1:
        raise InputError(f"{where()}: there are both counts and probabilities. Keep one of the two.")
    if keys and not isinstance(body[keys[0]], dict):
        expect(body[keys[0]], dict, f"{where()}, {keys[0]}")
    return keys[0] if keys else None


def _owners(users: Names, groups: Sequence[Any]) -> Names:
    """Return the user of each item of the users' lists."""
    code = users.code.repeat(np.array(list(map(len, groups)), np.int64))
    return Names(users.distinct, code, lambda at: users.place(code[at]))


def _links(users: Names, lists: list[Any]) -> tuple[Names, Names]:
    owners = _owners(users, lists)
    caches = name_column.from_values(chain.from_iterable(lists), lambda at: f"{owners.place(at)}, caches")
    pairs = owners.code.astype(np.int64) << 32 | caches.code
    order = pairs.argsort(kind="stable")
    for at in order[1:][pairs[order[1:]] == pairs[order[:-1]]][:1]:
        warn(f"{caches.place(at)}: the cache {shown(caches[at])} is repeated, and counts once.")
    return owners, caches


def _gains(
    reached: list[Any], users: Names, caches: Names, decimal: str | None
) -> tuple[Numbers, Place] | None:
    """Return the gain of each link, if any user has an object in place of a list."""
    if not any(isinstance(each, dict) and each for each in reached):
        return None

    def place(at: int) -> str:
        return f"{users.place(at)}, the gain of cache {shown(caches[at])}"

    groups = (each.values() if isinstance(each, dict) else [1] * len(each) for each in reached)
    return number_column.from_values(list(chain.from_iterable(groups)), place, decimal), place


def _personal(users: Names, demands: list[dict[str, Any]], file: str, decimal: str | None) -> RequestRows:
    owners = _owners(users, demands)
    contents = name_column.from_values(chain.from_iterable(demands), owners.place)

    def place(at: int) -> str:
        return f"{owners.place(at)}, content {shown(contents[at])}"

    amount = number_column.from_values(list(chain.from_iterable(map(dict.values, demands))), place, decimal)
    return RequestRows(owners, contents, amount, file)


def _shared(demand: dict[str, Any], kind: str, file: str, decimal: str | None) -> RequestRows:
    where = f"{file}, {kind}"
    amount, _ = _numbers(demand, f"{where}, content", decimal)
    contents = name_column.from_values(demand, lambda _: where)
    return RequestRows(None, contents, amount, where, kind == "probabilities")


def _numbers(by_name: dict[str, Any], what: str, decimal: str | None) -> tuple[Numbers, Place]:
    place = _keyed(what, list(by_name))
    return number_column.from_values(list(by_name.values()), place, decimal), place


def _catalogue(listed: Any, where: str) -> Names | None:
    if listed is None:
        return None
    names = listed if isinstance(listed, dict) else expect(listed, list, where)
    return name_column.from_values(names, lambda at: f"{where}, item {at + 1}")


def _warn_of_empty_demands(kinds: list[str | None], demands: list[dict[str, Any]], place: Place) -> None:
    if empty := [at for at, kind in enumerate(kinds) if kind and not demands[at]]:
        warn(
            f"{place(empty[0])}{others(len(empty), 'user')}: {kinds[empty[0]]} is empty, so the shared "
            "popularity applies. For a user who wants nothing, give any content the count 0."
        )
