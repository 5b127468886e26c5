"""What the reductions left, beside the bounds of Corollary 2, and that they kept the optimum."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from homnc_core.methods import METHODS
from pipeline.analysis.exhibits import Axis, Cell, Figure, Plot, Points, Section, Series, Stroke, Table, shown
from pipeline.analysis.rows.frame import Floats, Frame
from pipeline.analysis.rows.runs import AXES

MERGING_ALL_TWINS = ("twins", "all")
_LEVELS = (*MERGING_ALL_TWINS, "cover")
# Past this exponent the bounds exceed any number of caches, and need not be computed.
_HUGE = 200
_MOST_DOTS = 300


def by_users(users: Floats) -> Floats:
    """Return 2^U."""
    return 2.0 ** np.minimum(users, _HUGE)


def by_cover(cover: Floats) -> Floats:
    """Return 2p + 2^(2p)."""
    return 2 * cover + 2.0 ** np.minimum(2 * cover, _HUGE)


def reduced(runs: Frame) -> Frame:
    """Return the runs whose method was given a reduced instance."""
    methods = tuple(name for name, method in METHODS.items() if method.takes_reductions)
    return runs.only(method=methods, reductions=_LEVELS).known("reduced_caches", "instance_id")


def section(runs: Frame) -> Section:
    instances = reduced(runs).once_each("instance_id", "reductions")
    exhibits: list[Table | Figure] = []
    if (instances.numbers("reduced_caches") < instances.numbers("caches")).any():
        exhibits += [figure(instances), _table(instances)]
    lead = (
        "Merging twins leaves at most 2^U caches. Merging them only outside a vertex cover leaves at most "
        "2p + 2^(2p), with p = vc(G)."
    )
    return Section("reductions", "What the reductions left", lead, [*exhibits, _agreement(runs)])


def figure(instances: Frame) -> Figure:
    """Plot the caches left against those given, and against each bound that is below them somewhere."""
    panels = [
        _plot(instances, "caches", "all are left", lambda caches: caches, always=True),
        _plot(instances.only(reductions=MERGING_ALL_TWINS), "users", "2^U", by_users),
        _plot(instances, "vertex_cover", "2p + 2^(2p)", by_cover),
    ]
    caption = (
        "Caches left by the reductions. A bound is shown with the instances on which it is at most 16 "
        "times the largest C."
    )
    return Figure("reductions", caption, [plot for plot in panels if plot])


def _plot(
    instances: Frame, parameter: str, name: str, bound: Callable[[Floats], Floats], always: bool = False
) -> Plot | None:
    caches, limit = instances.numbers("caches"), bound(instances.numbers(parameter))
    if not always and not (limit < caches).any():
        return None
    near = instances.where(limit <= 16 * caches.max())
    series = list(_dots(near, parameter))
    x = np.array(near.distinct(parameter), dtype=float)
    series.append(Series(name, Points.exactly(x, bound(x)), stroke=Stroke.BOUND))
    return Plot(Axis(AXES[parameter], logarithmic=always), Axis("caches left"), series)


def _dots(instances: Frame, parameter: str) -> Iterator[Series]:
    for level in instances.split("reductions"):
        distinct = level.once_each(parameter, "reduced_caches")
        some = distinct.where(np.arange(0, len(distinct), len(distinct) // _MOST_DOTS + 1))
        points = Points.exactly(some.numbers(parameter), some.numbers("reduced_caches"))
        name = level.first("reductions")
        yield Series(f"reductions={name}", points, stroke=Stroke.DOTS, style=_LEVELS.index(name))


def _table(instances: Frame) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for some in instances.split("cohort", "reductions"):
        names = [name for kind in ("caches", "users", "contents") for name in (kind, f"reduced_{kind}")]
        sizes = [_lower_median(some, name) for name in names]
        users, cover = _lower_median(some, "users") or 0, _lower_median(some, "vertex_cover") or 0
        first = _power(users) if some.first("reductions") in MERGING_ALL_TWINS else None
        bounds = first, _power(2 * cover, plus=2 * cover)
        what = some.first("cohort"), some.first("reductions")
        rows.append((*what, len(some), *sizes[:2], *bounds, *sizes[2:]))
    header = ("family", "reductions", "instances", "caches", "caches left", "2^U", "2p + 2^(2p)")
    more = ("users", "users left", "contents", "contents left")
    caption = "Medians over the instances, before and after, and the bounds on the caches left."
    return Table("reductions", caption, header + more, rows)


def _agreement(runs: Frame) -> Table:
    """Compare the optima of instances that were proven under several reductions. A `wrong` run disagrees."""
    claims = runs.only(status=("optimal", "wrong")).known("instance_id", "upper_bound", "reduced_caches")
    levels, values = defaultdict(set), defaultdict(set)
    for key, level, value in claims.records("instance_id", "reductions", "value"):
        levels[key].add(level)
        values[key].add(value)
    compared = claims.only(instance_id=tuple(key for key in levels if len(levels[key]) > 1))
    rows: list[tuple[Cell, ...]] = []
    for some in compared.once_each("instance_id", "variant").split("cohort", "variant"):
        same = sum(len(values[key]) == 1 for key in some.only(status="optimal").cells("instance_id"))
        sizes = [float(some.numbers(name).mean()) for name in ("caches", "reduced_caches")]
        rows.append((some.first("cohort"), some.first("variant"), len(some), same, *sizes))
    caption = (
        "The instances that were proven under several reductions: how often a method found exactly the "
        "optimum of all the others, and the mean numbers of caches."
    )
    header = ("family", "method", "instances", "same optimum", "caches", "caches left")
    return Table("agreement", caption, header, rows)


def _lower_median(instances: Frame, name: str) -> int | None:
    values = np.sort(instances.known(name).numbers(name))
    return int(values[(len(values) - 1) // 2]) if len(values) else None


def _power(exponent: int, plus: int = 0) -> str:
    return shown(2**exponent + plus) if exponent < 30 else f"{'> ' if plus else ''}2^{exponent}"
