"""How log time depends on all parameters at once, for each family and method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.analysis.exhibits import Cell, Section, Table, listed
from pipeline.analysis.rows.censored import Estimate, slopes
from pipeline.analysis.rows.frame import Floats, Frame
from pipeline.analysis.rows.keys import key_of
from pipeline.analysis.rows.runs import OWN_SETTING, SYMBOLS, censored, settings_of

# A variance inflation of 10, the customary sign of collinearity.
_TIED_SHARE = 0.9
# A parameter that no setting moves needs this standard deviation of its logarithm.
_LEAST_DEVIATION = 0.05


@dataclass(frozen=True)
class Fit:
    """The exponent of each parameter. `tied` maps what cannot be told apart to the parameters it follows."""

    exponents: dict[str, Estimate]
    tied: dict[str, list[str]]
    varies_over: str | None


def fit(runs: Frame) -> Fit | None:
    """Fit log time to the parameters' logarithms. Returns None if the finished runs do not suffice."""
    runs = runs.known("time", *SYMBOLS)
    if not len(runs):
        return None
    logs = {name: np.log(np.maximum(runs.numbers(name), 1)) for name in SYMBOLS}
    free, tied = _separate(runs, logs)
    if not free:
        return None
    tied |= dict(_confounders(runs, {name: logs[name] for name in free}))
    x, y = np.column_stack([logs[name] for name in free]), np.log(runs.numbers("time"))
    for unit, clusters in (("settings", "setting"), ("instances", "instance_id")):
        if (estimates := slopes(x, y, censored(runs), runs.codes(clusters))) is None:
            return None
        if estimates[0].interval:
            return Fit(dict(zip(free, estimates, strict=True)), tied, unit)
    return Fit(dict(zip(free, estimates or (), strict=True)), tied, None)


def _separate(runs: Frame, logs: dict[str, Floats]) -> tuple[list[str], dict[str, list[str]]]:
    """Keep each varying parameter that the earlier ones do not explain. Swept ones come first."""
    swept = [name for name in SYMBOLS if runs.count(OWN_SETTING[name]) > 1 and np.ptp(logs[name]) > 0]
    unswept = [name for name in SYMBOLS if name not in swept and logs[name].std() > _LEAST_DEVIATION]
    free: list[str] = []
    tied = {}
    for name in swept + unswept:
        if followed := _followed(logs[name], {other: logs[other] for other in free}):
            tied[name] = followed
        else:
            free.append(name)
    return free, tied


def _confounders(runs: Frame, free: dict[str, Floats]) -> Iterator[tuple[str, list[str]]]:
    """Yield the other numeric settings, such as the Zipf exponent, that follow a parameter."""
    for name in settings_of(runs):
        values = runs.numbers(name)
        usable = name not in OWN_SETTING.values() and np.isfinite(values).all() and np.ptp(values) > 0
        if usable and (followed := _followed(np.log(values) if values.min() > 0 else values, free)):
            yield name, followed


def _followed(values: Floats, others: dict[str, Floats]) -> list[str]:
    """Return those of the others that explain the values, or none if they leave enough unexplained."""
    if not others:
        return []
    basis = np.column_stack([(other - other.mean()) / other.std() for other in others.values()])
    scaled = (values - values.mean()) / values.std()
    weights = np.linalg.lstsq(basis, scaled)[0]
    if (basis @ weights).var() < _TIED_SHARE:
        return []
    least = 0.2 * abs(weights).max()
    return [name for name, weight in zip(others, weights, strict=True) if abs(weight) >= least]


def section(runs: Frame) -> Section:
    rows: list[tuple[Cell, ...]] = []
    ties: dict[tuple[str, str], list[str]] = {}
    unfitted = []
    for some in runs.split("cohort", "variant"):
        family, variant = some.first("cohort"), some.first("variant")
        if (found := fit(some)) is None:
            unfitted.append(f"{variant} on {family}")
            continue
        rows += [(family, variant, *row) for row in _rows(some, found)]
        for name, followed in found.tied.items():
            ties.setdefault((family, _tie(name, followed)), []).append(variant)
    notes = [f"In {family}, {tie} This holds for {listed(own)}." for (family, tie), own in ties.items()]
    if unfitted:
        notes.append(f"No fit for {listed(unfitted)}: too few runs finished, or at too few different sizes.")
    counts = ("runs", "censored", "no time")
    header = ("family", "method", "parameter", "exponent", "low", "high", "interval over", *counts)
    caption = "Exponents of time, with 95% confidence intervals from low to high."
    lead = (
        "Log time is fitted to the logarithms of all parameters at once, so an exponent of 2 means four "
        "times the time for twice the parameter, within the range that was run. Runs stopped by a limit are "
        "censored: they count as taking at least that long. Intervals allow for runs of one setting being "
        "alike; where the settings are too few for that, they cover only the variation between instances."
    )
    idle = tuple(header[column] for column in (-2, -1) if not any(row[column] for row in rows))
    table = Table("exponents", caption, header, rows, idle)
    return Section("fits", "All parameters at once", lead, [table], notes)


def _rows(runs: Frame, found: Fit) -> Iterator[tuple[Cell, ...]]:
    used = runs.known("time", *SYMBOLS)
    counts = len(used), int(censored(used).sum()), len(runs) - len(used)
    for name, estimate in found.exponents.items():
        partners = [_symbol(other) for other, followed in found.tied.items() if name in followed]
        label = SYMBOLS[name] + (f" (with {listed(partners)})" if partners else "")
        low, high = (round(end, 2) + 0.0 for end in estimate.interval) if estimate.interval else (None, None)
        yield label, round(estimate.value, 2) + 0.0, low, high, found.varies_over, *counts


def _symbol(name: str) -> str:
    return SYMBOLS.get(name) or key_of(name)


def _tie(name: str, followed: list[str]) -> str:
    others = listed([SYMBOLS[other] for other in followed])
    return (
        f"{_symbol(name)} moves together with {others} and cannot be told apart; its effect is counted with "
        f"{others}."
    )
