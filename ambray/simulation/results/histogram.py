"""Response times in bins: a second wide for the first hour, and then 2% wide."""

import math

import numpy as np

from ambray.arrays import Ints
from ambray.compiled import step

FINE_BINS = 3600
BINS = 4096
GROWTH = 0.02
EDGES_S = np.append(
    np.arange(FINE_BINS), FINE_BINS * np.exp(GROWTH * np.arange(BINS - FINE_BINS + 1))
)


@step
def bin_of(response_s: float) -> int:
    if response_s < FINE_BINS:
        return int(response_s)
    return min(BINS - 1, FINE_BINS + int(math.log(response_s / FINE_BINS) / GROWTH))


def percentile_s(histogram: Ints, percent: float) -> float:
    """The middle of the bin within which `percent` of the calls were reached; NaN for none."""
    if not histogram.any():
        return math.nan
    found = np.searchsorted(np.cumsum(histogram), histogram.sum() * percent / 100)
    return float(EDGES_S[found : found + 2].mean())
