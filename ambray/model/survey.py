"""The figures of an instance that need no plan: its load, and what its sites can reach."""

from typing import Any

import numpy as np

from ambray.model.attainability import out_of_reach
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
        "standards": [
            {
                "name": each.standard.name,
                "goal": str(each.standard),
                "region": each.region,
                "required": each.standard.share,
                "attainable": each.attainable,
                "can_be_met": each.can_be_met,
                "out_of_reach": list(each.zones),
            }
            for each in out_of_reach(instance)
        ],
    }
