"""TAP's emergency calls: SPAB's scenarios, with a time and a length for each call."""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.hourly.requirements import NO_ROW, CoverageRows
from ambray.methods.hourly.scenarios import HourlyScenarios
from ambray.model.instance import Instance
from ambray.model.settings import HOUR_S
from ambray.simulation.calls import NOT_TRANSPORTED, draw_needs
from ambray.simulation.sample import Sample


class TimedCalls(NamedTuple):
    """The paper's set E, one scenario after another, with its limits and travel times."""

    first: Ints  # by scenario
    zone: Ints  # l_e
    arrival_s: Floats  # t_e, from the start of its hour
    service_s: Floats
    row: Ints  # calls, standards; or NO_ROW
    allowed_s: Floats  # calls, standards: the longest wait and response that meets it; or -inf
    response_s: Floats  # sites, zones
    driving_s: Floats  # sites, zones: what v_ej holds besides the service


def time_calls(
    instance: Instance, requirements: CoverageRows, scenarios: HourlyScenarios, seed: int
) -> TimedCalls:
    zone, priority = scenarios.zone, scenarios.priority
    row = requirements.row[:, zone, priority].T.copy()
    allowed_s = np.array(
        [instance.allowed_response_s(each) for each in instance.settings.standards]
    )
    streams = Sample(seed, "stap", scenarios.hours, hours=1)
    arrival_s, service_s = np.empty(len(zone)), np.empty(len(zone))
    for scenario in np.unique(scenarios.scenario):
        stream = streams.stream(int(scenario))
        calls = slice(scenarios.start[scenario], scenarios.start[scenario + 1])
        arrival_s[calls] = HOUR_S * stream.random(len(zone[calls]))
        service_s[calls] = _draw_service_s(instance, stream, zone[calls], priority[calls])
    return TimedCalls(
        scenarios.start,
        zone,
        arrival_s,
        service_s,
        row,
        np.where(row == NO_ROW, -np.inf, allowed_s.T[zone]),
        np.ascontiguousarray(instance.response_s),
        np.ascontiguousarray(instance.travel_busy_s(instance.travel_s)),
    )


def _draw_service_s(
    instance: Instance, stream: np.random.Generator, zone: Ints, priority: Ints
) -> Floats:
    service_s, handover_s, _ = draw_needs(stream, instance, priority.astype(np.int32), len(zone))
    transported = handover_s != NOT_TRANSPORTED
    if not transported.any():
        return service_s.astype(np.float64)
    return service_s + transported * (instance.hospital_drive_s[zone] + handover_s)
