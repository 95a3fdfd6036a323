"""A log's real calls, ready to be played against a plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.errors import InputError
from ambray.io.calls.filters import parse_where
from ambray.io.calls.log import CallLog, read_log, zone_of_calls
from ambray.io.calls.missions import hospital_trips, sent_at_once
from ambray.model.ids import locate
from ambray.model.instance import Instance
from ambray.model.settings import Log
from ambray.model.week import MONDAY_S, WEEK_S
from ambray.model.wording import counted

SETTING = '{key} = "{value}" under [log] in instance.toml'


def read_replay(source: Any, instance: Instance, where: Sequence[str] = ()) -> pa.Table:
    """One row for each call, in order of time, with null for what the log does not tell.

    `time_s` runs by the local clock from the Monday 00:00 before the first call. `service_s`
    and `busy_s` take in the work of every unit sent. The steps that the log has add their
    columns. The log is read as the instance's [log] says; `where`, as "COLUMN=A,B", replaces its
    filters. The schema's "note" accounts for the rows.
    """
    how = instance.settings.log or Log()
    if where:
        how = how.model_copy(update={"where": parse_where(where)})
    try:
        log = read_log(source, how, SETTING, instance.zones)
    except InputError as error:
        if instance.settings.log is None:
            raise
        raise InputError(f"{error} The log is read as [log] in instance.toml says.") from None
    names = [priority.name for priority in instance.settings.priorities]
    priority = np.full(len(log), -1)
    if log.priority is not None:
        priority = locate(log.priority[0], names)[log.priority[1]]
    monday_s = (log.wall_s.min() - MONDAY_S) // WEEK_S * WEEK_S + MONDAY_S
    calls = {
        "time_s": log.wall_s - monday_s,
        "zone": pa.array(instance.zones.ids).take(zone_of_calls(log, instance.zones)),
        "priority": pa.array(names, pa.string()).take(pa.array(priority, mask=priority < 0)),
        "service_s": pa.array(log.service_s, from_pandas=True),
        "busy_s": pa.array(log.busy_s, from_pandas=True),
        **_steps(log),
    }
    note = " ".join([f"{log.report} They are {counted(len(log), 'call')}.", *log.report.remarks])
    return pa.table(calls, metadata={"note": note}).sort_by("time_s")


def _steps(log: CallLog) -> dict[str, pa.Array]:
    columns: dict[str, Any] = {}
    if "dispatched" in log.responses.steps_s:
        columns |= {"handling_s": log.handling_s, "waited": sent_at_once(log)}
    if log.transported.any():
        # A mission whose end is unknown may have had a transport too.
        unknown = np.isnan(log.busy_s) & ~log.transported
        names = "transport_s", "handover_s", "trip_s"
        columns["transported"] = np.ma.masked_array(log.transported, unknown)
        columns |= dict(zip(names, hospital_trips(log), strict=True))
    return {name: pa.array(values, from_pandas=True) for name, values in columns.items()}
