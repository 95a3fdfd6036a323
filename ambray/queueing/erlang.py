"""Erlang's formulas. A load is in erlangs: the call rate times the mean time busy."""

import numpy as np
from scipy.special import gammaln, logsumexp

from ambray.arrays import Floats


def erlang_b(servers: int, load: float) -> float:
    """The share of calls that a system without a queue loses."""
    # By recurrence: the factorials overflow past 170 servers.
    loss = 1.0
    for server in range(1, servers + 1):
        loss = load * loss / (server + load * loss)
    return loss


def erlang_c(servers: int, load: float) -> float:
    """The share of calls that wait in a system with a queue; 1 where the queue grows for ever."""
    if load >= servers:
        return 1.0
    loss = erlang_b(servers, load)
    return loss / (1 - load / servers * (1 - loss))


def log_busy_distribution(servers: int, load: float) -> Floats:
    """The logarithm of the chance that 0, 1, … `servers` are busy, without a queue."""
    busy = np.arange(servers + 1)
    weights = busy * np.log(load) - gammaln(busy + 1)
    return np.asarray(weights - logsumexp(weights))
