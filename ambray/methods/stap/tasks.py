"""What the workers do for STAP. Each draws the sample for itself, once."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ambray.arrays import Bools, Ints
from ambray.errors import AmbrayError
from ambray.methods.hourly.sample import NO_PLAN_IN_TIME, HourlySample, SampleKey, sample_of
from ambray.methods.stap.missions import check_missions, mission_table
from ambray.methods.stap.solver.bases import SapRow, add_bases, sap_rows, solve_sap
from ambray.methods.stap.solver.calls import TimedCalls, time_calls
from ambray.methods.stap.solver.fleet import starting_schedule, within_capacity
from ambray.methods.stap.solver.schedule import MissionSchedule, covered, without_one
from ambray.methods.stap.state import StrategicBases, TacticalSearch
from ambray.methods.workers import Local
from ambray.solvers.deadline import Deadline


class Removals(NamedTuple):
    """What came of taking an ambulance from each of some bases."""

    holds: Bools  # by base: whether the standards still hold, or time was too short to tell
    loss: float  # the least Δ_j among those that do; infinite if there is none
    schedule: MissionSchedule | None  # after that removal


def choose_bases(local: Local, equal_demand: bool, time_limit_s: float) -> StrategicBases:
    """SAP, model (4)."""
    steady = local.instance.steady
    demand = np.ones(len(steady.zones)) if equal_demand else steady.zones.calls_per_hour
    return StrategicBases(*solve_sap(sap_rows(steady, demand), steady.sites.cost, time_limit_s))


def first_fleet(
    local: Local, shared: tuple[SampleKey, float, float], is_open: Bools
) -> tuple[MissionSchedule, Ints]:
    """Algorithms 1 and 2: a first schedule, and the calls that it covers in each row."""
    key, highs_s, left_s = shared
    deadline = Deadline(left_s)
    (sample, calls), capacity = _drawn(local, key), local.instance.sites.capacity
    needed, standard = sample.attainable, sample.requirements.standard
    # The standards with the most regions come first.
    in_order = np.argsort(-np.bincount(standard)[standard], kind="stable")
    is_open = add_bases([SapRow(*sample.demand(row), needed[row]) for row in in_order], is_open)
    schedule = starting_schedule(calls, is_open, min(highs_s, deadline.left_s))
    if (schedule.ambulances > capacity).any():
        try:
            schedule = within_capacity(calls, is_open, capacity, needed, deadline)
        except TimeoutError:
            raise AmbrayError(NO_PLAN_IN_TIME) from None
    return schedule, covered(calls, schedule, len(needed))


def try_removals(
    local: Local, shared: tuple[SampleKey, TacticalSearch, float], bases: Ints
) -> Removals:
    """The inner loop of Algorithm 3, for some of the bases. Ties go to the first."""
    key, tactics, seconds = shared
    deadline = Deadline(seconds)
    (sample, calls), rows = _drawn(local, key), len(tactics.needed)
    before = covered(calls, tactics.schedule, rows)
    holds, least, best = np.ones(len(bases), np.bool_), math.inf, None
    with suppress(TimeoutError):
        for at, base in enumerate(bases):
            if deadline.passed:
                break
            schedule = without_one(calls, tactics.schedule, base, deadline)
            after = covered(calls, schedule, rows)
            holds[at] = (after >= tactics.needed).all()
            loss = float(((before - after) / np.maximum(sample.calls, 1)).max())
            if holds[at] and loss < least:
                least, best = loss, schedule
    return Removals(holds, least, best)


def checked_missions(
    local: Local, key: SampleKey, schedule: MissionSchedule
) -> tuple[pa.Table, Ints]:
    """The table of missions, and the calls that an independent count finds covered in each row."""
    sample, calls = _drawn(local, key)
    missions = mission_table(sample, calls, schedule)
    return missions, check_missions(sample.instance, schedule.ambulances, missions)


def _drawn(local: Local, key: SampleKey) -> tuple[HourlySample, TimedCalls]:
    sample = sample_of(local, key)
    drawn = sample.instance, sample.requirements, sample.scenarios, key.seed
    return sample, local.keep(("stap", key), lambda: time_calls(*drawn))
