"""Warnings for tables that are valid, but probably not what their author meant."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from homnc_core.data import InstanceData
from homnc_core.formats.messages import others, shown, warn
from homnc_core.formats.values.name_column import Names, union

_INVISIBLE = "[\u00ad\u200b\u200e\u200f\u2060\ufeff]"
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "összesen")


def warn_of_unlinked_users(users: Names, linked: Names, what: str) -> None:
    """Warn where users are missing from the links in a way that suggests a mistake in their names."""
    unlinked_users = users.distinct.filter(pc.invert(pc.is_in(users.distinct, linked.distinct)))
    if not len(unlinked_users) or not len(linked):
        return
    twin = pc.index_in(_loosely(unlinked_users), _loosely(linked.distinct))
    at = max(pc.index(twin.is_valid(), True).as_py(), 0)
    name = unlinked_users[at].as_py()
    if twins := len(twin) - twin.null_count:
        other = linked.distinct[twin[at].as_py()].as_py()
        look_alike = len(_as_seen(pa.array([name, other])).unique()) == 1
        hint = f" {name[:60]!a} and {other[:60]!a} only look the same." if look_alike else ""
        warn(
            f"{_first_use(users, name)}: the user {shown(name)}{others(twins, 'user')} has no link, while "
            f"{shown(other)} has.{hint} They are read as two users. If they are one, spell them the same."
        )
    elif len(unlinked_users) == len(users.distinct):
        warn(
            f"{users.place(0)}: no user with {what} has a link. "
            "Check that both tables use the same names for the users."
        )


def warn_of_lookalikes(*columns: Names | None) -> None:
    """Unicode can spell é as one character or as two, and has characters that do not show."""
    given = [names for names in columns if names is not None]
    if all(pc.all(pc.string_is_ascii(names.distinct), min_count=0).as_py() for names in given):
        return
    distinct = union(given)
    code = _as_seen(distinct).dictionary_encode().indices.to_numpy()
    for at in np.flatnonzero(code != np.arange(len(code)))[:1]:
        name, other = distinct[at].as_py(), distinct[code[at]].as_py()
        names = next(names for names in given if pc.index(names.distinct, name).as_py() >= 0)
        warn(
            f"{_first_use(names, name)}: {name[:60]!a} and {other[:60]!a} look the same, but are read as "
            "two names. If they are one, spell them the same."
        )


def warn_of_no_requests(data: InstanceData, source: str) -> None:
    if not data.profiles.contents.lengths[data.profile].any():
        warn(f"{source} holds no request, so every allocation has the value 0. Check that it is complete.")


def warn_of_total(names: Names) -> None:
    """A spreadsheet often ends with a row of sums."""
    last = len(names) - 1
    is_new = last > 0 and names.code[last] not in names.code[:last]
    if is_new and names[last].casefold().rstrip(":") in _TOTALS:
        warn(f"{names.place(last)}: {shown(names[last])} is read as a name. If this row is a sum, remove it.")


def warn_of_mixed_weights(users: pa.Array, counting: NDArray[np.bool_], weighted: NDArray[np.int32]) -> None:
    """A user with counts and no weight weighs their total, which is rarely on the scale of given weights."""
    defaulted = counting.copy()
    defaulted[weighted] = False
    if defaulted.any() and counting[weighted].any():
        name, other = users[defaulted.argmax()], users[weighted[counting[weighted].argmax()]]
        warn(
            f"The user {shown(name.as_py())}{others(int(defaulted.sum()), 'user')} has no weight, and so "
            f"weighs the total of their counts, while {shown(other.as_py())} has one. Give each a weight."
        )


def _first_use(names: Names, name: str) -> str:
    return names.place(int(np.argmax(names.code == pc.index(names.distinct, name).as_py())))


def _as_seen(texts: pa.Array) -> pa.Array:
    plain = pc.replace_substring(pc.utf8_normalize(texts, "NFD"), "\u00a0", " ")
    return pc.replace_substring_regex(plain, _INVISIBLE, "")


def _loosely(texts: pa.Array) -> pa.Array:
    """Drop what spreadsheets and typists change: case, blanks, leading zeros and a closing `.0`."""
    plain = pc.utf8_lower(pc.utf8_trim_whitespace(pc.utf8_normalize(_as_seen(texts), "NFKD")))
    return pc.replace_substring_regex(plain, r"^0+|\.0*$", "")
