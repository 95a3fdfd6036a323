"""Sums for each hour of the week, and their table. A call belongs to the hour in which it came."""

from typing import Any

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.roster import day_and_time
from ambray.model.settings import HOUR_S, WEEK_HOURS
from ambray.model.standards import AnyStandard, MeanStandard
from ambray.model.week import HOUR_START_S
from ambray.simulation.calls import Calls
from ambray.simulation.results.clocks import counted_s, elapsed_s
from ambray.simulation.results.totals import Totals
from ambray.simulation.trace import LOST, Trace


def hour_sums(instance: Instance, calls: Calls, trace: Trace) -> dict[str, Any]:
    """The fields of `Totals` whose names begin with `hour_`."""
    # The warm-up's calls go to one more hour, which is dropped.
    hour = np.where(
        calls.counted, (calls.time_s / HOUR_S).astype(np.int64) % WEEK_HOURS, WEEK_HOURS
    )

    def add_up(values: Any = None) -> Floats:
        return np.bincount(hour, values, WEEK_HOURS + 1)[:-1].astype(np.float64)

    standards, served = instance.settings.all_standards, trace.ambulance != LOST
    due, losses = np.zeros((2, WEEK_HOURS, len(standards)))
    for at, standard in enumerate(standards):
        counted = np.array([standard.applies_to(each.name) for each in instance.priorities])
        applies = np.broadcast_to(counted[calls.priority], hour.shape)
        due[:, at] = add_up(applies)
        losses[:, at] = add_up(applies * _losses(instance, standard, calls, trace))
    scenario = calls.scenario[served]
    within = calls.open_s[scenario], calls.end_s[scenario]
    busy = (times_s[served].clip(*within) for times_s in (trace.sent_s, trace.free_s))
    return {
        "hour_length_s": seconds_by_hour(calls.open_s, calls.end_s),
        "hour_calls": add_up(),
        "hour_busy_s": seconds_by_hour(*busy),
        "hour_due": due,
        "hour_losses": losses,
    }


def seconds_by_hour(from_s: Floats, to_s: Floats) -> Floats:
    """How much of some spans of time falls in each hour of the week."""
    return _seconds_before(to_s) - _seconds_before(from_s)


def hours_table(instance: Instance, totals: Totals, share_columns: list[str]) -> pa.Table:
    """A row for each hour of the week. `calls` and `busy_crews` are means over the weeks."""
    weeks = totals.hour_length_s / HOUR_S
    day, start = day_and_time(HOUR_START_S)
    columns = {
        "day": day,
        "start": start,
        "calls": _mean(totals.hour_calls, weeks),
        "busy_crews": _mean(totals.hour_busy_s, totals.hour_length_s),
    }
    shares = iter(share_columns)
    for at, standard in enumerate(instance.settings.all_standards):
        due, losses = totals.hour_due[:, at], totals.hour_losses[:, at]
        if isinstance(standard, MeanStandard):
            columns[f"mean_s_{at - len(share_columns) + 1}"] = _mean(standard.unit_s * losses, due)
        else:
            columns[next(shares)] = _mean(due - losses, due)
    return pa.table(columns)


def _losses(instance: Instance, standard: AnyStandard, calls: Calls, trace: Trace) -> Floats:
    """For each call: 1 if it is late for a share, or its time in the unit of a mean."""
    if isinstance(standard, MeanStandard):
        return counted_s(instance, standard, calls, trace) / standard.unit_s
    allowed_s = instance.allowed_at_scene_s(standard)[calls.zone]
    return np.where(elapsed_s(instance, standard, calls, trace) <= allowed_s, 0.0, 1.0)


def _seconds_before(times_s: Floats) -> Floats:
    """For each hour of the week, its seconds between time 0 and each of `times_s`, added up."""
    hours = (times_s / HOUR_S).astype(np.int64)
    weeks, hour = np.divmod(hours, WEEK_HOURS)
    later = len(hour) - np.bincount(hour, minlength=WEEK_HOURS).cumsum()
    begun_s = np.bincount(hour, times_s - HOUR_S * hours, WEEK_HOURS)
    return np.asarray(begun_s + HOUR_S * (weeks.sum() + later), np.float64)


def _mean(sums: Floats, counts: Floats) -> pa.Array:
    return pa.array(sums / np.maximum(counts, 1e-9), mask=counts < 1e-9)
