"""SPAB's proof of feasibility, and a check of it that shares no code with the solver."""

import pyarrow as pa

from ambray.arrays import Ints
from ambray.methods.hourly.scenarios import HourlyScenarios
from ambray.methods.hourly.tables import call_columns, count_on_time, positions, site_column
from ambray.model.instance import Instance


def proof_tables(instance: Instance, scenarios: HourlyScenarios, site: Ints) -> dict[str, pa.Table]:
    """The paper's d_i^s as "scenarios" and its B_ij^s as "assignment"."""
    calls = pa.table(call_columns(instance, scenarios))
    served = calls.append_column("site", site_column(instance, site)).drop_null()
    return {"scenarios": _counted(calls), "assignment": _counted(served)}


def _counted(calls: pa.Table) -> pa.Table:
    keys = calls.column_names
    counts = calls.group_by(keys, use_threads=False).aggregate([([], "count_all")])
    return counts.rename_columns([*keys, "calls"]).sort_by([(key, "ascending") for key in keys])


def check_proof(instance: Instance, ambulances: Ints, tables: dict[str, pa.Table]) -> Ints:
    """Check the tables against (12) and (13), and return the left side of (14) for each row."""
    calls, sent = tables["scenarios"].to_pandas(), tables["assignment"].to_pandas()
    load = sent.groupby(["site", "scenario"])["calls"].sum().groupby("site").max()
    if (load.to_numpy() > ambulances[positions(instance.sites.ids, load.index)]).any():
        raise AssertionError("A base serves more calls in an hour than it has ambulances.")
    keys = list(calls.columns.drop("calls"))
    served = sent.groupby(keys)["calls"].sum()
    if (served > calls.set_index(keys)["calls"].reindex(served.index, fill_value=0)).any():
        raise AssertionError("The assignment serves calls that the scenarios do not hold.")
    return count_on_time(instance, sent.assign(wait_s=0.0))
