"""What a log shows of its units' missions: when each was busy, and its trips to hospital."""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.io.calls.labels import Coded
from ambray.io.calls.log import CallLog

AT_ONCE_S = 60  # a unit that is sent so soon after its last mission may have been waited for


class HospitalTrips(NamedTuple):
    """For each call, the times of the unit that took its patient. NaN where they are unknown."""

    drive_s: Floats
    handover_s: Floats  # from reaching the hospital until free again
    total_s: Floats  # from leaving the scene until free again


def codes_of(column: Coded | None, count: int) -> Ints:
    """Each row's position among a column's texts, or -1 where it is empty or absent."""
    if column is None:
        return np.full(count, -1)
    texts, codes = column
    return np.where(np.array([bool(text) for text in texts])[codes], codes, -1)


def mission_times_s(log: CallLog) -> tuple[Floats, Floats]:
    """For each response, when it began and ended by the local clock. An end may be NaN."""
    responses = log.responses
    called_s = log.wall_s[responses.call]
    sent_s = called_s + np.nan_to_num(responses.step_s("dispatched"))
    return sent_s, called_s + responses.step_s("available")


def rest_s(log: CallLog) -> Floats:
    """For each response, the time since its unit's last mission ended, or NaN if unknown."""
    unit = codes_of(log.responses.unit, len(log.responses))
    sent_s, free_s = mission_times_s(log)
    order = np.lexsort((sent_s, unit))
    earlier, later = order[:-1], order[1:]
    follows = (unit[earlier] == unit[later]) & (unit[later] >= 0)
    seconds = np.full(len(unit), np.nan)
    seconds[later[follows]] = (sent_s[later] - free_s[earlier])[follows]
    return seconds


def sent_at_once(log: CallLog) -> Bools:
    """The calls whose unit was sent as soon as it was free, and which may have waited for it."""
    return np.abs(rest_s(log)[log.responses.first]) <= AT_ONCE_S


def hospital_trips(log: CallLog) -> HospitalTrips:
    responses = log.responses
    left_s, there_s, free_s = map(responses.step_s, ("transport", "at_hospital", "available"))
    carried = np.flatnonzero(~np.isnan(np.fmin(left_s, there_s)))
    calls, first = np.unique(responses.call[carried], return_index=True)
    trips = HospitalTrips(*np.full((3, len(log)), np.nan))
    for column, seconds in zip(
        trips, (there_s - left_s, free_s - there_s, free_s - left_s), strict=True
    ):
        column[calls] = seconds[carried[first]]
    return trips
