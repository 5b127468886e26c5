"""What a report is made of. Sections hold plain data; drawing and typesetting come later."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

Cell = str | int | float | None
_MOST_STEPS = 200


@dataclass(frozen=True)
class Table:
    """The page leaves out the `idle` columns, which say nothing here. The table's files have all."""

    name: str
    caption: str
    header: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]
    idle: tuple[str, ...] = ()


@dataclass(frozen=True)
class Points:
    """Where `at_least` is set, `y` is only a lower bound."""

    x: Floats = field(default_factory=lambda: np.empty(0))
    y: Floats = field(default_factory=lambda: np.empty(0))
    at_least: Flags = field(default_factory=lambda: np.empty(0, bool))

    @classmethod
    def exactly(cls, x: Floats, y: Floats) -> "Points":
        return cls(x, y, np.zeros(len(x), bool))


class Stroke(Enum):
    CURVE = auto()
    STEPS = auto()
    DOTS = auto()
    BOUND = auto()
    BARS = auto()
    KEY = auto()  # The mark of a lower bound: in the legend, and along the x axis at each point.


@dataclass(frozen=True)
class Series:
    """The points to draw, and a sample of the runs behind them, or a `band` from low to high.

    `style` numbers a fixed colour, mark and dash. Without one, the series has the style of its `method`.
    A label that is `chosen` by the user is never shortened.
    """

    label: str
    points: Points
    sample: Points = field(default_factory=Points)
    stroke: Stroke = Stroke.CURVE
    style: int | None = None
    band: tuple[Floats, Floats] | None = None
    method: str | None = None
    chosen: bool = False

    @classmethod
    def cumulative(cls, label: str, values: Floats, start: float, end: float) -> "Series":
        """Return the share of the values that are at most x, at some of them and at both ends."""
        finite = np.sort(values[np.isfinite(values)])
        x = np.unique([start, *finite[:: len(finite) // _MOST_STEPS + 1], *finite[-1:], end])
        shares = finite.searchsorted(x, side="right") / len(values)
        return cls(label, Points.exactly(x, shares), stroke=Stroke.STEPS)


@dataclass(frozen=True)
class Axis:
    """A logarithmic axis falls back to a linear one where its values span little, unless it is `forced`.

    A `swept` axis has its ticks at the values, where they fit. `categories` name the values 0, 1, ...
    """

    label: str
    logarithmic: bool = True
    limits: tuple[float, float] | None = None
    swept: bool = False
    percent: bool = False
    categories: tuple[str, ...] = ()
    forced: bool = False


@dataclass(frozen=True)
class Plot:
    """`name` tells its files from those of the figure's other panels. `numbers` are saved beside it."""

    x: Axis
    y: Axis
    series: list[Series]
    title: str = ""
    name: str | None = None
    numbers: Table | None = None


@dataclass(frozen=True)
class HeatMap:
    """Seconds by row `y` and column `x`: NaN where nothing ran, infinite where most runs gave no time."""

    x_label: str
    y_label: str
    x: Floats
    y: Floats
    seconds: Floats
    at_least: Flags
    scale: tuple[float, float]
    title: str


@dataclass(frozen=True)
class Figure:
    """The page folds a `minor` figure away."""

    name: str
    caption: str
    panels: Sequence[Plot | HeatMap]
    minor: bool = False


@dataclass
class Section:
    """A heading, a sentence or two on how to read it, and those of the exhibits that are not empty."""

    name: str
    title: str
    lead: str
    exhibits: Sequence[Table | Figure]
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.exhibits = [one for one in self.exhibits if (one.rows if isinstance(one, Table) else one.panels)]


def shown(cell: Cell) -> str:
    """Return a cell as people read it: three significant digits, and a dash for what is unknown."""
    if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
        return "–"
    if isinstance(cell, str):
        return "".join(letter if letter.isprintable() else " " for letter in cell)
    if isinstance(cell, int) or abs(cell) >= 100:
        return f"{cell:,.0f}" if abs(cell) < 1e12 else f"{cell:.2e}"
    return f"{cell:.3g}"


def listed(things: Iterable[object]) -> str:
    words = list(map(str, things))
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
