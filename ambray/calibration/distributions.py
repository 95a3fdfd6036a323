"""The [[spread]] tables of one step, from its logged times.

A priority or an hour gets figures of its own only where chance does not explain its difference.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from ambray.arrays import Floats, Ints
from ambray.calibration.evidence import Content, Evidence
from ambray.model.spreads import Step

PERCENTILES = (0, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 85, 90, 95, 98, 99, 100)
LEVELS = np.array(PERCENTILES) / 100
FEWEST_FOR_MEAN = 30
FEWEST_FOR_SHAPE = 200  # so that even the last percentile rests on more than one call
SIGNIFICANCE = 0.001


@dataclass(frozen=True, eq=False)
class StepFit:
    """The mean of a step for each priority, and how it varies."""

    step: Step
    names: tuple[str, ...]
    shares: Floats
    means: Floats
    shapes: list[Content | None]  # None where a priority has the common one
    common_shape: Content
    by_hour: Floats | None

    @property
    def mean(self) -> float:
        return float(self.shares @ self.means)

    @property
    def factors(self) -> list[float]:
        """Each priority's mean over the mean of all calls."""
        return (self.means / self.mean).round(3).tolist() if self.mean else [1.0] * len(self.means)

    def tables(self, *, with_factors: bool = True) -> list[Content]:
        common = dict(self.common_shape) if None in self.shapes else {}
        if self.by_hour is not None:
            common = {"by_hour": self.by_hour.round(3).tolist()} | common
        tables = [{"step": self.step} | common] if common else []
        for name, factor, shape in zip(self.names, self.factors, self.shapes, strict=False):
            own = ({"factor": factor} if with_factors and factor != 1 else {}) | (shape or {})
            tables += [{"step": self.step, "priority": name} | own] if own else []
        return tables


def fit_step(
    step: Step, seconds: Floats, evidence: Evidence, *, hourly: bool = True
) -> StepFit | None:
    """`seconds` is NaN for the calls that do not tell. None if no call does."""
    known = ~np.isnan(seconds)
    if not known.any():
        return None
    by_hour = hourly_factors(seconds, evidence) if hourly else None
    if by_hour is not None:
        seconds = seconds / by_hour[evidence.hour]
    relative = _relative_means(seconds, evidence)
    pooled = (seconds / np.append(relative, 1)[evidence.priority])[known]
    common_shape, common_mean = fit_shape(pooled)
    means, shapes = relative * common_mean, []
    for at, members in enumerate(evidence.members):
        own, shape = seconds[members & known], None
        if len(own) >= FEWEST_FOR_SHAPE and _differ(own / relative[at], pooled):
            shape, means[at] = fit_shape(own)
        shapes.append(shape)
    return StepFit(step, evidence.priorities, evidence.shares, means, shapes, common_shape, by_hour)


def fit_shape(values: Floats) -> tuple[Content, float]:
    """A lognormal if it is as near to the values as chance allows, or else their percentiles.

    The second value is the mean that goes with the shape.
    """
    mean = float(values.mean())
    cv = float(values.std()) / mean if mean else 0.0
    lognormal: Content = {"cv": round(cv, 3)}
    if len(values) < FEWEST_FOR_SHAPE or cv < 0.001:
        return lognormal, mean
    knots = np.quantile(values, LEVELS)
    sigma = math.sqrt(math.log1p(cv**2))
    below = ndtr(np.log(knots[1:-1].clip(1e-9) / mean) / sigma + sigma / 2)
    chance = np.sqrt(LEVELS * (1 - LEVELS) / len(values))[1:-1]
    if (np.abs(below - LEVELS[1:-1]) <= 3 * chance + 0.002).all():
        return lognormal, mean
    # The extremes are single calls. Each end keeps the mean of its tail instead.
    ordered, tail = np.sort(values), len(values) // 100
    knots[0] = np.clip(2 * ordered[: 2 * tail].mean() - knots[1], 0, knots[1])
    knots[-1] = max(2 * ordered[-tail:].mean() - knots[-2], knots[-2])
    mean = float(np.trapezoid(knots, LEVELS))
    return {"percentiles": PERCENTILES, "multiples": (knots / mean).round(3).tolist()}, mean


def hourly_factors(seconds: Floats, evidence: Evidence) -> Floats | None:
    """A factor for each hour of the day, with a mean of 1; or None if the hours are alike."""
    known = ~np.isnan(seconds)
    if known.sum() < FEWEST_FOR_SHAPE:
        return None
    values = (seconds / np.append(_relative_means(seconds, evidence), 1)[evidence.priority])[known]
    values, hour = _tamed(values), evidence.hour[known]
    if values.std() <= 0.001 * values.mean():
        return None
    values = values / values.mean()
    counts, excess = np.bincount(hour, minlength=24), np.bincount(hour, values - 1, 24)
    scatter = float((excess**2 / counts.clip(1)).sum() / values.var())
    freedom = np.count_nonzero(counts) - 1
    if not freedom or chdtrc(freedom, scatter) > SIGNIFICANCE:
        return None
    # An hour leans on its neighbours, and on the mean, as far as its own figure is noise.
    noise = freedom / scatter

    def with_neighbours(each: Floats | Ints) -> Floats:
        return each + noise * (np.roll(each, 1) + np.roll(each, -1))

    smooth = 1 + with_neighbours(excess) / (with_neighbours(counts) + noise * counts.mean())
    smooth = smooth.clip(0.05)
    return smooth / smooth[evidence.hour].mean()


def _relative_means(seconds: Floats, evidence: Evidence) -> Floats:
    """For each priority, how much longer than the average call it takes."""
    known = ~np.isnan(seconds)
    overall = _tamed(seconds[known]).mean()
    relative = np.ones(len(evidence.members))
    for at, members in enumerate(evidence.members):
        if len(own := seconds[members & known]) >= FEWEST_FOR_MEAN and overall > 0:
            own = _tamed(own)
            if abs(own.mean() - overall) > own.std() / math.sqrt(len(own)):
                relative[at] = max(own.mean() / overall, 0.001)
    return relative


def _tamed(values: Floats) -> Floats:
    """With the few forgotten time stamps cut back, so that they do not decide a comparison."""
    return values.clip(max=np.quantile(values, 0.95))


def _differ(own: Floats, pooled: Floats) -> bool:
    """By Kolmogorov's test, at the 5% level."""
    knots = np.quantile(pooled, LEVELS[1:-1]) * (1 + 1e-9)
    below = [np.searchsorted(np.sort(each), knots, "right") / len(each) for each in (own, pooled)]
    others = max(1 - len(own) / len(pooled), 0.01)
    return bool(np.abs(below[0] - below[1]).max() > 1.36 * math.sqrt(others / len(own)))
