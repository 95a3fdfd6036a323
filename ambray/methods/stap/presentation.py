"""STAP's result: the plan, its missions, and its promise beside the simulation."""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.assessment import assess
from ambray.methods.hourly.presentation import advice, promise_and_delivery, sample_outcome
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.stap.spec import StapSpec
from ambray.methods.stap.state import StapState, StrategicBases
from ambray.methods.workers import Workers
from ambray.model.attainability import shortfalls
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.settings import Standard
from ambray.model.wording import counted

SAP_OPTIMISM = (
    "SAP assumes that an ambulance is always idle, and the simulation has only one at each base. "
    "To size the fleet, give this run to ambray stap --bases."
)
TAP_OPTIMISM = (
    "TAP's promise holds on its own sample, where every hour starts with all ambulances idle. "
    "In continuous time some are still busy, so it delivers less."
)


def sap_outcome(
    instance: Instance, spec: StapSpec, strategy: StrategicBases, workers: Workers
) -> Outcome:
    steady, plan = instance.steady, Plan.of(strategy.is_open.astype(np.int64))
    rates = steady.zones.calls_per_hour
    weight = np.ones(len(rates)) if spec.demand == "equal" else rates
    attainable = _shares_in_reach(steady, steady.sites.capacity > 0, weight)
    for key, share in _shares_in_reach(steady, strategy.is_open, weight).items():
        if share < min(key[0].share, attainable[key]) - 1e-8:
            raise AssertionError(f"SAP's bases fall short of {key[0]}.")
    promised = _shares_in_reach(steady, strategy.is_open, rates)
    fresh = assess(instance, plan, workers, seed=spec.seed, promised=promised)
    cost = plan.cost(instance, ambulance_cost=0)
    is_optimal = math.isclose(cost, strategy.bound or 0, rel_tol=1e-6)
    relaxed = [
        f"{each}. With --relax, the plan is for that share." for each in shortfalls(steady, weight)
    ]
    return Outcome(
        status="optimal" if is_optimal else "feasible",
        headline=(
            f"{counted(len(plan.bases), 'base')} and {counted(plan.fleet, 'ambulance')} "
            f"{promise_and_delivery(instance, fresh.metrics)} "
            f"It has enough calls in reach for the {'relaxed ' * bool(relaxed)}standards"
            f"{', and no cheaper set of bases does' * is_optimal}."
        ),
        plan=plan,
        objective=cost,
        objective_name="cost of bases",
        bound=cost if is_optimal else strategy.bound,
        metrics={**fresh.metrics, "bases": len(plan.bases), "ambulances": plan.fleet},
        tables=fresh.tables,
        exhibits=fresh.exhibits,
        notes=[*advice(instance, spec, plan, fresh.metrics, SAP_OPTIMISM), *relaxed, *fresh.notes],
    )


def _shares_in_reach(
    instance: Instance, is_open: Bools, weight: Floats
) -> dict[tuple[Standard, str | None], float]:
    return {
        (standard, region): float(np.average(reached[inside], weights=weight[inside]))
        for standard in instance.settings.standards
        for reached in [np.asarray(instance.reach(standard)[is_open].any(axis=0))]
        for region, inside in instance.groups(standard)
        if weight[inside].any()
    }


def tap_outcome(
    instance: Instance,
    spec: StapSpec,
    sample: HourlySample,
    state: StapState,
    missions: pa.Table,
    covered: Ints,
    workers: Workers,
) -> Outcome:
    assert state.tactics is not None
    strategy, tactics = state.strategy, state.tactics
    plan = Plan.of(tactics.schedule.ambulances)
    common = sample_outcome(
        instance,
        spec,
        sample,
        plan,
        workers,
        needed=tactics.needed,
        covered=covered,
        optimism=TAP_OPTIMISM,
    )
    start = {"strategic_bases": int(strategy.is_open.sum()), "strategic_bound": strategy.bound}
    return replace(
        common,
        status="time limit" if tactics.reducible.any() else common.status,
        metrics=common.metrics | start,
        tables=common.tables | {"missions": missions},
        notes=[*common.notes, _bases_note(strategy, plan)],
    )


def _bases_note(strategy: StrategicBases, plan: Plan) -> str:
    is_base, first = plan.by_site > 0, counted(int(strategy.is_open.sum()), "base")
    source = f"From the {first} {'given' if strategy.bound is None else 'that SAP chose'}"
    added, closed = (is_base & ~strategy.is_open).sum(), (strategy.is_open & ~is_base).sum()
    return f"{source}, TAP added {added} and left {closed} empty."
