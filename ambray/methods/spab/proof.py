"""SPAB's proof of feasibility, and a check of it that shares no code with the solver."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Ints
from ambray.methods.spab.solver.requirements import UNSERVED
from ambray.methods.spab.solver.scenarios import Scenarios
from ambray.model.instance import Instance

if TYPE_CHECKING:
    from pandas import DataFrame


def call_columns(instance: Instance, scenarios: Scenarios) -> dict[str, pa.Array]:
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


def proof_tables(instance: Instance, scenarios: Scenarios, site: Ints) -> dict[str, pa.Table]:
    """The paper's d_i^s as "scenarios" and its B_ij^s as "assignment"."""
    calls = pa.table(call_columns(instance, scenarios))
    served = calls.append_column("site", site_column(instance, site)).drop_null()
    return {"scenarios": _counted(calls), "assignment": _counted(served)}


def _counted(calls: pa.Table) -> pa.Table:
    keys = calls.column_names
    counts = calls.group_by(keys, use_threads=False).aggregate([([], "count_all")])
    return counts.rename_columns([*keys, "calls"]).sort_by([(key, "ascending") for key in keys])


def check_proof(instance: Instance, ambulances: Ints, tables: dict[str, pa.Table]) -> Ints:
    """Hold the tables to (12) and (13), and return the left side of (14) for each row."""
    calls, sent = tables["scenarios"].to_pandas(), tables["assignment"].to_pandas()
    load = sent.groupby(["site", "scenario"])["calls"].sum().groupby("site").max()
    if (load.to_numpy() > ambulances[positions(instance.sites.ids, load.index)]).any():
        raise AssertionError("A base serves more calls in an hour than it has ambulances.")
    keys = list(calls.columns.drop("calls"))
    served = sent.groupby(keys)["calls"].sum()
    if (served > calls.set_index(keys)["calls"].reindex(served.index, fill_value=0)).any():
        raise AssertionError("The assignment serves calls that the scenarios do not hold.")
    return count_on_time(instance, sent.assign(wait_s=0.0))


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
