"""A log's real calls as one scenario. What the log does not tell is drawn from the instance."""

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats
from ambray.model.ids import locate
from ambray.model.instance import Instance
from ambray.model.week import WEEK_S
from ambray.simulation.calls import NOT_TRANSPORTED, TO_HOSPITAL, Calls, draw_priorities, draw_steps


def replayed_calls(
    instance: Instance, log: pa.Table, stream: np.random.Generator, extra_handover_s: float = 0.0
) -> Calls:
    """`log` is a table from `read_replay`. Every call counts, so there is no warm-up.

    Each call keeps its logged handling and its time after arrival. Turnout and the drive to the
    scene depend on the plan, and are drawn.
    """
    # A copy, because Numba would compile the engine again for Arrow's read-only array.
    count, time_s = len(log), log["time_s"].to_numpy().astype(np.float64)
    zone = locate(log["zone"].to_pylist(), instance.zones.ids).astype(np.int32)
    names = [each.name for each in instance.priorities]
    logged = locate(log["priority"].fill_null("").to_pylist(), names).astype(np.int32)
    priority = np.where(logged >= 0, logged, draw_priorities(stream, instance, count))
    scenario = np.array([0, count]), time_s[:1].copy(), time_s[:1].copy(), time_s[-1:] + 1
    steps = draw_steps(stream, instance, priority, time_s)
    calls = _with_handling(Calls(*scenario, time_s, zone, priority, *steps), instance, log)

    logged_s = _column(log, "busy_s" if instance.settings.service.includes_travel else "service_s")
    shares = np.array([each.transport_share for each in instance.priorities])
    transported = _column(log, "transported")
    if not instance.settings.mission:
        # The handover is part of every service, as it is for drawn calls.
        return _with_service(calls, logged_s + extra_handover_s)
    if not shares.any() or np.isnan(transported).all():
        carried = np.where(np.isnan(transported), shares[priority], transported)
        return _with_service(calls, logged_s + extra_handover_s * carried)
    return _with_trips(_with_service(calls, logged_s), instance, log, extra_handover_s)


def _column(log: pa.Table, name: str) -> Floats:
    """NaN for all that the log does not tell."""
    if name not in log.column_names:
        return np.full(len(log), np.nan)
    return log[name].cast(pa.float64()).to_numpy()


def _with_handling(calls: Calls, instance: Instance, log: pa.Table) -> Calls:
    logged_s = _column(log, "handling_s")
    if np.isnan(logged_s).all():
        return calls
    drawn_s = calls.handling_s if len(calls.handling_s) else instance.settings.response.handling_s
    # A wait for a free ambulance belongs to the old plan, and the simulation adds its own.
    unsure = np.isnan(logged_s) | (_column(log, "waited") == 1)
    return calls._replace(handling_s=np.where(unsure, np.fmin(logged_s, drawn_s), logged_s))


def _with_service(calls: Calls, logged_s: Floats) -> Calls:
    """The whole logged time passes at the scene."""
    unknown = np.isnan(logged_s)
    return calls._replace(
        service_s=np.where(unknown, calls.service_s, logged_s).astype(np.float32),
        handover_s=np.where(unknown, calls.handover_s, NOT_TRANSPORTED).astype(np.float32),
    )


def _with_trips(calls: Calls, instance: Instance, log: pa.Table, extra_s: float) -> Calls:
    """Take each logged trip to hospital out of the time at the scene, and play it."""
    hospitals, week, mission = instance.hospital_service, instance.week, instance.settings.mission
    assert mission is not None
    own = np.flatnonzero(_column(log, "transported") == 1)
    priority, zone = calls.priority[own], calls.zone[own]
    whole_s, trip_s, drive_s, handover_s = (
        _column(log, name)[own] for name in ("service_s", "trip_s", "transport_s", "handover_s")
    )
    traffic = week.travel[np.searchsorted(week.start_s, calls.time_s[own] % WEEK_S, "right") - 1]
    usual_drive_s = hospitals.drive_s[priority, zone] * traffic
    hospital = hospitals.choice[priority, zone]
    scale, added_s = hospitals.handover_scale[hospital], hospitals.handover_extra_s[hospital]
    usual_handover_s = 60 * mission.handover_minutes * scale + added_s - extra_s

    drive_s = np.fmin(np.where(np.isnan(drive_s), usual_drive_s, drive_s), np.fmin(trip_s, whole_s))
    drive_s *= usual_drive_s > 0
    handover_s = np.where(np.isnan(handover_s), trip_s - drive_s, handover_s)
    handover_s = np.where(np.isnan(handover_s), usual_handover_s, handover_s)
    handover_s = np.fmin(handover_s, whole_s - drive_s)

    service_s, drawn_s = calls.service_s.copy(), calls.handover_s.copy()
    factor = np.broadcast_to(calls.drive_factor, (len(log), 3)).copy()
    service_s[own] = np.where(np.isnan(whole_s), service_s[own], whole_s - drive_s - handover_s)
    factor[own, TO_HOSPITAL] = drive_s / usual_drive_s.clip(1e-9)
    # The engine applies the hospital's own mean, which the logged time already holds.
    drawn_s[own] = ((handover_s + extra_s - added_s) / scale.clip(1e-9)).clip(0)
    return calls._replace(service_s=service_s.clip(0), handover_s=drawn_s, drive_factor=factor)
