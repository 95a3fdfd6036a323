"""What a plan delivers in simulation, for an instance on which the hypercube is not exact."""

import math

from ambray.methods import sampling
from ambray.methods.assessment import fresh_sample
from ambray.methods.hypercube.spec import HypercubeSpec
from ambray.methods.instance_rules import rules_in_use
from ambray.methods.reach import standard_for
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.simulation.simulator import calls_a_second

FEWEST_CALLS = 400  # with fewer, a zone would be the weakest by chance


def simulated_figures(
    instance: Instance, spec: HypercubeSpec, plan: Plan, workers: Workers
) -> dict[str, float]:
    """The busy fraction and, with a reach, the least share of a zone's calls reached in time."""
    # The model's rule, that a call with nobody idle in reach is lost, suits only a plain service.
    plain = not rules_in_use(instance.settings)
    reach_s = 60 * spec.minutes if plain and spec.minutes else math.inf
    sample = fresh_sample(instance, spec.seed, calls_a_second(instance, plan))
    totals = sampling.simulate(instance, plan, workers, sample, reach_s=reach_s, keep=False)
    figures = {"simulated_busy_fraction": totals.busy_fraction}
    if spec.minutes:
        at = instance.settings.standards.index(standard_for(instance, spec.minutes, 1))
        due, on_time = (
            each[..., at].sum(axis=0) for each in (totals.zone_due, totals.zone_on_time)
        )
        counted = due >= min(FEWEST_CALLS, due.max())
        figures["simulated_min_reliability"] = float((on_time / due.clip(min=1))[counted].min())
    return figures
