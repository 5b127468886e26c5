"""From sweeps' folders to a report."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from homnc_core.errors import InputError, InputWarning
from homnc_core.formats.disk.atomic import check_writable, replacing
from pipeline.analysis import claims
from pipeline.analysis.exhibits import Table, listed
from pipeline.analysis.rendering import page
from pipeline.analysis.rows.frame import Frame
from pipeline.analysis.rows.runs import SYMBOLS, Ending, by_style, of_sweeps
from pipeline.analysis.rows.slices import slices
from pipeline.analysis.sections import (
    comparison,
    fits,
    found,
    heat_maps,
    outcomes,
    quality,
    reductions,
    scaling,
    stages,
)
from pipeline.release import layout, optima
from pipeline.store import Results

PAGE = "report.html"
# Lists what the last report wrote, so that the next removes its stale files and no others.
_WRITTEN = f"{page.FOLDER}/.written"

Releases = dict[str, dict[str, optima.Entry]]


def write(folders: Sequence[Path | str]) -> Path:
    """Write one report on all the folders into the first, with its figures and tables."""
    places = list({Path(folder).resolve(): Path(folder) for folder in folders}.values())
    if layout.is_release(places[0]):
        raise InputError(
            f"{places[0]} is a release, and a report would add files to it. Name a sweep first and the "
            f"release after it, or copy its {layout.RUNS} into a new folder and name that."
        )
    sweeps = [Results(place) for place in places if not layout.is_release(place)]
    check_writable(places[0] / PAGE)
    runs = of_sweeps(sweeps, "report", [Results(place) for place in places if layout.is_release(place)])
    title = listed([place.resolve().name for place in places])
    report = compose(title, runs, sum(sweep.pending for sweep in sweeps), _releases(places, runs))
    for caution in report.cautions:
        warnings.warn(caution, InputWarning, stacklevel=2)
    _save(places[0], page.Page(report))
    return places[0] / PAGE


def compose(title: str, runs: Frame, pending: int = 0, releases: Releases | None = None) -> page.Report:
    releases = releases or {}
    largest_first = sorted(runs.known(*SYMBOLS).split("cohort"), key=len, reverse=True)
    cohorts = [(cohort, slices(cohort)) for cohort in largest_first]
    published = {key: one for known in releases.values() for key, one in known.items()}
    heuristics = sorted(quality.heuristics(runs, published), key=lambda one: isinstance(one, Table))
    sections = [
        quality.section(runs, releases),
        found.section(cohorts, heuristics),
        comparison.section(runs),
        scaling.section(cohorts),
        stages.section(runs),
        heat_maps.section(cohorts),
        fits.section(runs),
        reductions.section(runs),
        outcomes.section(runs),
    ]
    findings = claims.findings(runs)
    sections.insert(0 if claims.is_study(findings) else -1, claims.section(findings))
    # A fault can make all that follows wrong. A limit that was reached cannot.
    sections.insert(0 if runs.has("ending", Ending.FAILED).any() else -1, outcomes.failures(runs))
    cautions = list(_cautions(runs, pending, releases))
    totals = outcomes.totals(runs, pending)
    return page.Report(title, totals, cautions, sections, outcomes.facts(runs), by_style(runs))


def _releases(places: list[Path], runs: Frame) -> Releases:
    """Read the optima of each release that was named, or that instances were taken from."""
    sources = {Path(path).parent.parent for path in runs.only(family="files").distinct("family_path")}
    folders = {place.resolve() for place in (*places, *sources) if layout.is_release(place)}
    return {folder.name: optima.known(folder) for folder in sorted(folders)}


def _cautions(runs: Frame, pending: int, releases: Releases) -> Iterator[str]:
    yield from outcomes.warnings(runs, pending)
    yield from outcomes.empty_places(runs.known("test_hit_ratio"))
    for name, known in releases.items():
        yield from quality.contradictions(runs, name, known)


def _save(folder: Path, written: page.Page) -> None:
    listing = folder / _WRITTEN
    earlier = set(listing.read_text("utf-8", "replace").split()) if listing.is_file() else set()
    files = written.files | {_WRITTEN: "\n".join(written.files).encode()}
    for place, content in (files | {PAGE: written.html.encode()}).items():
        with replacing(folder / place) as draft:
            draft.write_bytes(content)
    for path in folder.glob(f"{page.FOLDER}/*/*"):
        if path.relative_to(folder).as_posix() in earlier - files.keys():
            path.unlink(missing_ok=True)
