"""A family with its settings, checked, and known by what it adds to a run's id."""

import inspect
import os
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from homnc_core.errors import InputError, suggestion
from homnc_core.formats.messages import warn
from homnc_core.rules import LISTS
from pipeline import families
from pipeline.setting_types import as_typed
from pipeline.spec import Source, canonical
from pipeline.store import inputs
from pipeline.sweep import user_code


@dataclass(frozen=True)
class Family:
    """One of ours, or with `function` the user's own. `configured` are the keys of its config."""

    name: str
    function: str | None = None
    configured: tuple[str, ...] = ()

    @cached_property
    def signature(self) -> inspect.Signature:
        assert self.function
        return user_code.signature(self.function)

    @cached_property
    def settings(self) -> list[str]:
        if not self.function:
            return list(families.defaults(self.name))
        parameters = list(self.signature.parameters.values())[1:]
        named = [each.name for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
        return list(dict.fromkeys([*self.configured, *named]))

    def has(self, key: str) -> bool:
        return key.split(".")[1] in self.settings


class Sources:
    """Makes the sources of one sweep, and reads each input file once for its digest."""

    def __init__(self) -> None:
        self.paths: dict[str, str] = {}
        self._digest = cache(self._read_digest)
        self._points: dict[str, list[Mapping[str, Any]]] = {}
        self._rule_files: set[str] = set()

    def make(self, family: Family, given: Mapping[str, Any]) -> list[Source]:
        """Return the sources that one point stands for: more than one where it has a glob."""
        given = _nested(given)
        if family.function:
            return [self._own(family, given)]
        return [self._ours(family.name, point) for point in families.expand(family.name, given)]

    def try_inputs(self) -> None:
        """Read the files that several runs share, so that a bad one is refused before any work starts."""
        for name, points in self._points.items():
            families.try_inputs(name, points)
        for path in sorted(self._rule_files):
            from homnc_core.formats.solutions import read_claims

            read_claims(path)

    def locate_rules(self, rules: dict[str, Any]) -> dict[str, str]:
        """Make the rules' paths absolute, and return their digests."""
        digests = self._locate(rules, [name for name in LISTS if name in rules])
        self._rule_files.update(rules[name] for name in digests)
        return digests

    def _ours(self, name: str, given: Mapping[str, Any]) -> Source:
        settings, defaults = families.resolve(name, given), families.defaults(name)
        digests = self._locate(settings, families.input_files(name, settings))
        self._points.setdefault(name, []).append(settings)
        changed = {key: value for key, value in settings.items() if value != defaults[key]}
        identity = canonical([name, settings["version"], changed | digests])
        return Source(name, settings, digests, None, identity)

    def _own(self, family: Family, settings: dict[str, Any]) -> Source:
        assert family.function
        place, signature = f"family={family.name}", family.signature
        try:
            signature.bind(0, **settings)
            canonical(settings)
        except TypeError as error:
            raise InputError(
                f"{place}: {family.function}(seed, ...) cannot take its settings: {error}."
            ) from None
        except ValueError:
            raise InputError(
                f"{place}: a number in {as_typed(settings)} is not finite. Write null."
            ) from None
        texts = [key for key, value in settings.items() if isinstance(value, str)]
        named = [key for key in texts if key.split("_")[-1] == "path" and os.path.exists(settings[key])]
        digests = self._locate(settings, named)
        identity = canonical([family.function, settings | digests])
        return Source(family.name, settings, digests, family.function, identity)

    def _locate(self, settings: dict[str, Any], keys: list[str]) -> dict[str, str]:
        """Make those settings absolute paths, and return their digests."""
        settings.update({key: os.path.abspath(settings[key]) for key in keys})
        return {key: self._digest(settings[key]) for key in keys}

    def _read_digest(self, path: str) -> str:
        if not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError(
                f"{path} is neither a file nor a folder, so workers cannot read it. Save it first."
            )
        try:
            digest = inputs.digest(Path(path))
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        if (first := self.paths.setdefault(digest, path)) != path:
            warn(f"{path} has the same bytes as {first}, so the two share their runs.")
        return digest


def refuse_setting(place: str, key: str, candidates: list[Family]) -> InputError:
    known = dict.fromkeys(f"family.{name}" for family in candidates for name in family.settings)
    names = " or ".join(dict.fromkeys(family.name for family in candidates))
    owners = [name for name in families.FAMILIES if key.removeprefix("family.") in families.defaults(name)]
    owners = [name for name in owners if name not in {family.name for family in candidates}]
    belongs = f" It belongs to family={' or '.join(owners)}." if owners else ""
    return InputError(f"{place}: the family {names} has no such setting.{belongs} {suggestion(key, known)}")


def _nested(given: Mapping[str, Any]) -> dict[str, Any]:
    """Put a value whose key has dots into the mapping that they name."""
    settings = {key: value for key, value in given.items() if "." not in key}
    if len(settings) < len(given):
        settings = deepcopy(settings)
        for key in sorted(given.keys() - settings.keys()):
            *outer, last = key.split(".")
            inner = settings
            for name in outer:
                inner[name] = inner[name] if isinstance(inner.get(name), dict) else {}
                inner = inner[name]
            inner[last] = given[key]
    return settings
