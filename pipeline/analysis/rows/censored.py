"""Statistics of times of which some are known only to be at least what was seen."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, stdtrit

from pipeline.analysis.rows.frame import Codes, Flags, Floats

CONFIDENCE = 0.95
_MOST_FOLDS = 30
_LEAST_FOLDS = 3
# Keeps the likelihood bounded when the points lie exactly on a plane.
_LEAST_VARIANCE = 1e-14


@dataclass(frozen=True)
class Estimate:
    """A coefficient and its confidence interval, which is None where the data give none."""

    value: float
    interval: tuple[float, float] | None


def medians(groups: Codes, values: Floats, censored: Flags, count: int = 0) -> tuple[Floats, Flags]:
    """Return the `plain_medians`, and whether each is only a lower bound."""
    least = plain_medians(groups, values, count)
    return least, least < plain_medians(groups, np.where(censored, np.inf, values), count)


def plain_medians(groups: Codes, values: Floats, count: int = 0) -> Floats:
    """Return the median of each group 0, 1, ..., for at least `count` groups. An empty one has NaN."""
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    counts = np.bincount(groups, minlength=count)
    start = np.cumsum(counts) - counts
    return np.where(counts, (ordered[start + (counts - 1) // 2] + ordered[start + counts // 2]) / 2, np.nan)


def slopes(x: Floats, y: Floats, censored: Flags, clusters: Codes) -> list[Estimate] | None:
    """Fit `y = a + x·b + normal noise` by maximum likelihood (a Tobit model), and return `b`.

    A censored `y` is a lower bound. Rows of one cluster may depend on each other, so the intervals
    come from a jackknife that leaves out whole clusters. Returns None if the uncensored rows do not
    determine the fit.
    """
    design = np.column_stack([np.ones(len(y)), x - x.mean(axis=0)])
    fitted = _maximum_likelihood(design, y, censored)
    if fitted is None:
        return None
    margins = _jackknife_margins(design, y, censored, clusters, fitted)
    return [
        Estimate(value, None if margins is None else (value - margins[column], value + margins[column]))
        for column, value in enumerate(_slopes_of(fitted).tolist())
    ]


def _slopes_of(fitted: Floats) -> Floats:
    return fitted[1:-1] / fitted[-1]


def _jackknife_margins(
    design: Floats, y: Floats, censored: Flags, clusters: Codes, fitted: Floats
) -> list[float] | None:
    distinct, cluster = np.unique(clusters, return_inverse=True)
    count = min(len(distinct), _MOST_FOLDS)
    if count < _LEAST_FOLDS:
        return None
    fold = np.random.default_rng(0).permutation(len(distinct))[cluster] % count
    shifts = []
    for left_out in range(count):
        kept = fold != left_out
        refitted = _maximum_likelihood(design[kept], y[kept], censored[kept], fitted)
        if refitted is None:
            return None
        shifts.append(_slopes_of(refitted) - _slopes_of(fitted))
    error = np.sqrt(np.square(shifts).sum(axis=0) * (count - 1) / count)
    return list(map(float, error * stdtrit(count - 1, (1 + CONFIDENCE) / 2)))


def _maximum_likelihood(
    design: Floats, y: Floats, censored: Flags, start: Floats | None = None
) -> Floats | None:
    """Return (a, b, 1) / σ. In these terms the likelihood is concave, so Newton's method finds its top."""
    seen = design[~censored]
    if len(seen) <= design.shape[1] or np.linalg.matrix_rank(seen, tol=1e-8) < design.shape[1]:
        return None
    terms = np.column_stack([design, -y])
    likelihood = _Likelihood(terms[~censored], terms[censored])
    point = np.append(np.linalg.lstsq(design, y)[0], 1.0) if start is None else start
    for _ in range(200):
        step, promise = likelihood.newton_step(point)
        if promise < 1e-10:
            break
        height = likelihood.at(point)
        while likelihood.at(point + step) < height:
            step /= 2
        if likelihood.at(point + step) == height:
            break
        point = point + step
    return point


class _Likelihood:
    """The log-likelihood of rows whose product with a point is their residual, negated and over σ."""

    def __init__(self, seen: Floats, censored: Floats) -> None:
        self._count = len(seen)
        self._squares = seen.T @ seen
        self._squares[-1, -1] += _LEAST_VARIANCE * len(seen) + 1e-12 * self._squares[-1, -1]
        self._censored = censored

    def at(self, point: Floats) -> float:
        if point[-1] <= 0:
            return -np.inf
        seen = self._count * np.log(point[-1]) - point @ self._squares @ point / 2
        return float(seen + log_ndtr(self._censored @ point).sum())

    def newton_step(self, point: Floats) -> tuple[Floats, float]:
        """Return the step, and twice the gain that it promises."""
        z = self._censored @ point
        hazard = np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        gradient = hazard @ self._censored - self._squares @ point
        gradient[-1] += self._count / point[-1]
        weights = np.clip(hazard * (z + hazard), 0, 1)
        curvature = self._squares + (self._censored.T * weights) @ self._censored
        curvature[-1, -1] += self._count / point[-1] ** 2
        step = np.linalg.solve(curvature, gradient)
        return step, float(step @ gradient)
