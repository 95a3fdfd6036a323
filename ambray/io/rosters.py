"""A roster as a table: roster.csv."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.io import headers
from ambray.io.dialect import log
from ambray.io.plan_columns import counts_in, named, refuse_crowding, tiers_in
from ambray.io.table import Table
from ambray.io.typed_times import days_of, hours_of, minutes_of_day
from ambray.model.instance import Instance
from ambray.model.roster import Roster, day_and_time
from ambray.model.settings import DAY_S, HOUR_S, WEEK_HOURS

TIME_CURE = "Give a time of day, such as 07:00."


def is_roster(table: Table) -> bool:
    """Whether a table has shifts. A plan's `start` is a period's, and comes without a day."""
    has_start = table.find(headers.SHIFT_START)
    return bool(has_start and table.find((*headers.DAY, *headers.SHIFT_HOURS[:1])))


def roster_in(table: Table, instance: Instance) -> Roster:
    site_column = table.require(headers.PLAN_SITE, "the site at which each shift starts")
    day_column = table.require(headers.DAY, "the day on which each shift starts, or daily")
    start_column = table.require(headers.SHIFT_START, "the time at which each shift starts")
    count_column = table.require(headers.CREWS, "the number of crews on each shift")
    if not len(table):
        raise InputError(f"{table.name} has no rows. Give one for each shift, or remove it.")
    site = table.positions(site_column, instance.sites.ids, "site")
    cure = "Give a day from mon to sun, a run of days such as mon-fri, or daily."
    days = [days_of(text) for text in table.texts(day_column, cure)]
    table.refuse(day_column, np.array([not each for each in days], np.bool_), cure)
    start_s = 60 * _parsed(table, start_column, minutes_of_day, TIME_CURE)
    length_s, counts = _lengths_s(table, start_s), counts_in(table, count_column)
    if not counts.any():
        raise InputError(f"{table.name} has no ambulances. Give at least one shift a crew.")
    tiers, tier = tiers_in(table, instance.settings.tiers)

    row = np.repeat(np.arange(len(table)), list(map(len, days)))
    start_s = DAY_S * np.concatenate(days) + start_s[row]
    roster = Roster.of(site[row], start_s, length_s[row], counts[row], tier[row], tiers)
    at_once = roster.vehicles(len(instance.sites)).sum(axis=0)[site] * (counts > 0)
    refuse_crowding(table, site_column, at_once, instance.sites.capacity[site])
    columns = site_column, day_column, start_column, count_column
    for header, meaning in zip(columns, ("site", "day", "start", "crews"), strict=True):
        table.use(header, meaning)
    return roster


def roster_table(roster: Roster, instance: Instance) -> pa.Table:
    days, starts = day_and_time(roster.start_s)
    hours = (roster.length_s / HOUR_S).round(4)
    columns = {
        "site": named(instance.sites.ids, roster.site),
        "day": days,
        "start": starts,
        "hours": hours if (hours % 1).any() else hours.astype(np.int64),
        "ambulances": roster.ambulances,
    }
    return pa.table(columns | ({"tier": named(roster.tiers, roster.tier)} if roster.tiers else {}))


def _lengths_s(table: Table, start_s: Floats) -> Floats:
    """Each row gives its hours, or its end, or both if they agree."""
    hours_column, end_column = table.find(headers.SHIFT_HOURS), table.find(headers.SHIFT_END)
    until_end_s = np.full(len(table), np.nan)
    if end_column:
        end_s = 60 * _parsed(table, end_column, minutes_of_day, TIME_CURE, bool(hours_column))
        until_end_s = DAY_S - (start_s - end_s) % DAY_S  # a whole day where the two are equal
        table.use(end_column, "end")
        if not hours_column:
            return until_end_s
    hours_column = table.require(headers.SHIFT_HOURS, "each shift's length, or add one named end")
    cure = f"Give the shift's length in hours, above 0 and up to {WEEK_HOURS}."
    stated_s = HOUR_S * _parsed(table, hours_column, hours_of, cure, bool(end_column))
    length_s = np.where(np.isnan(stated_s), until_end_s, stated_s)
    table.refuse(hours_column, ~((length_s >= 60) & (length_s <= WEEK_HOURS * HOUR_S)), cure)
    apart_s = abs((length_s - until_end_s + DAY_S / 2) % DAY_S - DAY_S / 2)
    table.refuse(hours_column, apart_s > 60, "The shift's end says otherwise. Remove one of them.")
    if length_s.max() < HOUR_S:
        log.warning(
            f"{table.name}: every shift is shorter than an hour. If a spreadsheet has turned the "
            "lengths into shares of a day, multiply them by 24."
        )
    table.use(hours_column, "hours")
    return length_s


def _parsed(
    table: Table, header: str, parse: Callable[[str], float], cure: str, may_be_empty: bool = False
) -> Floats:
    texts, codes = table.categories(header)
    values = np.array([parse(text) for text in texts], np.float64)[codes]
    table.refuse(header, np.isnan(values) & ~(table.blank(header) & may_be_empty), cure)
    return values
