"""`options.NAME`: options, each for the methods that take it."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from homnc_core.errors import InputError, nearest, suggestion
from homnc_core.formats.messages import warn
from homnc_core.methods import OURS, POLICIES, changed_options, option_defaults
from homnc_core.policy import is_policy_class
from pipeline import families, setting_types
from pipeline.spec import RunSpec, canonical
from pipeline.sweep import grammar, settings, user_code
from pipeline.sweep.blocks import Block
from pipeline.sweep.sources import Family

PREFIX = "options."
_OF_DRAWING = ("requests", "drift")
_OF_REPLAY = {
    "options.requests": setting_types.whole(1, setting_types.MAX_ENTRIES),
    "options.drift": setting_types.real(0, 1),
    "options.replay": settings.truth,
}


def parse(text: str) -> tuple[str, Any]:
    """Read `--option NAME=VALUE` as a sweep reads one value of `options.NAME`."""
    name, equals, written = text.partition("=")
    if not equals or not name.isidentifier():
        raise InputError(f"--option {setting_types.as_typed(text)}: write NAME=VALUE.")
    values = grammar.parse_values(f"--option {name}", written, lambda _: [])
    if len(values) > 1:
        raise InputError(f"--option {name} takes one value. Write a list as [a,b]. To try several, sweep.")
    return name, values[0]


def replays(method: str, options: Mapping[str, Any]) -> bool:
    """Return whether a run is that of an online policy, ours or the user's."""
    if method == "random":
        return bool(options.get("replay"))
    return method in POLICIES or ("." in method and is_policy_class(user_code.load(method)))


def taken(method: str, family: Family, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return, by name, those of the values that are options which the method takes on that family."""
    given = {key.removeprefix(PREFIX): value for key, value in values.items() if key.startswith(PREFIX)}
    of_replay = {}
    if method == "random" and settings.convert(PREFIX + "replay", given.get("replay", False), _OF_REPLAY):
        of_replay["replay"] = True
    for name in given.keys() & _of_drawing(replays(method, of_replay), family):
        of_replay[name] = settings.convert(PREFIX + name, given[name], _OF_REPLAY)
    known = _names(method) if given else ()
    kept = {name: value for name, value in sorted(given.items()) if known is None or name in known}
    for name in kept.keys() & _OF_DRAWING if replays(method, of_replay) else ():
        if known is not None:
            raise InputError(f"{PREFIX}{name} sets how requests are drawn. Rename that argument of {method}.")
        del kept[name]
    # `requests` is older than the rule that an option at its default stays out of a run's id.
    of_replay = {name: value for name, value in sorted(of_replay.items()) if value}
    if method in OURS:
        return changed_options(method, kept, PREFIX) | of_replay
    _require_suitable(method, kept)
    return kept | of_replay


def _require_suitable(method: str, kept: Mapping[str, Any]) -> None:
    from homnc_core.solving.own_method import require_signature

    require_signature(user_code.load(method), method, kept)
    for name, value in kept.items():
        try:
            canonical(value)
        except (TypeError, ValueError):
            raise InputError(
                f"{PREFIX}{name}={setting_types.as_typed(value)}: "
                "give finite numbers, text, true, false or null."
            ) from None


def require_taken(blocks: Iterable[Block], runs: Collection[RunSpec]) -> None:
    """Refuse an option that no run uses: it is most likely misspelt.

    An experiment's own options pass if the command line has chosen other methods.
    """
    keys = [
        key
        for block in blocks
        for key, origin in block.origins.items()
        if origin is None or block.origins.get("method") is not None
    ]
    if not (unused := {key.removeprefix(PREFIX) for key in keys if key.startswith(PREFIX)}):
        return
    uses = {(spec.options, spec.source.family, spec.source.function) for spec in runs}
    names: dict[str, set[str]] = {}
    for options, family, function in uses:
        method, own = options.method, _names(options.method)
        drawing = _of_drawing(replays(method, options.keywords), Family(family, function))
        names.setdefault(method, {"replay"} if method == "random" else set())
        names[method].update(unused if own is None else own, drawing)
    known = sorted(set().union(*names.values()))
    for_study = {method for method in names if method in OURS and OURS[method].for_study}
    lasting = [name for method in names.keys() - for_study for name in names[method]]
    for name in sorted(unused.difference(known)):
        advice = suggestion(name, known) if known else "Options are keyword arguments of your own method."
        if name in _OF_DRAWING:
            advice = "It is for the online policies, on a family without a log."
        elif owners := [method for method in OURS if name in option_defaults(method)]:
            advice = f"It is for {' and '.join(owners)}."
        elif for_study and nearest(name, lasting) is None:
            warn(f"{PREFIX}{name} is ignored: no method of this sweep takes it. {advice}")
            continue
        raise InputError(f"{PREFIX}{name}: no method of this sweep takes that option. {advice}")


def _of_drawing(replayed: bool, family: Family) -> tuple[str, ...]:
    return _OF_DRAWING if replayed and (family.function or not families.has_log(family.name)) else ()


def _names(method: str) -> list[str] | None:
    """Return a method's own options, or None if it takes any."""
    if method in OURS:
        return list(option_defaults(method))
    parameters = user_code.signature(method).parameters.values()
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    positional = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    usual = positional[: 2 if is_policy_class(user_code.load(method)) else 3]
    by_name = (each for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY))
    return [each.name for each in by_name if each not in usual]
