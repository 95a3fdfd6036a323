"""Checks a finished plan against the user's options, with code that the search does not use."""

import numpy as np

from ambray.arrays import Floats
from ambray.methods.tiers.parts import ModelKey, model_of
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import Local
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE, Plan
from ambray.queueing.tiered import TieredApproximation
from ambray.simulation.fleet import OFF_DUTY, Fleet


def recheck(local: Local, key: ModelKey, plan: Plan) -> tuple[TieredApproximation, list[str]]:
    """Solve the approximation afresh for the plan as it is written, and list its faults."""
    assert plan.lists is not None
    traffic = model_of(local, key).traffic
    expected = TieredApproximation.of(traffic, plan.ambulances, plan.lists[:, 0].copy())
    return expected, faults(local.instance, key.spec, plan, expected.workload)


def faults(instance: Instance, spec: TiersSpec, plan: Plan, workload: Floats) -> list[str]:
    """The constraints that a plan breaks. `Plan.faults` covers capacities and repeated ranks."""
    assert plan.lists is not None
    allowed, vehicles = spec._resources(instance), plan.ambulances
    bases = [set(np.flatnonzero(period.any(axis=0))) for period in vehicles]
    kept = {
        "the limit on bases (2)": (np.array(list(map(len, bases))) <= allowed.bases).all(),
        "the limit on the fleet (3)": (vehicles.sum(axis=2) <= allowed.fleet).all(),
        "the limit at a site (4)": (vehicles.max(axis=2) <= allowed.per_site).all(),
        "the number of ranks (5)": plan.lists.shape[3] == spec.ranks,
        "the rule that lists name bases (6)": all(
            set(np.unique(lists)) <= own | {NO_SITE}
            for lists, own in zip(plan.lists, bases, strict=True)
        ),
        "the limit on workload (11)": workload.max() <= (spec.max_workload or np.inf),
    }
    if spec.max_relocations is not None:
        fleet = Fleet.of(plan)
        old, new = fleet.site, fleet.site[fleet.successors(instance)]
        moved = (old != new) & (old != OFF_DUTY) & (new != OFF_DUTY)
        kept["the limit on relocations"] = moved.sum() <= spec.max_relocations
    if spec.same_bases:
        shared = set().union(*bases)
        kept["the same bases"] = len(shared) <= allowed.bases.max() and all(
            own == shared or len(own) == most
            for own, most in zip(bases, allowed.bases, strict=True)
        )
    return [f"it breaks {rule}" for rule, holds in kept.items() if not holds]
