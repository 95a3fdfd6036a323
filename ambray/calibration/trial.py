"""Today's fleet, simulated on a fitted instance and written down as a log would show it."""

import math
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.calibration.demand import hours_spent
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import DAY_S, HOUR_S, WEEK_HOURS
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator

CALLS_A_LOGGED_CALL = 20  # so that the log's own chance outweighs the simulation's
CALLS = (20_000, 200_000)
MOST_WEEKS = 1000


@dataclass(frozen=True, eq=False)
class Trial:
    """The arrays have an entry for each call that a site which records its times answered."""

    zone: Ints
    priority: Ints
    hour: Ints  # of the day
    response_s: Floats
    turnout_s: Floats  # 0 for an ambulance that was on the road
    travel_s: Floats  # before the drive's fixed part, scale and spread
    busy: Floats  # the ambulances busy in each hour of the week, at all sites
    calls_per_hour: float


def run_trial(instance: Instance, timed_sites: Bools, logged_calls: int, purpose: str) -> Trial:
    calls_a_week = float(instance.calls_per_s.sum()) * HOUR_S * WEEK_HOURS
    wanted = np.clip(CALLS_A_LOGGED_CALL * logged_calls, *CALLS)
    weeks = min(math.ceil(wanted / calls_a_week), MOST_WEEKS)
    calls = draw_calls(instance, Sample(0, purpose, 1, weeks * WEEK_HOURS))
    simulator = Simulator(instance, Plan.existing(instance))
    trace = simulator.run(calls, detailed=True)
    served = calls.counted & (trace.ambulance >= 0)
    timed = served & timed_sites[simulator.fleet.site[trace.ambulance]]
    timed = timed if timed.any() else served
    return Trial(
        zone=calls.zone[timed].astype(np.int64),
        priority=np.broadcast_to(calls.priority, timed.shape)[timed].astype(np.int64),
        hour=(calls.time_s[timed] % DAY_S // HOUR_S).astype(np.int64),
        response_s=trace.response_s[timed],
        turnout_s=(trace.details["mobile_s"] - trace.details["dispatched_s"])[timed],
        travel_s=trace.details["expected_drive_s"][timed],
        busy=hours_spent(trace.sent_s[served], trace.free_s[served]) / weeks,
        calls_per_hour=float(calls.counted.sum()) / (weeks * WEEK_HOURS),
    )
