"""From sweeps' folders to one figure or table, and its numbers."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from homnc_core.errors import InputError, InputWarning
from homnc_core.formats.disk.atomic import check_writable, replacing
from pipeline.analysis.exhibits import Axis, Plot, listed
from pipeline.analysis.rendering import drawing, style, typesetting
from pipeline.analysis.rows import keys
from pipeline.analysis.rows.frame import Floats, Frame
from pipeline.analysis.rows.runs import by_style, of_sweeps, options_of, settings_of
from pipeline.analysis.rows.selection import selected
from pipeline.analysis.sections import means, outcomes, over_time
from pipeline.release import layout
from pipeline.spec import OPTION_PREFIX
from pipeline.store import Results

_MOST_CURVES, _MOST_CATEGORIES = 24, 40
_TABLES = {"tex": typesetting.as_latex, "md": typesetting.as_markdown}


@dataclass(frozen=True)
class Query:
    """What to draw, in the user's words."""

    folders: Sequence[Path]
    x: str
    y: str
    by: Sequence[str]
    where: Sequence[str]


@dataclass(frozen=True)
class Look:
    """How to draw it. `labels` are SERIES=TEXT, `size` is in inches, and `log` names axes."""

    labels: Sequence[str] = ()
    xlabel: str | None = None
    ylabel: str | None = None
    size: tuple[float, float] | None = None
    log: Sequence[str] = ()
    style: str | None = None


def write(query: Query, look: Look, out: Path) -> tuple[Path, list[str]]:
    """Write the figure or table, and its numbers beside it. Return that file, and sentences for a caption."""
    kind, numbers = _checked(out), out.with_suffix(".csv")
    found, methods = curves(query, drawn=kind not in _TABLES)
    found = _labelled(found, look.labels)
    plot = _with_axes(means.plot(found), look)
    remarks = found.remarks
    if kind in _TABLES:
        crossed = means.crossed(found, plot.x, plot.y)
        content, remarks = _TABLES[kind](crossed).encode(), [crossed.caption, *remarks]
    else:
        content = _picture(plot, methods, look, kind)
    table = typesetting.as_csv(means.table(found, out.stem)).encode()
    with replacing(numbers) as numbers_draft:
        numbers_draft.write_bytes(table)
        with replacing(out) as draft:
            draft.write_bytes(content)
    return numbers, remarks


def curves(query: Query, drawn: bool = True) -> tuple[means.Means, list[str]]:
    """Return the curves, and the methods in the order of their styles. Warn of what is left out."""
    sweeps = [Results(folder) for folder in {folder.resolve(): folder for folder in query.folders}.values()]
    every = of_sweeps(sweeps, "plot")
    names = list(dict.fromkeys(name for sweep in sweeps for name in sweep.rows.column_names))
    runs, lost = _chosen(every, query.where, names)
    found = _series(runs, every, query, names)
    if drawn:
        _refuse_unreadable(found, runs, query.x)
    pending = sum(sweep.pending for sweep in sweeps)
    general = outcomes.warnings(runs, pending, timings=found.y.endswith("seconds"))
    for warning in [*general, *lost, *found.warnings, *_advice(found, runs, query.x, drawn)]:
        warnings.warn(warning, InputWarning, stacklevel=3)
    return found, by_style(every)


def _series(runs: Frame, every: Frame, query: Query, names: list[str]) -> means.Means:
    """Turn the chosen rows into curves. `names` are the columns that the query may mean."""
    y = keys.column_of(query.y, names, "--y", True)
    by_keys = ",".join(query.by or ["method"]).split(",")
    by = [keys.column_of(key, names, "--by") for key in dict.fromkeys(by_keys)]
    if not np.isfinite(runs.numbers(keys.as_used(runs, y))).any():
        hint = " It needs a run of an exact method on the same instances." * (y == "shortfall")
        hint += " It needs method=hindsight on the same requests as the policies." * (y == "regret")
        raise InputError(f"--y {query.y}: none of these runs has a number in that column.{hint}")
    if query.x == "time" and not {"family_time", "option_time"} & set(names):
        found = over_time.compute(runs, every, y, by)
    else:
        found = means.compute(runs, keys.column_of(query.x, names, "--x", True), keys.as_used(runs, y), by)
    if not found.curves:
        raise InputError(f"--x {query.x}: none of the runs with a {found.y} has a value for it.")
    return found


def _labelled(found: means.Means, labels: Sequence[str]) -> means.Means:
    """Apply each SERIES=TEXT. SERIES is a curve's name or label, or a part of it, such as its method."""
    known = {text for curve in found.curves for text in (curve.name, curve.label)}
    known |= {part for text in known for part in re.split(r", | \(|\)", text) if part}
    texts = {}
    for label in labels:
        # Both sides may hold an equals sign.
        if not (fitting := [series for series in known if label.startswith(f"{series}=")]):
            some = listed([repr(curve.name) for curve in found.curves])
            raise InputError(f"--label {label}: write it as SERIES=TEXT. The series are {some}.")
        series = max(fitting, key=len)
        texts[series] = label.removeprefix(f"{series}=")
    if not texts:
        return found
    choices = "|".join(map(re.escape, sorted(texts, key=len, reverse=True)))
    pattern = re.compile(rf"(?:^|(?<=, )|(?<=\())(?:{choices})(?=$|, | \(|\))")

    def relabelled(curve: means.Curve) -> means.Curve:
        if curve.name in texts:
            return replace(curve, label=texts[curve.name], chosen=True)
        fuller = max(curve.label, curve.name, key=lambda text: len(pattern.findall(text)))
        label, changes = pattern.subn(lambda match: texts[match.group()], fuller)
        return replace(curve, label=label, chosen=True) if changes else curve

    return replace(found, curves=list(map(relabelled, found.curves)))


