"""What can be said of an instance with no plan: its load, and what its sites can reach."""

from typing import Any

import numpy as np

from ambray.arrays import Floats
from ambray.model.attainability import shortfalls
from ambray.model.instance import Instance
from ambray.model.load import least_load, nearest_site, peak_factor
from ambray.model.settings import HOUR_S


def survey(instance: Instance) -> dict[str, Any]:
    """The figures of `ambray check`, as JSON values."""
    _, response_s = nearest_site(instance)
    rates, reached = instance.zones.calls_per_hour, np.isfinite(response_s)
    served = rates[reached].sum()
    load = least_load(instance)
    return {
        "name": instance.name,
        "zones": len(instance.zones),
        "sites": len(instance.sites),
        "hospitals": len(instance.hospitals),
        "regions": len(instance.zones.regions),
        "existing": int(instance.sites.existing.sum()),
        "calls_per_hour": float(instance.calls_per_s.sum() * HOUR_S),
        "load": load,
        "peak_load": load * peak_factor(instance),
        "best_response_s": float(rates[reached] @ response_s[reached] / served) if served else None,
        "unreachable": [instance.zones.ids[at] for at in np.flatnonzero(~reached)],
        "standards": _standards(instance, response_s),
    }


def _standards(instance: Instance, response_s: Floats) -> list[dict[str, Any]]:
    rates = instance.zones.calls_per_hour
    short = {(each.standard, each.region) for each in shortfalls(instance)}
    entries = []
    for standard in instance.settings.standards:
        missed = (response_s > instance.allowed_response_s(standard)) & (rates > 0)
        for region, inside in instance.groups(standard):
            total, zones = rates[inside].sum(), np.flatnonzero(inside & missed)
            busiest_first = zones[np.argsort(-rates[zones], kind="stable")]
            entry = {
                "name": standard.name,
                "goal": str(standard),
                "region": region,
                "required": standard.share,
                "attainable": float(1 - rates[zones].sum() / total) if total else 1.0,
                "can_be_met": (standard, region) not in short,
                "out_of_reach": [instance.zones.ids[at] for at in busiest_first],
            }
            entries.append(entry)
    return entries
