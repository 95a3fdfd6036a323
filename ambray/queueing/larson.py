"""Larson's correction for ambulances that are not busy independently of one another."""

import numpy as np
from scipy.special import gammaln, logsumexp

from ambray.arrays import Floats, Ints


def log_correction_factors(servers: int, load: float, *, queue: bool = False) -> Floats:
    """The logarithm of Larson's Q(N, ρ, j), for j = 0 … N − 1.

    Q is the chance that j ambulances picked at random are busy and the next one is idle, over
    the q^j (1 − q) that independence would give. With a queue the load must be below N.
    """
    return corrections(np.array([servers]), np.array([load]), queue=queue)[0][0]


def corrections(servers: Ints, loads: Floats, *, queue: bool) -> tuple[Floats, Floats]:
    """For several fleets at once: log Q, a row each, and the chance that all of a fleet are busy.

    A row shorter than the others is filled up with zeros.
    """
    fleet, log_load = servers[:, None], np.log(loads)[:, None]
    busy = np.arange(servers.max() + 1)
    log_terms = busy * log_load - gammaln(busy + 1)
    log_weights = np.where(busy <= fleet, log_terms, -np.inf)
    if queue:
        # The last state stands for a queue of any length.
        log_weights -= (busy == fleet) * np.log1p(-loads / servers)[:, None]
    log_total = logsumexp(log_weights, axis=1, keepdims=True)
    log_busy_share = logsumexp(log_weights, axis=1, b=busy / fleet, keepdims=True) - log_total

    # The chance is P(0) a^j (N − j − 1)! / N! times the sum of (N − j − m) a^m / m! over
    # m < N − j, which is a running sum of running sums.
    picked = busy[:-1]
    others = np.maximum(fleet - picked - 1, 0)
    sums = np.logaddexp.accumulate(np.logaddexp.accumulate(log_terms, axis=1), axis=1)
    dependent = picked * log_load + gammaln(others + 1) + np.take_along_axis(sums, others, axis=1)
    log_q = dependent - dependent[:, :1] - picked * log_busy_share
    all_busy = np.exp(np.take_along_axis(log_weights, fleet, axis=1) - log_total)
    return np.where(picked < fleet, log_q, 0.0), all_busy[:, 0]
