"""Settings and a seed in, an instance out.

A family is a module here with a frozen dataclass `Settings` and `generate(settings, seed)`, a line in
`FAMILIES`, and a file in `conf/family/` that holds its defaults. A module is imported on first use.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module, resources
from types import ModuleType
from typing import TYPE_CHECKING, Any, get_type_hints

from homnc_core.errors import InputError, suggestion
from pipeline.families.inputs.paths import matches
from pipeline.families.inputs.reader_options import options_as_settings
from pipeline.setting_types import BadSetting, Converter, as_typed, existing_path

if TYPE_CHECKING:
    from homnc_core.arrivals import Arrivals
    from homnc_core.instance import Instance

# Each family's version. What one version makes of given settings and a seed never changes.
FAMILIES = {
    "geometric": 1,
    "bipartite": 1,
    "cover": 1,
    "backbone": 1,
    "trace": 1,
    "reduction": 1,
    "files": 1,
}


@dataclass(frozen=True)
class Workload:
    """An instance, with what only its log knows.

    `test` is the same network with the requests that were held out, if any were. `arrivals` are the
    requests of `instance` and then those of `test`, in order, if they were asked for.
    """

    instance: "Instance"
    test: "Instance | None" = None
    arrivals: "tuple[Arrivals, ...] | None" = None


def defaults(name: str) -> dict[str, Any]:
    """Return every setting of the family at its default, `version` included."""
    return dict(_family(name).defaults)


def never_null(name: str) -> dict[str, Any]:
    """Return the defaults of the settings that cannot be null."""
    family, found = _family(name), {}
    for key, convert in family.converters.items():
        try:
            convert(None)
        except BadSetting:
            found[key] = family.defaults[key]
    return found


def input_files(name: str, settings: Mapping[str, Any]) -> list[str]:
    """Return the settings of one point that name a file or a folder, as `backbone`'s network may."""
    family = _family(name)
    keys = [key for key, convert in family.converters.items() if convert is existing_path]
    if hasattr(family.module, "input_paths"):
        keys += family.module.input_paths(settings)
    return [key for key in keys if settings.get(key) is not None]


def expand(name: str, settings: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Return the points that one point stands for: one for each file that a glob in `path` matches."""
    if name not in ("files", "reduction") or not isinstance(settings.get("path"), str):
        return [settings]
    return [{**settings, "path": path} for path in matches(settings["path"])]


def resolve(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return all the settings of one point, each in its one type, or raise InputError. Generates nothing."""
    family = _family(name)
    with options_as_settings(family.converters):
        return {**vars(family.parse(settings)), "version": FAMILIES[name]}


def try_inputs(name: str, points: Iterable[Mapping[str, Any]]) -> None:
    """Read each log, table of places or problem file of these points once, or raise InputError.

    The instances of `files` are not tried: there can be thousands, and a bad one costs only its own runs.
    """
    family = _family(name)
    if hasattr(family.module, "try_inputs"):
        with options_as_settings(family.converters):
            family.module.try_inputs([family.parse(settings) for settings in points])


def generate(name: str, settings: Mapping[str, Any], seed: int) -> "Instance":
    """Return the instance. Settings that are left out take their defaults."""
    return generate_workload(name, settings, seed).instance


def has_log(name: str) -> bool:
    """Return whether the family's requests come in an order. It then has `workload` for `generate`."""
    return hasattr(_family(name).module, "workload")


def generate_workload(name: str, settings: Mapping[str, Any], seed: int, in_order: bool = False) -> Workload:
    """Return the instance with the requests that it leaves out, and if `in_order` with its log's arrivals."""
    family = _family(name)
    with options_as_settings(family.converters):
        if has_log(name):
            return family.module.workload(family.parse(settings), seed, in_order)
        return Workload(family.module.generate(family.parse(settings), seed))


@dataclass(frozen=True)
class _Family:
    name: str
    module: ModuleType
    converters: dict[str, Converter]
    defaults: dict[str, Any]

    def parse(self, settings: Mapping[str, Any]) -> Any:
        values = dict(self.defaults)
        for key, value in settings.items():
            if key == "name" and value == self.name:
                continue
            usual = values.get(key, self)
            if value is usual or (type(value) is type(usual) and value == usual):
                continue
            try:
                values[key] = self._convert(key, value)
            except BadSetting as advice:
                raise InputError(f"family.{key}={as_typed(value)}: {advice}") from None
        del values["version"]
        return self.module.Settings(**values)

    def _convert(self, key: str, value: Any) -> Any:
        if key in self.converters:
            return self.converters[key](value)
        if key == "version":
            raise BadSetting(
                f"this homnc has version {FAMILIES[self.name]} of {self.name}. Leave the setting out."
            )
        raise BadSetting(f"{self.name} has no such setting. {suggestion(str(key), self.converters)}")


@cache
def _family(name: str) -> _Family:
    import yaml

    if name not in FAMILIES:
        raise InputError(
            f"family={as_typed(name)}: there is no such family. {suggestion(str(name), FAMILIES)}"
        )
    module = import_module(f"{__name__}.{name}")
    hints = get_type_hints(module.Settings, include_extras=True)
    config = yaml.safe_load((resources.files("pipeline.conf") / "family" / f"{name}.yaml").read_text("utf-8"))
    del config["name"]
    return _Family(name, module, {key: hint.__metadata__[0] for key, hint in hints.items()}, config)
