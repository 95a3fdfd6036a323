"""The result of spab or stap: what its plan covers on the sample, and in simulation."""

from typing import Any

import numpy as np

from ambray.arrays import Ints
from ambray.errors import InfeasibleError, InputError
from ambray.methods.assessment import assess
from ambray.methods.command import YOUR_INSTANCE, command_line
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.hourly.spec import ScenarioSpec
from ambray.methods.plan.spec import PlanSpec
from ambray.methods.spec import MOST_FLEET
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.settings import Standard
from ambray.model.wording import counted, percent
from ambray.simulation.results.metrics import Metrics
from ambray.simulation.results.totals import targets


def sample_outcome(
    instance: Instance,
    spec: ScenarioSpec,
    sample: HourlySample,
    plan: Plan,
    workers: Workers,
    *,
    needed: Ints,
    covered: Ints,
    optimism: str,
    quality: str = "",
) -> Outcome:
    """Simulate a plan that has `covered` the `needed` calls of each row, and describe it.

    `optimism` says why the model promises too much, and `quality` what is proven of the cost.
    """
    if (covered < needed).any():
        raise AssertionError(f"The plan of {spec.job} falls short of a coverage row.")
    fresh = assess(instance, plan, workers, seed=spec.seed, promised=sample.promised(covered))
    goal = "the standards" if (needed == sample.required).all() else "the relaxed standards"
    hours = sample.scenarios.hours
    cut = (
        f"The time limit left room for only {hours:,} of the {spec.hours:,} hours. "
        "For all of them, run the job again with a longer --time-limit or with none."
    )
    return Outcome(
        status="time limit" if hours < spec.hours else "feasible",
        headline=(
            f"{counted(len(plan.bases), 'base')} and {counted(plan.fleet, 'ambulance')} "
            f"{promise_and_delivery(instance, fresh.metrics)} It meets {goal} in its own sample "
            f"of {counted(hours, 'hour')}{quality}."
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
        notes=[
            *advice(instance, spec, plan, fresh.metrics, optimism),
            *[cut] * (hours < spec.hours),
            *sample.notes(needed),
            *fresh.notes,
        ],
    )


def promise_and_delivery(instance: Instance, metrics: Metrics) -> str:
    """Write "promise 97.2% of calls within 13 min, and deliver 77.4%", and the verdict.

    The figures are for the standard that fares worst, over all the regions that have a promise.
    """
    by_standard: dict[Standard, list[Metrics]] = {}
    for (standard, _), entry in zip(targets(instance), metrics["standards"], strict=True):
        if entry["calls"] and "promised" in entry:
            by_standard.setdefault(standard, []).append(entry)
    if not by_standard:
        return "had no call in simulation that the model made a promise for."

    def overall(standard: Standard, figure: str) -> float:
        values, calls = ([each[key] for each in by_standard[standard]] for key in (figure, "calls"))
        return float(np.average(values, weights=calls))

    worst = max(by_standard, key=lambda standard: standard.share - overall(standard, "share"))
    calls = f"priority {worst.priority}" if worst.priority else "calls"
    goal = " in hospital" if worst.until == "hospital" else ""
    return (
        f"promise {overall(worst, 'promised'):.1%} of {calls}{goal} within {worst.minutes:g} min, "
        f"and deliver {overall(worst, 'share'):.1%} in simulation. {_verdict(metrics)}"
    )


def advice(
    instance: Instance, spec: ScenarioSpec, plan: Plan, metrics: Metrics, optimism: str
) -> list[str]:
    """If the plan misses a standard: why, and the command that plans by simulation instead."""
    if all(entry["met"] for entry in metrics["standards"]):
        return []
    shared: dict[str, Any] = {"seed": spec.seed, "demand_factor": spec.demand_factor}
    better = PlanSpec(**shared, ambulance_cost=spec.ambulance_cost)
    purpose = "For a plan that meets the standards in simulation"
    try:
        better._check(instance, {})
    except InfeasibleError:
        better = PlanSpec(**shared, minimize="late", ambulances=min(plan.fleet, MOST_FLEET))
        purpose = "No plan can meet these standards in simulation. For the best use of this fleet"
    except InputError:  # the case is beyond that job's limits
        return [optimism]
    return [optimism, f"{purpose}, run: {command_line(better, YOUR_INSTANCE)}"]


def _verdict(metrics: Metrics) -> str:
    """One sentence on what the plan delivers in continuous time."""
    judged = [entry for entry in metrics["standards"] if entry["share"] is not None]
    missed = [entry for entry in judged if not entry["met"]]
    if not missed:
        return "The plan meets every standard on fresh calls."
    worst = max(missed, key=lambda entry: entry["required"] - entry["share"])
    where = "" if worst["region"] is None else f" in region {worst['region']}"
    if len(judged) > 1:
        where = (
            f" on {len(missed)} of {len(judged)} requirements, worst{where or ' in the whole area'}"
        )
    return (
        f"The plan falls short{where}: "
        f"{worst['share']:.1%} against the {percent(worst['required'])} required."
    )
