"""From a source and a seed to the instance."""

from collections.abc import Mapping
from copy import deepcopy

from homnc_core.errors import InputError
from homnc_core.instance import Instance
from pipeline import families
from pipeline.families import Workload
from pipeline.spec import Source
from pipeline.sweep import user_code


def workload(source: Source, seed: int, paths: Mapping[str, str], in_order: bool = False) -> Workload:
    """`paths` says where the source's input files lie on this machine."""
    settings = {**source.settings, **paths}
    if not source.function:
        return families.generate_workload(source.family, settings, seed, in_order)
    instance = user_code.load(source.function)(seed, **deepcopy(settings))
    if not isinstance(instance, Instance):
        raise InputError(
            f"{source.function} returned a {type(instance).__name__}. Return a homnc_core.Instance."
        )
    return Workload(instance)
