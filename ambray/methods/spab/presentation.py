"""SPAB's result: the plan re-checked, its proof, and its promise beside the simulation."""

import math
from dataclasses import replace

from ambray.methods.hourly.presentation import sample_outcome
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.spab import tasks
from ambray.methods.spab.spec import SpabSpec
from ambray.methods.spab.state import SpabState
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan

OPTIMISM = (
    "SPAB's promise holds on its own sample, where every hour starts with all ambulances idle "
    "and its calls are known in advance. Real dispatch has neither, so it delivers less."
)


def outcome(
    instance: Instance,
    spec: SpabSpec,
    sample: HourlySample,
    state: SpabState,
    status: str,
    workers: Workers,
) -> Outcome:
    plan = Plan.of(state.best.ambulances)
    case = tasks.ModelKey.of(spec, state.hours, state.needed)
    ((tables, covered),) = workers.map(tasks.check, case, [state.best])
    if state.bound > state.cost * (1 + 1e-6):
        raise AssertionError(f"The bound {state.bound} is above the cost {state.cost} of a plan.")
    common = sample_outcome(
        instance,
        spec,
        sample,
        plan,
        workers,
        needed=state.needed,
        covered=covered,
        optimism=OPTIMISM,
        quality=_quality(state),
    )
    return replace(
        common,
        status=status if sample.scenarios.hours == spec.hours else common.status,
        bound=common.objective if state.is_optimal else state.bound,
        metrics=common.metrics | {"gap": state.gap},
        tables=common.tables | tables,
    )


def _quality(state: SpabState) -> str:
    if state.is_optimal:
        return ", at a cost that is proven optimal there"
    gap = math.ceil(1000 * state.gap) / 10
    return f", at a cost proven within {gap:g}% of optimal there" if state.bound else ""
