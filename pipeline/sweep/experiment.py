"""An experiment after its overrides: blocks of axes, exclusions, a cluster and a folder."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from homnc_core.errors import InputError, suggestion
from homnc_core.formats.messages import warn
from homnc_core.methods import BACKENDS, OURS, REDUCTIONS
from pipeline.setting_types import as_typed, text
from pipeline.sweep import axes, blocks, clusters, exclusions, grammar, interpolation, settings
from pipeline.sweep.axes import Axis
from pipeline.sweep.blocks import Block
from pipeline.sweep.composition import GROUPS, Composer
from pipeline.sweep.settings import located

_STRUCTURE = ("sweep", "blocks", "exclude")
_SINGLE = ("experiment", "cluster", "out", "exclude")
_CHOICES = {"method": list(OURS), "backend": BACKENDS, "reductions": REDUCTIONS}


@dataclass(frozen=True)
class Experiment:
    name: str | None
    blocks: list[Block]
    exclude: list[exclusions.Exclusion]
    cluster: clusters.Cluster
    out: Path

    def config(self) -> dict[str, Any]:
        """Return the resolved config, as the results folder keeps it."""
        return {
            "experiment": self.name,
            "blocks": [block.config() for block in self.blocks],
            "exclude": self.exclude,
            "cluster": {"name": type(self.cluster).__name__.lower(), **vars(self.cluster)},
            "out": str(self.out),
        }


def load(overrides: Sequence[str], config_dir: Path | None) -> Experiment:
    """Compose and check the configs. The user's modules must be importable."""
    composer = Composer(config_dir)

    def options(key: str) -> list[str]:
        return composer.options(key) if key in GROUPS else list(_CHOICES.get(key, ()))

    given = [grammar.parse_override(override, options) for override in overrides]
    for key, times in Counter(each.key for each in given).items():
        if times > 1 and key not in ("paired", "limits", "options", "rules"):
            warn(f"{key} is given {times} times, and only the last counts.")
    single = {each.key: _single(each) for each in given if each.key.partition(".")[0] in _SINGLE}
    name, cluster = single.pop("experiment", None), single.pop("cluster", None)
    composed = composer.compose(experiment=name)
    config = composed.config
    origin = str(composer.file("experiment", name)) if name else "config"
    _require_known(config, single, origin)

    shared = axes.from_block(config.get("sweep") or {}, origin, options)
    listed = config.get("blocks", [{}])
    if not isinstance(listed, list) or not listed:
        raise InputError(f"{origin}: blocks is {as_typed(listed)}. Give a list of at least one block.")
    ladders = [_taken_ladder(block, origin) for block in listed]
    typed: list[Axis] = []
    for each in given:
        is_section = each.key in ("limits", "options", "rules") and isinstance(each.values[0], dict)
        if is_section or each.key == "paired":
            typed += axes.from_block({each.key: _single(each)}, None, options)
        elif each.key.partition(".")[0] not in _SINGLE:
            typed.append(Axis({each.key: each.values}))
    layers = blocks.Layers(
        shared=shared,
        own=[axes.from_block(block, origin, options) for block in listed],
        typed=axes.layered(typed),
        added=[each.key for each in given if each.added],
        ladders=ladders,
    )
    found = blocks.assemble(layers, composer, name, origin)
    narrowed = "family" in axes.keys(layers.typed)
    exclude = exclusions.parse(config.get("exclude") or [], found, origin, options, narrowed)
    exclude += exclusions.parse(single.get("exclude") or [], found, "exclude", options)
    composed = composer.compose(experiment=name, cluster=cluster) if cluster else composed
    site = _cluster_settings(composed.config, single, origin)
    origins = dict.fromkeys([*site, "out"], origin if name else None)
    origins |= composer.origins("cluster", composed.choices["cluster"], site) | dict.fromkeys(single)
    try:
        resolved = _resolved({**site, "out": (config | single)["out"]}, name, found)
        out = resolved.pop("out")
        return Experiment(name, found, exclude, clusters.parse(resolved), _out(name, out))
    except InputError as error:
        raise located(error, {**site, "out": None}, origins) from None


def _taken_ladder(block: Any, origin: str) -> dict[str, str] | None:
    """Remove the block's `ladder`, which only describes it for a release."""
    match block.pop("ladder", None) if isinstance(block, dict) else None:
        case None:
            return None
        case {"name": str(name), "tests": str(tests)} if re.fullmatch(r"\w[\w-]*", name):
            return {"name": name, "tests": tests}
    raise InputError(f"{origin}: write a ladder as {{name: ONE-WORD, tests: What it tests.}}")


def _single(override: grammar.Override) -> Any:
    if len(override.values) > 1:
        raise InputError(
            f"{override.key} cannot be swept. Give one value, "
            f"and quote one that has a comma: \"{override.key}='a,b'\"."
        )
    return override.values[0]


def _require_known(config: dict[str, Any], single: dict[str, Any], origin: str) -> None:
    known = [*settings.KINDS, *_STRUCTURE, "family", "cluster", "out"]
    for place, keys in ((f"{origin}: ", dict(axes.flat(config, origin))), ("", single)):
        for key in keys:
            if key not in known and not key.startswith(("family.", "options.", "cluster.")):
                raise InputError(f"{place}{key}: there is no such key. {suggestion(key, known)}")


def _cluster_settings(config: dict[str, Any], single: dict[str, Any], origin: str) -> dict[str, Any]:
    entries = axes.flat(config["cluster"], f"{origin}: cluster")
    given = {f"cluster.{key}": value for key, value in entries}
    return given | {key: value for key, value in single.items() if key.startswith("cluster.")}


def _resolved(written: dict[str, Any], name: str | None, found: list[Block]) -> dict[str, Any]:
    """Resolve the settings that hold for the whole sweep."""
    common, swept = blocks.common_settings(found)
    known = {**common, "experiment": name}
    return {key: interpolation.resolve(key, written, known, swept) for key in written}


def _out(name: str | None, out: Any) -> Path:
    if out is None:
        return Path("results", (name or "adhoc").removesuffix(".yaml").removesuffix(".yml"))
    if "\0" in (written := settings.convert("out", out, {"out": text})):
        raise InputError(f"out={as_typed(written)} has a null byte. In YAML, put a path in single quotes.")
    return Path(os.path.expanduser(written))
