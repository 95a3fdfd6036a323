"""Confidence intervals for ratios, from their variation between independent batches of calls."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

from ambray.arrays import Floats, Ints

# Late calls come in runs, while the fleet is stretched. With too few of them to measure that,
# this many calls count as one independent trial.
ASSUMED_RUN = 10
FEW_EVENTS = 10


class Estimate(NamedTuple):
    """A value with its interval. The value is NaN where nothing was observed."""

    value: float
    low: float
    high: float


def mean_of(sums: Floats, counts: Floats | Ints, confidence: float = 0.95) -> Estimate:
    """Estimate Σ sums / Σ counts of a quantity that is never negative, by the delta method."""
    if not counts.sum():
        return Estimate(math.nan, 0.0, math.inf)
    mean = float(sums.sum() / counts.sum())
    if np.count_nonzero(counts) < 2:
        return Estimate(mean, 0.0, math.inf)
    half = float(stdtrit(len(sums) - 1, (1 + confidence) / 2) * standard_errors(sums, counts))
    return Estimate(mean, max(0.0, mean - half), mean + half)


def share_of(hits: Ints, trials: Ints, confidence: float = 0.95) -> Estimate:
    """Estimate Σ hits / Σ trials. Each end fails with chance (1 − confidence) / 2.

    This is Korn and Graubard's interval: Clopper and Pearson's, for the number of independent
    trials that would vary as much as these batches do. It stays wide at a share of 0 or 1.
    """
    hit, total = int(hits.sum()), int(trials.sum())
    if total == 0:
        return Estimate(math.nan, 0.0, 1.0)
    share, tail = hit / total, (1 - confidence) / 2
    if len(hits) < 2:
        return Estimate(share, 0.0, 1.0)
    independent = float(total)
    if error := float(standard_errors(hits, trials)):
        independent = min(independent, share * (1 - share) / error**2)
    if min(hit, total - hit) < FEW_EVENTS:
        independent = min(independent, max(total / ASSUMED_RUN, float(np.count_nonzero(trials))))
    independent *= float(ndtri(tail) / stdtrit(len(hits) - 1, tail)) ** 2
    yes, no = independent * share, independent * (1 - share)
    low = float(betaincinv(yes, no + 1, tail)) if hit else 0.0
    high = float(betaincinv(yes + 1, no, 1 - tail)) if hit < total else 1.0
    return Estimate(share, low, high)


def standard_errors(sums: ArrayLike, counts: ArrayLike) -> Floats:
    """Of each column's Σ sums / Σ counts, from independent batches (rows), by the delta method."""
    sums, counts = np.broadcast_arrays(np.asarray(sums, float), np.asarray(counts, float))
    spread = ratio_residuals(sums, counts).std(axis=0, ddof=1)
    return spread / math.sqrt(len(sums)) / _unless_zero(counts.mean(axis=0))


def ratio_residuals(sums: Floats, counts: Floats) -> Floats:
    """How far each batch's sum lies from what the overall ratio predicts for its count."""
    return sums - counts * (sums.sum(axis=0) / _unless_zero(counts.sum(axis=0)))


def _unless_zero(divisor: Floats) -> Floats:
    return np.where(divisor > 0, divisor, 1.0)
