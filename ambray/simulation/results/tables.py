"""A simulation's totals as the tables of a run folder, with zones and sites named by id."""

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance
from ambray.model.late_causes import LateCause
from ambray.model.plan import Plan
from ambray.model.roster import day_and_time
from ambray.model.settings import HOUR_S
from ambray.simulation.calls import NOT_TRANSPORTED, Calls
from ambray.simulation.fleet import OFF_DUTY, Fleet
from ambray.simulation.results import histogram
from ambray.simulation.results.by_hour import hours_table
from ambray.simulation.results.totals import Totals
from ambray.simulation.trace import LOST, Trace

BIN_WIDTHS_S = 10, 15, 30, 60
MOST_BINS = 60


def result_tables(instance: Instance, plan: Plan, totals: Totals) -> dict[str, pa.Table]:
    tables = {
        "zones": _zones(instance, totals, slice(None)),
        "ambulances": _ambulances(instance, plan, totals),
        "response_times": _response_times(totals.histogram),
    }
    if len(totals.hour_calls):
        tables["hours"] = hours_table(instance, totals, _standard_columns(instance))
    tables |= _late_causes(instance, plan, totals)
    if len(instance.settings.periods) > 1:
        tables["zone_periods"] = pa.concat_tables(
            _zones(instance, totals, slice(at, at + 1)).add_column(
                0, "period", pa.repeat(period.start, len(instance.zones))
            )
            for at, period in enumerate(instance.settings.periods)
        )
    return tables


def call_records(
    instance: Instance, plan: Plan, calls: Calls, trace: Trace, first_scenario: int = 0
) -> pa.Table:
    """A row for each call after the warm-up. A lost call has no ambulance and no times."""
    lost, count = trace.ambulance == LOST, len(calls.time_s)
    columns = {
        "scenario": first_scenario + calls.scenario + 1,
        "time_s": calls.time_s,
        "zone": pa.array(instance.zones.ids).take(calls.zone),
    }
    if priorities := [each.name for each in instance.settings.priorities]:
        columns["priority"] = pa.array(priorities).take(np.resize(calls.priority, count))
    columns["lost"] = lost
    columns |= _post_columns(instance, plan, pa.array(trace.ambulance, mask=lost))
    times_s = {
        "wait_s": trace.sent_s - calls.time_s,
        "response_s": trace.response_s,
        "busy_s": trace.free_s - trace.sent_s,
    }
    columns |= {name: pa.array(seconds, mask=lost) for name, seconds in times_s.items()}
    if instance.settings.mission:
        columns["transported"] = (calls.handover_s != NOT_TRANSPORTED) & ~lost
    return pa.table(columns).filter(calls.counted)


def _late_causes(instance: Instance, plan: Plan, totals: Totals) -> dict[str, pa.Table]:
    """Nothing unless every late call was counted, which a run begun by an old release has not."""
    late = (totals.zone_due - totals.zone_on_time)[..., :1].sum()
    if totals.late_by_zone.size == 1 or totals.late_by_zone.sum() != late:
        return {}

    def table(name: str, labels: pa.Array, counts: Ints) -> pa.Table:
        row, cause = np.nonzero(counts)
        causes = pa.array([each.key for each in LateCause]).take(cause)
        return pa.table({name: labels.take(row), "cause": causes, "calls": counts[row, cause]})

    tables = {"late_causes": table("zone", pa.array(instance.zones.ids), totals.late_by_zone)}
    if plan.roster or len(instance.week.start_s) > 1:
        hours = pa.array(range(len(totals.late_by_hour)))
        tables["late_causes_by_hour"] = table("hour", hours, totals.late_by_hour)
    return tables


def _standard_columns(instance: Instance) -> list[str]:
    """The column of the zones' table for each standard. Equal names get a number each."""
    names = [standard.name for standard in instance.settings.standards]
    return [
        f"share_{name}" if names.count(name) == 1 else f"share_{name}_{number}"
        for number, name in enumerate(names, 1)
    ]


def _zones(instance: Instance, totals: Totals, periods: slice) -> pa.Table:
    zones = instance.zones
    calls, served, response_s, due, on_time = (
        sums[periods].sum(axis=0)
        for sums in (
            totals.zone_calls,
            totals.zone_served,
            totals.zone_response_s,
            totals.zone_due,
            totals.zone_on_time,
        )
    )
    penalties_s = instance.settings.response.lost_penalty_s * (calls - served)
    columns = {
        "zone": zones.ids,
        "region": pa.array(zones.regions).take(zones.region),
        "calls": calls,
        "served": served,
        "lost": calls - served,
        "response_s": _ratio(response_s + penalties_s, calls),
    }
    for at, name in enumerate(_standard_columns(instance)):
        columns[name] = _ratio(on_time[:, at], due[:, at])
    return pa.table(columns)


def _ambulances(instance: Instance, plan: Plan, totals: Totals) -> pa.Table:
    fleet = Fleet.of(plan)
    posts = np.flatnonzero(fleet.site != OFF_DUTY)
    calls = totals.ambulance_calls[posts]
    sums = {
        "calls": calls,
        "workload": totals.workloads[posts],
        "response_s": _ratio(totals.ambulance_response_s[posts], calls),
        "mean_busy_s": _ratio(totals.ambulance_work_s[posts], calls),
    }
    return pa.table(_post_columns(instance, plan, pa.array(posts)) | sums)


def _post_columns(instance: Instance, plan: Plan, posts: pa.Array) -> dict[str, pa.Array]:
    """Name posts by their number from 1, site, tier, period and shift. A null post stays null."""
    fleet = Fleet.of(plan)
    site = pa.array(fleet.site, mask=fleet.site == OFF_DUTY)
    columns = {
        "ambulance": pa.array(np.arange(len(site)) % max(1, fleet.size) + 1),
        "site": pa.array(instance.sites.ids).take(site),
    }
    if plan.tiers:
        columns["tier"] = pa.array(plan.tiers).take(fleet.tier)
    if plan.periods:
        columns["period"] = pa.array(plan.periods).take(fleet.period)
    if plan.roster:
        columns["day"], columns["start"] = map(pa.array, day_and_time(fleet.shifts["start_s"]))
        columns["hours"] = pa.array(fleet.shifts["length_s"] / HOUR_S)
    return {name: column.take(posts) for name, column in columns.items()}


def _response_times(counts: Ints) -> pa.Table:
    """Equal bins of a round width that hold nearly all served calls, then one for the rest."""
    edge_s, starts, end = histogram.EDGES_S, np.zeros(0, np.int64), 0
    if counts.any():
        most_s = min(int(histogram.percentile_s(counts, 99.9)) + 1, histogram.FINE_BINS)
        width = next(width for width in BIN_WIDTHS_S if most_s <= width * MOST_BINS)
        starts = np.arange(0, most_s + width, width)
        end = int(np.flatnonzero(counts)[-1]) + 1
        if end <= starts[-1]:  # there is no rest
            starts, end = starts[:-1], starts[-1]
    return pa.table(
        {
            "from_s": edge_s[starts],
            "to_s": edge_s[np.append(starts, end)[1:]],
            "calls": np.add.reduceat(counts, starts),
        }
    )


def _ratio(sums: Floats | Ints, counts: Ints) -> pa.Array:
    return pa.array(sums / np.maximum(counts, 1), mask=counts == 0)
