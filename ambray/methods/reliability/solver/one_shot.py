"""The models with which Kim and Lee compare their algorithm. Each is solved only once."""

import math

import numpy as np
from scipy import sparse
from scipy.special import gammainc

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.solver.location import LocationResult, fleet_model, solve_fleet
from ambray.methods.reliability.solver.parameters import InteractionParameters
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.queueing.needs import binomial_needs, erlang_needs, load_nearby

NODES = 500


def plscp(area: ServiceArea, alpha: float, time_limit_s: float = math.inf) -> LocationResult:
    """ReVelle and Hogan: the ambulances near a zone share the load near it, independently."""
    return _cover(area, binomial_needs(_load_nearby(area), alpha), time_limit_s)


def q_plscp(area: ServiceArea, alpha: float, time_limit_s: float = math.inf) -> LocationResult:
    """Marianov and ReVelle: the ambulances near a zone form an Erlang loss system."""
    return _cover(area, erlang_needs(_load_nearby(area), alpha), time_limit_s)


def ball_lin(area: ServiceArea, alpha: float, time_limit_s: float = math.inf) -> LocationResult:
    """Ball and Lin: each site faces every call in its reach, and sites fail independently."""
    model, ambulances = fleet_model(area, 1)
    load = area.site_work[:, None]
    sizes = np.arange(1, _poisson_need(load.max(), alpha) + 1)
    # A site fails when a Poisson count of calls in progress has taken all its ambulances.
    log_failure = np.log(np.maximum(gammainc(sizes, load), 1 - alpha))
    has_size = model.variables(log_failure.shape, upper=1, integer=True)
    model.constrain((1, has_size), upper=1)
    model.constrain((sizes, has_size), (-1, ambulances), lower=0, upper=0)
    by_size = sparse.kron(area.sparse_serves.T, np.ones((1, len(sizes))))
    model.constrain((by_size.multiply(log_failure.ravel()), has_size), upper=math.log(1 - alpha))
    return solve_fleet(model, ambulances, time_limit_s, NODES)


def ubul(
    area: ServiceArea, parameters: InteractionParameters, time_limit_s: float = math.inf
) -> LocationResult:
    """Shariat-Mohaymany et al.: the ambulances in a zone's reach share its calls evenly.

    Each zone has f of them, and none is busier than (1 − α)^(1/f).
    """
    cover, serves = parameters.cover, area.sparse_serves
    model, ambulances = fleet_model(area, cover)
    in_reach = model.variables(serves.shape[1])
    model.constrain((serves.T, ambulances), (-1, in_reach), lower=0, upper=0)

    # 1/n is convex, so its chords between whole numbers bound an ambulance's share exactly.
    most = cover + math.ceil(area.site_work.max() / parameters.max_busy)
    chords = 2 * most  # `most` is for one site, and a zone may have several in reach
    share = model.variables(serves.shape[1], lower=1 / (chords + 1), upper=1 / cover)
    for count in range(cover, chords + 1):
        slope = 1 / (count * (count + 1))
        model.constrain((1, share), (slope, in_reach), lower=1 / count + slope * count)

    work = area.work @ area.membership
    excess = np.maximum(work.sum(axis=1) / cover - parameters.max_busy, 0)
    is_open = model.variables(len(ambulances), upper=1, integer=True)
    model.constrain((1, ambulances), (-most, is_open), upper=0)
    model.constrain(
        (sparse.csr_array(work), share), (excess, is_open), upper=parameters.max_busy + excess
    )
    return solve_fleet(model, ambulances, time_limit_s)


MODELS = {"plscp": plscp, "q-plscp": q_plscp, "ball-lin": ball_lin}


def greedy_cover(area: ServiceArea, alpha: float) -> Ints:
    """Q-PLSCP's needs, met one ambulance at a time: a first plan for an instance of any size."""
    needs = erlang_needs(_load_nearby(area), alpha)
    return area.covering(needs, np.zeros(len(area.instance.sites), np.int64))


def _cover(area: ServiceArea, needs: Ints, time_limit_s: float) -> LocationResult:
    return solve_fleet(*fleet_model(area, needs), time_limit_s, NODES)


def _load_nearby(area: ServiceArea) -> Floats:
    """The greatest load near any zone of each neighbourhood."""
    by_zone = load_nearby(area.instance, area.zone_work, area.reach_s)
    return area.membership.multiply(by_zone[:, None]).max(axis=0).toarray()


def _poisson_need(load: float, alpha: float) -> int:
    """The size at which one site alone is reliable enough."""
    size = 1
    while gammainc(size, load) > 1 - alpha:
        size += 1
    return size
