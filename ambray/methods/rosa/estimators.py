"""The four variants: each turns a simulation into ξ_z, the chance that rank z answers a call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.rosa.spec import Variant
from ambray.queueing.larson import log_correction_factors

INSTANTS = 400  # at which PSSM counts the busy ambulances, in each scenario
_TINY = 1e-12  # keeps the logarithms of an idle or a saturated fleet finite


@dataclass(frozen=True, eq=False)
class ObservedLoad:
    """What the estimators take from a simulation."""

    workloads: Floats  # q_k
    load: float  # a = λ / μ, in erlangs, lost calls included
    busy_counts: Ints  # the instants at which 0, 1, … K ambulances were busy


def independent(ambulances: int, busy_fraction: float) -> Floats:
    """(1 − q) q^(z − 1): each ambulance is busy with the same chance, whatever the others do."""
    return (1 - busy_fraction) * busy_fraction ** np.arange(ambulances)


def brm(observed: ObservedLoad) -> Floats:
    """The basic model, section 3.1."""
    return independent(len(observed.workloads), float(observed.workloads.mean()))


def pssm(observed: ObservedLoad) -> Floats:
    """Pure simulation sampling, (14) and (15): ξ_z = ψ_(z − 1) − ψ_z."""
    ambulances = len(observed.workloads)
    busy, picked = np.arange(ambulances + 1)[:, None], np.arange(ambulances)
    # C(b, n) / C(K, n) as a running product, which cannot overflow.
    all_busy = np.cumprod(np.maximum(busy - picked, 0) / (ambulances - picked), axis=1)
    psi = np.average(all_busy, axis=0, weights=observed.busy_counts)
    return -np.diff(psi, prepend=1)


def qtssm(observed: ObservedLoad) -> Floats:
    """Queueing theory and simulation sampling, (16)."""
    return _corrected(observed, float(observed.workloads.mean()))


def e_qtssm(observed: ObservedLoad) -> Floats:
    """Section 5: QTSSM with each q_k weighted by itself, as busy ambulances get more calls."""
    workloads = observed.workloads
    return _corrected(observed, float(workloads @ workloads / max(workloads.sum(), _TINY)))


def _corrected(observed: ObservedLoad, busy_fraction: float) -> Floats:
    ambulances, q = len(observed.workloads), np.clip(busy_fraction, _TINY, 1 - _TINY)
    log_xi = log_correction_factors(ambulances, max(observed.load, _TINY))
    log_xi += np.log1p(-q) + np.arange(ambulances) * np.log(q)
    # With a q that is not Erlang's, the shares can sum to more than 1. The last ranks are cut.
    return np.diff(np.minimum(np.cumsum(np.exp(np.minimum(log_xi, 0))), 1), prepend=0)


ESTIMATORS: dict[Variant, Callable[[ObservedLoad], Floats]] = {
    "brm": brm,
    "pssm": pssm,
    "qtssm": qtssm,
    "e-qtssm": e_qtssm,
}
