"""SPAB's result: the plan re-checked, its proof, and its promise beside the simulation."""

import math

from ambray.arrays import Ints
from ambray.methods.assessment import assess
from ambray.methods.spab.proof import check_proof, proof_tables
from ambray.methods.spab.spec import SpabSpec
from ambray.methods.spab.state import SpabState
from ambray.methods.spab.study import Study
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.wording import counted, percent
from ambray.simulation.results.metrics import Metrics

OPTIMISM = (
    "SPAB's promise holds on its own sample, where every hour starts with all ambulances idle "
    "and its calls are known in advance. Real dispatch has neither, so expect less. "
    "For a plan that meets the standards in simulation, use ambray plan."
)


def outcome(
    instance: Instance,
    spec: SpabSpec,
    study: Study,
    state: SpabState,
    status: str,
    workers: Workers,
) -> Outcome:
    plan = Plan.of(state.best.ambulances)
    tables = proof_tables(study.instance, study.scenarios, state.best.site)
    covered = check_proof(study.instance, plan.by_site, tables)
    if (covered < state.needed).any():
        raise AssertionError("The assignment falls short of a coverage row.")
    if state.bound > state.cost * (1 + 1e-6):
        raise AssertionError(f"The bound {state.bound} is above the cost {state.cost} of a plan.")
    fresh = assess(instance, plan, workers, seed=spec.seed, promised=study.promised(covered))
    cost = plan.cost(instance, spec.ambulance_cost)
    return Outcome(
        status=status,
        headline=f"{summary(plan, study, state.needed)}{_quality(state)}. {verdict(fresh.metrics)}",
        plan=plan,
        objective=cost,
        objective_name="cost",
        bound=cost if state.is_optimal else state.bound,
        metrics={
            **fresh.metrics,
            "bases": len(plan.bases),
            "ambulances": plan.fleet,
            "gap": state.gap,
            "sampled_calls": len(study.scenarios.zone),
            "relaxed": study.relaxed(state.needed),
        },
        tables=fresh.tables | tables,
        exhibits=fresh.exhibits,
        notes=[*study.notes(state.needed), *fresh.notes, OPTIMISM],
    )


def _quality(state: SpabState) -> str:
    if state.is_optimal:
        return ", proven optimal"
    gap = math.ceil(1000 * state.gap) / 10
    return f", proven within {gap:g}% of optimal" if state.bound else ""


def summary(plan: Plan, study: Study, needed: Ints) -> str:
    goal = "the standards" if (needed == study.required).all() else "the relaxed standards"
    return (
        f"{counted(len(plan.bases), 'base')} and {counted(plan.fleet, 'ambulance')} meet {goal} "
        f"in a sample of {counted(study.scenarios.hours, 'hour')}"
    )


def verdict(metrics: Metrics) -> str:
    """One sentence on what the plan delivers in continuous time."""
    judged = [entry for entry in metrics["standards"] if entry["share"] is not None]
    missed = [entry for entry in judged if not entry["met"]]
    if not missed:
        return "Simulated on fresh calls, the plan meets every standard."
    worst = max(missed, key=lambda entry: entry["required"] - entry["share"])
    where = "" if worst["region"] is None else f" in region {worst['region']}"
    if len(judged) > 1:
        where = (
            f" on {len(missed)} of {len(judged)} requirements, worst{where or ' in the whole area'}"
        )
    return (
        f"Simulated on fresh calls, the plan falls short{where}: "
        f"{worst['share']:.1%} against the {percent(worst['required'])} required."
    )
