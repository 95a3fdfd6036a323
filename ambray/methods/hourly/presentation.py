"""The result of spab or stap: what its plan covers on the sample, and in simulation."""

from ambray.arrays import Ints
from ambray.methods.assessment import assess
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.hourly.spec import ScenarioSpec
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.wording import counted, percent
from ambray.simulation.results.metrics import Metrics


def sample_outcome(
    instance: Instance,
    spec: ScenarioSpec,
    sample: HourlySample,
    plan: Plan,
    workers: Workers,
    *,
    needed: Ints,
    covered: Ints,
    quality: str = "",
) -> Outcome:
    """Simulate a plan that has `covered` the `needed` calls of each row, and describe it."""
    if (covered < needed).any():
        raise AssertionError(f"The plan of {spec.job} falls short of a coverage row.")
    fresh = assess(instance, plan, workers, seed=spec.seed, promised=sample.promised(covered))
    goal = "the standards" if (needed == sample.required).all() else "the relaxed standards"
    return Outcome(
        status="feasible",
        headline=(
            f"{counted(len(plan.bases), 'base')} and {counted(plan.fleet, 'ambulance')} meet "
            f"{goal} in a sample of {counted(spec.hours, 'hour')}{quality}. "
            f"{_verdict(fresh.metrics)}"
        ),
        plan=plan,
        objective=plan.cost(instance, spec.ambulance_cost),
        objective_name="cost",
        metrics={
            **fresh.metrics,
            "bases": len(plan.bases),
            "ambulances": plan.fleet,
            "sampled_calls": len(sample.scenarios.zone),
            "relaxed": sample.relaxed(needed),
        },
        tables=fresh.tables,
        exhibits=fresh.exhibits,
        notes=[*sample.notes(needed), *fresh.notes],
    )


def _verdict(metrics: Metrics) -> str:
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
