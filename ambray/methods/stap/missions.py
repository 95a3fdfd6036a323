"""TAP's missions as a table, and a check of them that shares no code with the solver."""

import pandas as pd
import pyarrow as pa

from ambray.arrays import Ints
from ambray.methods.hourly.requirements import UNSERVED
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.hourly.tables import call_columns, count_on_time, positions, site_column
from ambray.methods.stap.solver.calls import TimedCalls
from ambray.methods.stap.solver.schedule import MissionSchedule
from ambray.model.instance import Instance


def mission_table(sample: HourlySample, calls: TimedCalls, schedule: MissionSchedule) -> pa.Table:
    busy_s = calls.service_s + calls.driving_s[schedule.site, calls.zone]
    unserved = schedule.site == UNSERVED
    return pa.table(
        {
            **call_columns(sample.instance, sample.scenarios),
            "arrival_s": calls.arrival_s,
            "site": site_column(sample.instance, schedule.site),
            "wait_s": pa.array(schedule.wait_s, mask=unserved),
            "busy_s": pa.array(busy_s, mask=unserved),
        }
    )


def check_missions(instance: Instance, ambulances: Ints, missions: pa.Table) -> Ints:
    """Check (6) without the solver's code, and return the left side of (8)."""
    served = missions.drop_null().to_pandas()
    start_s = served["arrival_s"] + served["wait_s"]
    # A mission may begin as another ends, give or take the rounding of these sums.
    ends = served.assign(time_s=start_s + served["busy_s"] - 1e-6, change=-1)
    events = pd.concat([served.assign(time_s=start_s, change=1), ends]).sort_values("time_s")
    busy = events.groupby(["scenario", "site"])["change"].cumsum().to_numpy()
    if (busy > ambulances[positions(instance.sites.ids, events["site"])]).any():
        raise AssertionError("A base has more missions at once than it has ambulances.")
    return count_on_time(instance, served.assign(calls=1))
