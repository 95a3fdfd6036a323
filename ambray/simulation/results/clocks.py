"""The time on a standard's clock, for each simulated call."""

import numpy as np

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.standards import StandardBase
from ambray.simulation.calls import Calls
from ambray.simulation.trace import Trace


def elapsed_s(instance: Instance, standard: StandardBase, calls: Calls, trace: Trace) -> Floats:
    """From the start of the standard's clock to the arrival at the scene. NaN for a lost call."""
    seconds, means = trace.response_s, instance.settings.response
    if standard.clock_starts != "call":
        handling_s = calls.handling_s if len(calls.handling_s) else means.handling_s
        seconds = seconds - (trace.sent_s - calls.time_s) - handling_s
        if standard.clock_starts == "leaving":
            seconds = seconds - (calls.turnout_s if len(calls.turnout_s) else means.turnout_s)
        # Rounding must not make a drive late that takes exactly the limit.
        seconds = np.maximum(seconds, 0).round(6)
    return seconds
