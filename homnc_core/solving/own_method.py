"""Users' own methods: `f(instance, seed, time_limit) -> allocation`."""

import inspect
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from numbers import Integral
from typing import Any

from homnc_core.budget import Budget, now
from homnc_core.checker import check
from homnc_core.errors import InputError, WrongAnswerError, suggestion
from homnc_core.instance import Instance
from homnc_core.methods import policy_refused
from homnc_core.policy import Policy, is_policy_class
from homnc_core.solution import Solution, Statistics, Stopped

OwnMethod = Callable[[Instance, int, float | None], Any]


def find(name: str) -> Callable[..., Any]:
    """Import the method, policy or family that `module.function` names."""
    module_name, _, function_name = name.rpartition(".")
    if not module_name or not all(word.isidentifier() for word in name.split(".")):
        raise InputError(f"{name!r} is not the name of a function. Write it as my_module.my_function.")
    try:
        module = import_module(module_name)
    except ModuleNotFoundError as error:
        advice = "Put its folder on PYTHONPATH, or name it with --config-dir."
        if not f"{module_name}.".startswith(f"{error.name}."):
            advice = f"{module_name} imports it. Install it, or correct that import."
        raise InputError(f"{name}: there is no module {error.name!r}. {advice}") from error
    if callable(function := getattr(module, function_name, None)):
        return function
    if module_name.partition(".")[0] in {*sys.stdlib_module_names, "pipeline", "homnc_core"}:
        raise InputError(f"{name}: the name {module_name!r} is taken by an installed module. Rename yours.")
    public = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
    advice = suggestion(function_name, public)
    raise InputError(f"{name}: {module_name} has no function {function_name!r}. {advice}")


def require_signature(function: Callable[..., Any], name: str, options: Iterable[str] = ()) -> None:
    """Refuse a function that cannot be called as a method, or a class as a policy, with those options."""
    usual = ["caches", "seed"] if is_policy_class(function) else ["instance", "seed", "time_limit"]
    if is_policy_class(function) and function.request is Policy.request:
        raise InputError(f"method={name} needs a method request(self, user, content).")
    try:
        inspect.signature(function).bind(*usual, **dict.fromkeys(options))
    except TypeError as error:
        raise InputError(
            f"method={name} must take ({', '.join(usual)}). Any further argument needs a default, "
            f"or a value from --option NAME=VALUE, in a sweep options.NAME=VALUE: {error}."
        ) from None
    except ValueError:  # A compiled function may have no signature.
        pass


def run(
    method: str | OwnMethod, instance: Instance, seed: int, budget: Budget, options: Mapping[str, Any]
) -> Solution:
    """Call the method on the instance as given, and judge what it returns."""
    function = find(method) if isinstance(method, str) else method
    name = method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
    if is_policy_class(function):
        raise policy_refused(name)
    require_signature(function, name, options)
    started = now()
    time_limit = budget.remaining if math.isfinite(budget.remaining) else None
    returned = function(instance, seed, time_limit, **options)
    seconds, stopped = now() - started, budget.stopped
    allocation = _allocation(returned, name)
    verdict = check(instance, allocation)
    if not verdict.ok or verdict.value is None:
        raise WrongAnswerError(f"{name} returned an allocation that is not valid: {verdict.faults[0]}")
    if verdict.unknown_copies:
        unknown = min(set[str]().union(*allocation.values()).difference(instance.contents))
        raise WrongAnswerError(f"{name} returned {unknown!r}, which is not a content of the instance.")
    return Solution(
        stopped=stopped or Stopped.FINISHED,
        value=verdict.value,
        allocation={cache: allocation.get(cache, []) for cache in instance.caches},
        method=name,
        finished_by=name,
        seconds=seconds,
        _statistics=Statistics(method_seconds=seconds),
    )


def _allocation(returned: Any, method: str) -> dict[str, list[str]]:
    def name(value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | Integral):
            raise WrongAnswerError(f"{method} returned {value!r} where a name belongs: names are text.")
        return str(value)

    if not isinstance(returned, Mapping) or any(
        isinstance(contents, str) or not hasattr(contents, "__iter__") for contents in returned.values()
    ):
        raise WrongAnswerError(f"{method} must return a dict from cache names to lists of content names.")
    return {name(cache): [name(content) for content in contents] for cache, contents in returned.items()}
