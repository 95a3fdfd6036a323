"""The time on a standard's clock, for each simulated call."""

import numpy as np

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.standards import MeanStandard, StandardBase
from ambray.simulation.calls import Calls
from ambray.simulation.trace import Trace


def is_response(standard: StandardBase, trace: Trace) -> bool:
    """Whether `elapsed_s` is simply the trace's `response_s`."""
    return standard.times_the_response and not (standard.until == "hospital" and len(trace.details))


def elapsed_s(instance: Instance, standard: StandardBase, calls: Calls, trace: Trace) -> Floats:
    """From the start of the standard's clock to the arrival that counts. NaN for a lost call."""
    seconds, details, means = trace.response_s, trace.details, instance.settings.response
    if len(details) and not standard.stops_at_first_arrival:
        seconds = np.where(np.isnan(seconds), np.nan, details["ambulance_response_s"])
    if standard.clock_starts == "call":
        return seconds
    has_left = standard.clock_starts == "leaving"
    if len(details):
        start_s = details["mobile_s" if has_left else "dispatched_s"]
    else:  # the steady kernel's, in which these steps are constant
        start_s = (trace.sent_s - calls.time_s) + means.handling_s + has_left * means.turnout_s
    # Rounding must not make a drive late that takes exactly the limit.
    return np.maximum(seconds - start_s, 0).round(6)


def counted_s(instance: Instance, standard: MeanStandard, calls: Calls, trace: Trace) -> Floats:
    """What each call adds to a mean standard: any time after the scene, or a lost call's charge."""
    after_scene_s = standard.limit_s - instance.allowed_at_scene_s(standard)
    seconds = elapsed_s(instance, standard, calls, trace) + after_scene_s[calls.zone]
    lost_s = standard.lost_s(instance.settings.response.lost_penalty_s)
    return np.where(np.isnan(seconds), lost_s, seconds)
