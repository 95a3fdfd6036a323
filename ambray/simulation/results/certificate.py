"""Confidence bounds that hold for many shares at once, however often a search asks for them.

Calls within a scenario are correlated, so the unit of evidence is the scenario. The risk of a
false bound is split over the shares (Bonferroni), over the attempts, and over the looks that one
attempt takes at its growing sample. An attempt must use calls that played no part in choosing
its plan.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ambray.arrays import Floats
from ambray.simulation.results.intervals import ratio_residuals

RISK = 0.05
CLUSTER = 10.0  # the least run of misses that is taken to be possible, though none was seen


def risk_of_attempt(attempt: int, risk: float = RISK) -> float:
    """The part of the risk that attempt 1, 2, … may spend. The parts sum to the whole."""
    return risk * 4 / ((attempt + 3) * (attempt + 4))


def lower_bounds(
    hits: ArrayLike, totals: ArrayLike, *, attempt: int = 1, looks: int = 1, risk: float = RISK
) -> Floats:
    """Bound the true share of hits in each column, from counts by independent scenario (rows).

    The chance that any bound is too high, in any column, at any of the `looks` of any attempt,
    is at most `risk`. A column without evidence gets 0.

    Misses are rare and come in clusters, so their total is skewed and a normal interval is too
    short. This is the gamma interval of Fay and Feuer, which allows for one more cluster than was
    seen, with the variance measured between scenarios.
    """
    hits, totals = np.broadcast_arrays(np.asarray(hits, float), np.asarray(totals, float))
    scenarios, columns = hits.shape
    if scenarios < 2 or columns == 0:
        return np.zeros(columns)
    level = min(risk_of_attempt(attempt, risk) / (looks * columns), 0.25)
    residuals = ratio_residuals(totals - hits, totals)
    # Student's allowance for a variance that is itself an estimate.
    allowance = (special.stdtrit(scenarios - 1, level) / special.ndtri(level)) ** 2
    cluster = np.maximum(residuals.max(axis=0), CLUSTER)
    mean = (totals - hits).sum(axis=0) + cluster
    variance = allowance * scenarios * residuals.var(axis=0, ddof=1) + cluster**2
    most_misses = special.gammainccinv(mean**2 / variance, level) * variance / mean
    return np.maximum(1 - most_misses / np.maximum(totals.sum(axis=0), 1), 0)
