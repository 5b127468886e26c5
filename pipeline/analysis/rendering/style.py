"""Matplotlib's settings for our figures, and a user's on top of them."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from homnc_core.errors import InputError, suggestion

FONT_SIZE = 8
# Black, Okabe and Ito's colours without their yellow, four of Paul Tol's, and a brown.
_COLOURS = (
    *("#222222", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#882255", "#999933", "#332288", "#44AA99", "#8C510A"),
)
COLOURS = len(_COLOURS)
PENS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=_COLOURS),
    "lines.linewidth": 1.2,
    "lines.markersize": 3.8,
    "text.parse_math": False,
}
# Publishers refuse Type 3 fonts.
SAVING: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "homnc",
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
}
_UNDATED = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
}
_FRAME = {
    "font.size": FONT_SIZE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.frameon": False,
}
_RELATIVE_SIZES = {
    "xtick.labelsize": 7.5 / 8,
    "ytick.labelsize": 7.5 / 8,
    "legend.fontsize": 7 / 8,
    "legend.title_fontsize": 7 / 8,
}


def read(name: str) -> dict[Any, Any]:
    """Return the settings of a style file, or of a style that Matplotlib ships."""
    path = Path(name).expanduser()
    if not path.is_file():
        if name in mpl.style.library:
            return dict(mpl.style.library[name])
        raise InputError(f"--style {name}: there is no such file. {suggestion(name, mpl.style.available)}")
    try:
        settings = dict(mpl.rc_params_from_file(path, fail_on_error=True, use_default_template=False))
    except (OSError, ValueError) as error:
        raise InputError(f"--style {name} is not a style that Matplotlib reads: {error}") from None
    if not settings:
        raise InputError(f"--style {name} sets nothing. Write lines such as 'font.size: 9'.")
    return settings


@contextmanager
def applied(own: dict[str, Any] | None = None) -> Iterator[None]:
    """Draw in our style, whatever the process has set, with the user's `own` settings in place of ours."""
    own = own or {}
    size = own.get("font.size", FONT_SIZE)
    sizes = {name: share * size for name, share in _RELATIVE_SIZES.items()}
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.style.use(PENS | SAVING | _FRAME | sizes | own)
        warnings.filterwarnings("ignore", "Glyph")
        yield


def saved(figure: Figure, kind: str) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=kind, metadata=_UNDATED[kind])
    return buffer.getvalue()
