"""`plot`: the figure of `homnc plot`, to change and save."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from homnc_core.errors import InputError
from pipeline.analysis.plot import Query, curves
from pipeline.analysis.rendering import drawing, style
from pipeline.analysis.rows.keys import written
from pipeline.analysis.sections import means


def plot(
    *folders: str | os.PathLike[str],
    x: str,
    y: str = "hit_ratio",
    by: str | Iterable[str] | None = None,
    where: Mapping[str, Any] | str | Iterable[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw one column of the sweeps' rows against a setting, as `homnc plot` does, and return the figure.

    `where` is a dictionary such as `{"family.zipf": 0.8, "method": ["auto", "greedy"]}`, or the command's
    `KEY=VALUE` words. With `ax`, it draws on those axes and returns their figure. Each series is a line with
    its label. Raises ValueError for what the command refuses.
    """
    if not folders or not all(isinstance(folder, str | os.PathLike) for folder in folders):
        raise InputError("plot takes the folders of sweeps, as in plot('results/mine', x='family.caches').")
    if isinstance(where, Mapping):
        where = [f"{key}={','.join(map(_word, _several(value)))}" for key, value in where.items()]
    found, methods = curves(Query(list(map(Path, folders)), x, y, _several(by or ()), _several(where or ())))
    if ax is None:
        with style.applied():
            return drawing.standalone(means.plot(found), methods)
    drawing.onto(ax, means.plot(found), methods)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _word(value: Any) -> str:
    """NumPy's numbers have an `item`."""
    return written(value.item() if hasattr(value, "item") else value)
