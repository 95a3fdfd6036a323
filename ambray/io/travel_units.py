"""Which column of a travel table holds the times, and in which unit."""

import re
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.io import headers
from ambray.io.dialect import log
from ambray.io.headers import TimeUnit
from ambray.io.plausibility import FASTEST_KMH, SLOWEST_KMH, implied_speed_kmh
from ambray.io.table import Table
from ambray.model.ids import quoted
from ambray.model.places import Places

LONGEST_IN_MINUTES = 180
_DISTANCE = re.compile(r"\b(dist|distances?|length|km|kilomet(er|re)s?|met(er|re)s|miles)\b")
_TIME = re.compile("time|duration|cost|drive|trav")


@dataclass(frozen=True)
class TimeColumn:
    """The column of times in a table of pairs."""

    header: str
    unit: TimeUnit | None
    router: str | None = None  # whose convention gives the unit, where the header does not


def time_column(table: Table) -> TimeColumn:
    spelt = {headers.plain(header) for header in table.headers}
    # A shapefile cuts its headers to ten letters.
    if "totalcost" in spelt and {"networkcost", "networkco"} & spelt:
        return TimeColumn(table.named("total_cost"), "seconds", "QNEAT3")
    if header := table.find(headers.SECONDS_IN_TIME):
        is_minutes = re.search("min(ute)?s?$", headers.plain(header))
        return TimeColumn(header, "minutes" if is_minutes else "seconds")
    free = [each for each in table.headers if each not in table.used and not _is_distance(each)]
    found = [each for each in free if headers.time_unit(each)]
    found = found or [each for each in free if _TIME.search(headers.plain(each))]
    if len(found) > 1:
        raise InputError(
            f"{table.name} has times in both {quoted(found[0])} and {quoted(found[1])}. Name the "
            f"column and its unit, as in {table.dialect.column_option('minutes', found[0])}."
        )
    if not found:
        distances = [each for each in table.headers if _is_distance(each)]
        if distances:
            raise _distances_error(table, distances[0])
        found = [table.require(headers.SECONDS_IN_TIME, 'the times (or name it "minutes")')]
    header = found[0]
    if unit := headers.time_unit(header) or headers.time_unit(table.title):
        return TimeColumn(header, unit)
    if re.fullmatch("total((travel|drive|truck)?time|trav)", headers.plain(header)):
        return TimeColumn(header, "minutes", "ArcGIS")
    if {"fromid", "toid"} <= spelt and re.fullmatch(r"traveltime(p\d+)?", headers.plain(header)):
        return TimeColumn(header, "minutes", "r5py")
    return TimeColumn(header, None)


def pairs_unit(
    table: Table, column: TimeColumn, times: Floats, sites: Places, zones: Places
) -> TimeUnit:
    """The unit of `times`. A router's usual unit is believed only if the times agree with it."""
    if column.unit and not column.router:
        return column.unit
    if table.dialect.travel_unit:
        return table.dialect.travel_unit
    reason = "names no unit"
    if column.unit:
        speed_kmh = implied_speed_kmh(times, sites.points, zones.points)
        if speed_kmh is not None:
            speed_kmh /= headers.SECONDS_IN[column.unit]
            if SLOWEST_KMH <= speed_kmh <= FASTEST_KMH:
                return column.unit
            reason += (
                f", and in {column.router}'s usual {column.unit} implies {speed_kmh:,.1f} km/h"
            )
        elif column.unit == "minutes" and _are_short(times):
            return column.unit
    option = table.dialect.option("travel_unit", "seconds")
    raise InputError(
        f"{table.name}: {quoted(column.header)} {reason}. Say {option}, with "
        '"minutes" or "hours" if that is the unit. If it holds distances, export times instead.'
    )


def matrix_unit(table: Table, times: Floats) -> TimeUnit:
    """The unit that the top left cell, the user or the title names; or else seconds."""
    corner = table.headers[0]
    if (
        unit := headers.time_unit(corner)
        or table.dialect.travel_unit
        or headers.time_unit(table.title)
    ):
        return unit
    for text in (corner, table.title):
        if _is_distance(text) and not re.search("time|duration", text.casefold()):
            raise _distances_error(table, text)
    if _are_short(times):
        log.warning(
            f"{table.name} names no unit, so is read as seconds, though its times are short. "
            'Write "minutes" or "seconds" in its top left cell.'
        )
    return "seconds"


def _are_short(times: Floats) -> bool:
    """Whether the times suit minutes. Values such as 999, for no route, do not count."""
    longer = times[np.isfinite(times) & (times > LONGEST_IN_MINUTES)]
    return bool(np.isin(longer, headers.NO_ROUTE_VALUES).all())


def _is_distance(text: str) -> bool:
    return bool(_DISTANCE.search(" ".join(headers.words(text))))


def _distances_error(table: Table, text: str) -> InputError:
    return InputError(
        f"{table.name} holds distances, as {quoted(text)} shows, and not times. Export travel "
        'times, headed "seconds" or "minutes"; or remove the table to use straight lines.'
    )
