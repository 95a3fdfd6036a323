"""Standards that fail even when every site is full."""

import numpy as np

from ambray.errors import InfeasibleError
from ambray.methods import sampling
from ambray.methods.comparison import PlanScores
from ambray.methods.measures.losses import in_region, named_zones
from ambray.methods.plan.solver.network import QueueingModel
from ambray.methods.plan.solver.start import fullest_plan
from ambray.methods.workers import Workers
from ambray.model.standards import MeanStandard
from ambray.model.wording import percent, round_down
from ambray.simulation.results.certificate import lower_bounds
from ambray.simulation.results.overload import is_overloaded
from ambray.simulation.sample import Sample


def refuse_if_sites_are_too_small(model: QueueingModel, sample: Sample, workers: Workers) -> None:
    """Raise InfeasibleError if the fullest plan surely misses a standard."""
    instance, measures = model.instance, model.measures
    plan = model.plan(fullest_plan(model))
    totals = sampling.simulate(instance, plan, workers, sample, keep=False)
    scores = PlanScores.of(instance, totals)
    losses = scores.trials - scores.hits
    # A mean standard names the zones with the most response time in all.
    means = [totals.zone_response_s.sum(axis=0)] * len(instance.settings.mean_standards)
    by_zone = np.array([*(totals.zone_due - totals.zone_on_time).sum(axis=0).T, *means])
    lines = []
    surely_missed = (
        lower_bounds(np.minimum(losses, scores.trials), scores.trials) > measures.allowed
    )
    for measure in np.flatnonzero(surely_missed).tolist():
        (standard, region), loss = measures.names[measure], scores.missed[measure]
        result = f"{percent(round_down(1 - loss))} of its calls are on time"
        if isinstance(standard, MeanStandard):
            result = f"the mean is {loss * standard.unit_s / 60:.2f} min"
        zones = named_zones(measures.worst_zones(measure, by_zone))
        lines.append(
            f"No plan reaches {standard}{in_region(region)}: with every site full, {result}. "
            f"Raise the capacities or add a site near {zones}."
        )
    if lines and is_overloaded(totals, instance.settings.dispatch.reserve):
        lines.append("Even that fleet is overloaded: its queue grows without end.")
    if lines:
        raise InfeasibleError("\n".join(lines))
