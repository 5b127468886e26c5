"""The page's three charts, as SVG. They hold no name that a user wrote."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from pipeline.analysis.placement.explanation import Explanation
from pipeline.analysis.placement.service import Indices
from pipeline.analysis.rendering import style

_BLUE, _GREY = "#0072B2", "#59636e"
_BARS, _STEPS = 20, 240
# Above this, the long tail of single copies would vanish on a linear axis.
_MOST_LINEAR_COPIES = 30
# The powers of ten on a long axis are formulas.
_STYLE = {"font.size": 9, "axes.grid.axis": "y", "svg.fonttype": "path", "text.parse_math": True}


def render(draw: Callable[[Axes, Explanation], None], found: Explanation) -> bytes:
    with style.applied(_STYLE):
        figure = Figure((4.2, 2.7))
        draw(figure.add_axes((0.16, 0.17, 0.78, 0.79)), found)
        return style.saved(figure, "svg")


def hit_ratios(axes: Axes, found: Explanation) -> None:
    ratios = found.service.user_hit_ratio[found.asking].round(9).clip(0, 1)
    edges = np.arange(_BARS + 1) / _BARS
    axes.bar(edges[:-1] + 0.5 / _BARS, np.histogram(ratios, edges)[0], 0.9 / _BARS, color=_BLUE)
    axes.set(xlabel="hit ratio", ylabel="users", xlim=(0, 1))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def copies(axes: Axes, found: Explanation) -> None:
    """Where ranks are too close to tell apart, a step has their mean, and a band their most."""
    by_rank, edges = found.copies[found.ranking], _edges(found)
    most = np.maximum.reduceat(by_rank, edges[:-1])
    mean = np.add.reduceat(by_rank, edges[:-1]) / np.diff(edges)
    axes.stairs(most, edges + 0.5, fill=True, color="#b9d9ec", label="most among close ranks")
    axes.stairs(mean, edges + 0.5, fill=True, color=_BLUE, label="mean")
    if (most > mean).any():
        axes.legend(loc="upper right", ncols=2, borderaxespad=0)
    if most.max() > _MOST_LINEAR_COPIES:
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.set(ylabel="copies", ylim=(0, most.max() * 2.5))
        axes.yaxis.set_major_formatter("{x:,.0f}")
    else:
        axes.set(ylabel="copies", ylim=(0, max(most.max(), 1) * 1.25))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    _rank_axis(axes, len(by_rank))


def cumulative(axes: Axes, found: Explanation) -> None:
    ranks, service = _edges(found)[1:], found.service
    for shares, label, colour, dashes in (
        (service.content_share, "requests", _GREY, "--"),
        (service.content_hits, "hits", _BLUE, "-"),
    ):
        sums = shares[found.ranking].cumsum()[ranks - 1]
        axes.plot(ranks, sums, dashes, color=colour, label=label, marker="o" if len(ranks) <= _BARS else "")
    axes.set(ylabel="share of all requests", ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="best")
    _rank_axis(axes, ranks[-1])


def _edges(found: Explanation) -> Indices:
    """Return the bounds of groups of ranks, of about equal width on a logarithmic axis."""
    contents = len(found.ranking)
    if contents <= _STEPS:
        return np.arange(contents + 1)
    return np.unique(np.append(0, np.geomspace(1, contents, _STEPS).round().astype(np.int64)))


def _rank_axis(axes: Axes, contents: int) -> None:
    if contents > _BARS:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if contents < 10**5:
        axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set(xlabel="rank of the content, by requests", xlim=(0.5, contents + 0.5))
