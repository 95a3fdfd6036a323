"""The sampled calls as tables, and a count of their coverage that shares no code with a solver."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Ints
from ambray.methods.hourly.requirements import UNSERVED
from ambray.methods.hourly.scenarios import HourlyScenarios
from ambray.model.instance import Instance

if TYPE_CHECKING:
    from pandas import DataFrame


def call_columns(instance: Instance, scenarios: HourlyScenarios) -> dict[str, pa.Array]:
    """Each call's scenario and zone, and its priority where a standard asks for that."""
    columns = {
        "scenario": pa.array(scenarios.scenario),
        "zone": pa.array(instance.zones.ids).take(scenarios.zone),
    }
    if any(standard.priority for standard in instance.settings.standards):
        names = pa.array([each.name for each in instance.priorities])
        columns["priority"] = names.take(scenarios.priority)
    return columns


def site_column(instance: Instance, site: Ints) -> pa.Array:
    return pa.array(instance.sites.ids).take(pa.array(site, mask=site == UNSERVED))


def count_on_time(instance: Instance, served: "DataFrame") -> Ints:
    """The calls that meet each standard in each region, from rows with a site and a wait."""
    site = positions(instance.sites.ids, served["site"])
    zone = positions(instance.zones.ids, served["zone"])
    response_s = served["wait_s"].to_numpy() + instance.response_s[site, zone]
    counts = []
    for standard in instance.settings.standards:
        on_time = response_s <= instance.allowed_response_s(standard)[zone]
        if standard.priority:
            on_time &= (served["priority"] == standard.priority).to_numpy()
        calls = served["calls"].to_numpy() * on_time
        counts += [calls[inside[zone]].sum() for _, inside in instance.groups(standard)]
    return np.array(counts, np.int64)


def positions(ids: tuple[str, ...], names: object) -> Ints:
    return pc.index_in(pa.array(names, pa.string()), pa.array(ids)).to_numpy()
