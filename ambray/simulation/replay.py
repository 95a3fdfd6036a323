"""A log's real calls as one scenario. What the log does not tell is drawn from the instance."""

import numpy as np
import pyarrow as pa

from ambray.model.ids import locate
from ambray.model.instance import Instance
from ambray.simulation.calls import NOT_TRANSPORTED, Calls, draw_priorities, draw_steps


def replayed_calls(
    instance: Instance, log: pa.Table, stream: np.random.Generator, extra_handover_s: float = 0.0
) -> Calls:
    """`log` is a table from `read_replay`. Every call counts, so there is no warm-up.

    A logged service runs until the ambulance was free, so it takes in any trip to hospital.
    """
    count, time_s = len(log), np.array(log["time_s"], np.float64)
    zone = locate(log["zone"].to_pylist(), instance.zones.ids).astype(np.int32)
    names = [each.name for each in instance.priorities]
    logged = locate(log["priority"].fill_null("").to_pylist(), names).astype(np.int32)
    priority = np.where(logged >= 0, logged, draw_priorities(stream, instance, count))
    service_s, handover_s, drive_factor, *delays = draw_steps(stream, instance, priority, time_s)

    logged_s = log[
        "busy_s" if instance.settings.service.includes_travel else "service_s"
    ].to_numpy()
    if instance.settings.mission:
        share = np.array([each.transport_share for each in instance.priorities])
        logged_s = logged_s + extra_handover_s * share[priority]
    else:
        logged_s = logged_s + extra_handover_s
    unknown = np.isnan(logged_s)
    return Calls(
        first=np.array([0, count]),
        start_s=time_s[:1].copy(),
        open_s=time_s[:1].copy(),
        end_s=time_s[-1:] + 1,
        time_s=time_s,
        zone=zone,
        priority=priority,
        service_s=np.where(unknown, service_s, logged_s).astype(np.float32),
        handover_s=np.where(unknown, handover_s, NOT_TRANSPORTED).astype(np.float32),
        drive_factor=drive_factor,
    )._replace(**dict(zip(("handling_s", "turnout_s", "drive_offset_s"), delays, strict=False)))
