"""The methods, each a module with `solve(problem, task) -> Outcome`, and what each is like."""

import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from homnc_core.errors import InputError, InputWarning, suggestion
from homnc_core.methods import option_values
from homnc_core.methods.options import Options
from homnc_core.methods.policy_options import Leader, QLru

if TYPE_CHECKING:
    from homnc_core.methods.contract import Outcome, Task
    from homnc_core.problem import Problem

BACKENDS = ("highs", "cbc", "scip")
REDUCTIONS = ("all", "twins", "cover", "none")
_PYTHON_MIP = ("highs", "cbc")


@dataclass(frozen=True)
class Method:
    """An `exact` method proves a bound. `backends` are the solvers that it can use, if it uses any.

    One that `logs_proof` can write what a certificate is made from. `starts_with` is the method that it
    runs first, if that is another. One that `takes_gains` reads them itself, unreduced, and one that
    refuses sizes says why it `needs_equal_sizes`. `options` is a frozen dataclass with its options, as
    `option_values` describes it. Where those are `for_study`, a release may drop one.
    """

    summary: str
    exact: bool
    backends: tuple[str, ...] = ()
    takes_reductions: bool = True
    logs_proof: bool = False
    starts_with: str | None = None
    takes_gains: bool = False
    needs_equal_sizes: str | None = None
    options: type | None = None
    for_study: bool = False


_PRICED = Method(
    "the pattern IP, with nearly all columns ruled out by prices",
    exact=True,
    backends=_PYTHON_MIP,
    logs_proof=True,
    options=Options,
    for_study=True,
)
METHODS = {
    "auto": replace(_PRICED, summary="priced, or compact where pricing is too hard", starts_with="priced"),
    "priced": _PRICED,
    "pattern": Method(
        "the paper's integer program, exactly as written",
        exact=True,
        backends=_PYTHON_MIP,
        needs_equal_sizes="the paper's program counts a cache's contents",
    ),
    "compact": Method("the textbook integer program", exact=True, backends=BACKENDS, takes_gains=True),
    "nfold": Method(
        "the fixed-parameter algorithm of Theorem 1, with no MIP solver",
        exact=True,
        needs_equal_sizes="Theorem 1 does not hold where capacities are knapsacks",
    ),
    "dp": Method(
        "the dynamic program over capacity vectors",
        exact=True,
        needs_equal_sizes="its states count each cache's contents",
    ),
    "exhaustive": Method("plain enumeration", exact=True),
    "greedy": Method(
        "always add the best next copy: at least half of the optimum", exact=False, takes_gains=True
    ),
    "pipage": Method(
        "the rounded linear relaxation: at least 1 - 1/e of the optimum",
        exact=False,
        backends=_PYTHON_MIP,
        needs_equal_sizes="its rounding trades one content for another, which could overfill a cache",
    ),
    "popular": Method(
        "each cache stores what its own users want most",
        exact=False,
        takes_reductions=False,
        takes_gains=True,
    ),
    "random": Method(
        "each cache stores contents at random", exact=False, takes_reductions=False, takes_gains=True
    ),
}

# These have no allocation, so only a sweep runs them. Their code is in `homnc_core.online`.
POLICIES = {
    "lru_all": Method("every cache in reach refreshes or inserts the content", exact=False),
    "lru_one": Method("one cache does: a holder, or else one at random", exact=False),
    "lfu": Method("every cache keeps what it has been asked for most often", exact=False),
    "fifo": Method("every cache in reach inserts the content, and evicts its oldest", exact=False),
    "random_eviction": Method("as fifo, but it evicts at random", exact=False),
    "qlru": Method("as lru_all, but a cache inserts with the chance q", exact=False, options=QLru),
    "belady": Method("every cache keeps what it will be asked for soonest", exact=False),
    "leader": Method("the optimum of the requests so far, for a period", exact=False, options=Leader),
    "hindsight": Method("the best static allocation at each checkpoint", exact=False),
}
# Nor has this one.
FRACTIONAL = "fractional"
OURS = METHODS | POLICIES | {FRACTIONAL: Method("the optimum of the linear relaxation", exact=False)}


def load(name: str) -> "Callable[[Problem, Task], Outcome]":
    """Import a method only when it is used: most bring kernels or a solver with them."""
    return import_module(f"{__name__}.{name}").solve


def option_defaults(name: str) -> dict[str, Any]:
    """Return the options of one of our methods or policies."""
    record = OURS[name].options
    return {} if record is None else {each.name: each.default for each in fields(record)}


def changed_options(name: str, given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Check options for one of our methods or policies, and return those that are not at their defaults."""
    method, known = OURS[name], option_defaults(name)
    for option in given:
        if option not in known:
            advice = suggestion(str(option), known) if known else "It has none."
            if not method.for_study:
                raise InputError(f"{name} has no option {option!r}. {advice}")
            warnings.warn(f"{name} has no option {option!r}, so it is ignored. {advice}", InputWarning, 2)
    return option_values.changed(method.options, given, prefix) if method.options and given else {}


def policy_refused(name: str) -> InputError:
    return InputError(
        f"{name} is an online policy, and has no allocation to return. Replay it in a sweep: "
        f"homnc run family=files family.path=INSTANCE method={name}"
    )


def validate(method: object, backend: str = "highs", reductions: str = "all", online: bool = False) -> None:
    """Refuse unknown names and combinations, without importing a method. `online` admits all of a sweep's."""
    names = list(OURS if online else METHODS)
    if method == FRACTIONAL and not online:
        raise InputError(
            "fractional gives a bound, and has no allocation to return. Get the bound from a sweep: "
            "homnc run family=files family.path=INSTANCE method=fractional"
        )
    if isinstance(method, str) and method in POLICIES and not online:
        raise policy_refused(method)
    if not callable(method) and not (isinstance(method, str) and (method in names or "." in method)):
        own = "Name your own as module.function."
        raise InputError(f"There is no method {method!r}. {suggestion(str(method), names)} {own}")
    for kind, name, known in (
        ("backend", backend, BACKENDS),
        ("choice of reductions", reductions, REDUCTIONS),
    ):
        if name not in known:
            raise InputError(f"There is no {kind} {name!r}. {suggestion(str(name), known)}")
    usable = METHODS[method].backends if isinstance(method, str) and method in METHODS else ()
    if usable and backend not in usable:
        others = " and ".join(name for name, each in METHODS.items() if backend in each.backends)
        raise InputError(
            f"The backend {backend} is for the method {others} only. Use {' or '.join(usable)} with {method}."
        )
    if backend == "scip" and "pyscipopt" not in sys.modules and find_spec("pyscipopt") is None:
        raise InputError(
            "The backend scip is not installed. Install homnc with its extra: pip install '.[scip]'"
        )