def _with_axes(plot: Plot, look: Look) -> Plot:
    def changed(which: str, axis: Axis, label: str | None, values: list[Floats]) -> Axis:
        if which in look.log:
            numbers = np.concatenate(values)
            if axis.categories or (numbers < 0).any() or not (numbers > 0).any():
                raise InputError(f"--log {which}: that needs numbers, some above zero and none below.")
        return replace(axis, label=axis.label if label is None else label, forced=which in look.log)

    x = changed("x", plot.x, look.xlabel, [one.points.x for one in plot.series])
    y = changed("y", plot.y, look.ylabel, [one.points.y for one in plot.series])
    return replace(plot, x=x, y=y)


def _picture(plot: Plot, methods: list[str], look: Look, kind: str) -> bytes:
    own = style.read(look.style) if look.style else {}
    try:
        with style.applied(own):
            warnings.filterwarnings("error", "constrained_layout not applied")
            figure = drawing.standalone(plot, methods, look.size or own.get("figure.figsize"))
            return style.saved(figure, kind)
    except UserWarning:
        raise InputError(
            "The labels and the legend leave no room for the curves. Give a larger --size."
        ) from None
    except (ValueError, RuntimeError, OSError) as error:
        if not own:
            raise
        raise InputError(f"--style {look.style}: Matplotlib cannot draw the figure in it. {error}") from None


def _chosen(runs: Frame, where: Sequence[str], names: list[str]) -> tuple[Frame, list[str]]:
    """Apply the conditions. One on an option also drops the methods to compare with, so say that."""
    lost = []
    for condition in sorted(where, key=lambda one: _is_on_an_option(one, names)):
        before, runs = runs, selected(runs, condition, names)
        if _is_on_an_option(condition, names):
            column = keys.column_of(condition.partition("=")[0].strip(), names, "--where")
            kept = {*before.known(column).distinct("method"), *runs.distinct("method")}
            if lacking := [method for method in before.distinct("method") if method not in kept]:
                lost.append(
                    f"Left out: {listed(lacking)}, with no {keys.key_of(column)}. "
                    f"--where {condition},null keeps such methods."
                )
    return runs, lost


def _is_on_an_option(condition: str, names: list[str]) -> bool:
    key, equals, _ = condition.partition("=")
    return bool(equals) and keys.column_of(key.strip(), names, "--where").startswith(OPTION_PREFIX)


def _checked(out: Path) -> str:
    if (kind := out.suffix.lower().removeprefix(".")) not in (*drawing.KINDS, *_TABLES):
        raise InputError(
            f"--out {out}: give a name that ends in .pdf, .svg or .png, or .tex or .md for a table."
        )
    layout.require_outside(out)
    check_writable(out)
    check_writable(numbers := out.with_suffix(".csv"))
    if numbers.is_file() and not _holds_a_figures_numbers(numbers):
        raise InputError(
            f"--out {out}: the figure's numbers would replace {numbers}, which holds something else. "
            "Give the figure another name."
        )
    return kind


def _holds_a_figures_numbers(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(100).rstrip("\n") in ("", ",".join(means.HEADER))


def _refuse_unreadable(found: means.Means, runs: Frame, x: str) -> None:
    if len(found.curves) > _MOST_CURVES:
        single = f"--x {x} has only one value here. " * (len(found.values) == 1)
        raise InputError(
            f"{single}These runs would make {len(found.curves)} curves, since runs that differ are never "
            f"averaged. Choose some with --where KEY=VALUE. They differ in {_varying(runs, found.x)}."
        )
    if len(found.values) > _MOST_CATEGORIES and not isinstance(found.values[0], int | float):
        raise InputError(
            f"--x {x} has {len(found.values):,} values that are not numbers, too many for an axis. "
            "Choose some with --where KEY=VALUE,VALUE."
        )


def _advice(found: means.Means, runs: Frame, x: str, drawn: bool) -> Iterator[str]:
    """Say what would make a poor figure better."""
    others = _varying(runs, found.x)
    if len(found.values) == 1:
        yield f"--x {x} has only one value here." + f" The runs differ in {others}." * bool(others)
    elif drawn and len(found.curves) > style.COLOURS:
        yield (
            f"{len(found.curves)} curves are hard to tell apart. Choose some with --where KEY=VALUE. "
            f"The runs differ in {others}."
        )
    if max(curve.runs.max() for curve in found.curves) == 2:
        yield "A 95% interval from two runs is very wide. Sweep more seeds, as with 'seed=range(10)'."


def _varying(runs: Frame, x: str) -> str:
    options = [name for name in options_of(runs) if len(runs.distinct(name)) > 1]
    settings = runs.varying(["family", *settings_of(runs), "method"])
    return listed([keys.key_of(name) for name in (*settings, *options) if name != x][:8])
