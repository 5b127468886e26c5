"""Plots and heat maps as Matplotlib figures, and as SVG, PDF and PNG.

A report's panels are laid out by hand, because Matplotlib's own layout takes most of a figure's time.
"""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.text import Text

from pipeline.analysis.exhibits import HeatMap, Plot, shortened, shown
from pipeline.analysis.rendering import fonts, legend, scales, strokes, style, typesetting

KINDS = ("pdf", "svg", "png")

# In inches. One figure fills a column of a two-column paper.
_WIDTH, _PLOT_HEIGHT, _LEFT, _RIGHT, _BOTTOM, _TOP = 3.4, 1.95, 0.6, 0.16, 0.44, 0.1
_TITLE, _LINE, _LETTER = 0.2, 0.13, 0.062
# The share of a user's axes that a legend may span.
_INSIDE = 0.7


class _PaperFigure(Figure):
    """Keeps the settings that Matplotlib reads only on saving, and shows itself in a notebook."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._saving = {name: mpl.rcParams[name] for name in style.SAVING}

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with mpl.rc_context(self._saving):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=150)
        return buffer.getvalue()


def render(
    panel: Plot | HeatMap, methods: Sequence[str], kinds: Sequence[str] = ("svg", "pdf")
) -> dict[str, bytes]:
    """Return a report's panel as each kind of file. A series named in `methods` keeps its style."""
    with style.applied():
        figure = _panel(panel, methods) if isinstance(panel, Plot) else _heat_map(panel)
        files = {kind: style.saved(figure, kind) for kind in kinds if kind != "pdf"}
        if "pdf" in kinds:
            fonts.use_small(figure)
            files["pdf"] = style.saved(figure, "pdf")
        return files


def standalone(plot: Plot, methods: Sequence[str], size: Sequence[float] | None = None) -> Figure:
    """Return a figure of this size in inches, whose layout follows its fonts and any later change."""
    keys = legend.arranged(plot.series, size[0] if size else _WIDTH)
    below = _LINE * keys.lines + _LETTER * scales.turned_letters(plot.x)
    growth = mpl.rcParams["font.size"] / style.FONT_SIZE
    width, height = size or (_WIDTH, _TOP + _PLOT_HEIGHT + growth * (_BOTTOM + below))
    figure = _PaperFigure((width, height), layout="constrained")
    handles = _draw(figure.add_subplot(), plot, methods)
    figure.legend(handles, keys.labels, loc="outside lower center", **keys.layout)
    _prepare_texts(figure.findobj(Text))
    return figure


def onto(axes: Axes, plot: Plot, methods: Sequence[str]) -> None:
    """Draw on a user's axes, in the user's fonts, with the legend inside."""
    earlier = set(axes.findobj(Text))
    with mpl.rc_context(style.PENS):
        keys = legend.arranged(plot.series, _INSIDE * axes.bbox.width / axes.figure.dpi)
        axes.legend(_draw(axes, plot, methods), keys.labels, **keys.layout)
    _prepare_texts([text for text in axes.findobj(Text) if text not in earlier])


def _prepare_texts(texts: list[Text]) -> None:
    """Our own words stay as they are under TeX, and a text that the user sets later may have formulas."""
    for text in texts:
        if "$" not in text.get_text():
            text.set_parse_math(True)
            if text.get_usetex():
                text.set_text("\n".join(map(typesetting.latex, text.get_text().splitlines())))


def _draw(axes: Axes, plot: Plot, methods: Sequence[str]) -> list[Any]:
    """Draw all but the legend, and return its keys."""
    drawn = [points for series in plot.series for points in (series.points, series.sample)]
    heights = np.concatenate([points.y for points in drawn])
    ends = np.concatenate([heights, *(end for series in plot.series for end in series.band or ())])
    if plot.y.forced:  # A band that reaches zero runs off the axis.
        ends = np.concatenate([heights, ends[ends > np.nanmin(heights) / 10]])
    scales.apply(axes, "x", plot.x, np.concatenate([points.x[np.isfinite(points.y)] for points in drawn]))
    scales.apply(axes, "y", plot.y, ends)
    if plot.x.categories:
        axes.grid(False, axis="x")
    return strokes.draw(axes, plot, methods)


def _canvas(title: str, legend_lines: int = 0, turned_letters: int = 0) -> tuple[Figure, Axes]:
    ticks = _LETTER * max(turned_letters - 1, 0)
    bottom = _BOTTOM + ticks + _LINE * legend_lines + 0.04 * bool(legend_lines)
    height = bottom + _PLOT_HEIGHT + _TOP + _TITLE * bool(title)
    figure = Figure((_WIDTH, height))
    width = 1 - (_LEFT + _RIGHT) / _WIDTH
    axes = figure.add_axes((_LEFT / _WIDTH, bottom / height, width, _PLOT_HEIGHT / height))
    axes.set_title(shortened(shown(title), 40), loc="left", y=1.0, fontsize=8.5)
    axes.xaxis.set_label_coords(0.5, -(0.26 + ticks) / _PLOT_HEIGHT)
    axes.yaxis.set_label_coords(-0.46 / (_WIDTH - _LEFT - _RIGHT), 0.5)
    return figure, axes


def _name_axes(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=shortened(shown(x_label), 44), ylabel=shortened(shown(y_label), 36))


def _panel(plot: Plot, methods: Sequence[str]) -> Figure:
    keys = legend.arranged(plot.series, _WIDTH)
    figure, axes = _canvas(plot.title, keys.lines, scales.turned_letters(plot.x))
    figure.legend(_draw(axes, plot, methods), keys.labels, loc="lower center", **keys.layout)
    _name_axes(axes, plot.x.label, plot.y.label)
    return figure


def _heat_map(heat: HeatMap) -> Figure:
    figure, axes = _canvas(f"{shortened(heat.title, 30)}: time (s)")
    _name_axes(axes, heat.x_label, heat.y_label)
    axes.grid(False)
    # Each cell carries its number, so no colour bar is needed. A narrow range must not look dramatic.
    shade = LogNorm(heat.scale[0], max(heat.scale[1], 4 * heat.scale[0]))
    cells = np.ma.masked_invalid(heat.seconds)
    axes.pcolormesh(cells, norm=shade, cmap="cividis_r", edgecolor="white", linewidth=0.8)
    size = min(7.5, 41 / len(heat.x))
    for (row, column), seconds in np.ndenumerate(heat.seconds):
        if not np.isnan(seconds):
            timed = np.isfinite(seconds)
            text = ("≥" * bool(heat.at_least[row, column]) + scales.brief(seconds, 2)) if timed else "×"
            ink = "white" if timed and shade(seconds) > 0.54 else "black"
            axes.text(column + 0.5, row + 0.5, text, color=ink, fontsize=size, ha="center", va="center")
    for axis, values in ((axes.xaxis, heat.x), (axes.yaxis, heat.y)):
        axis.set_ticks(np.arange(len(values)) + 0.5, [scales.brief(value) for value in values])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure
