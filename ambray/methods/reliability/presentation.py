"""A plan of the job `reliability`, in words, figures and tables."""

import numpy as np
import pyarrow as pa

from ambray.methods.assessment import assess
from ambray.methods.reach import named_zones, promises, weakest_zones
from ambray.methods.reliability.checker import PlanReliability
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.methods.reliability.spec import ReliabilitySpec
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.wording import at_least, counted, percent
from ambray.simulation.results.certificate import RISK


def describe(
    instance: Instance,
    spec: ReliabilitySpec,
    area: ServiceArea,
    answer: PlanReliability,
    workers: Workers,
) -> Outcome:
    """Simulate a plan whose proof has been attempted, and describe it."""
    assert answer.low is not None
    plan, reachable = Plan.of(answer.ambulances), area.reachable
    reliability, low = area.membership @ answer.reliability, area.membership @ answer.low
    assessment = assess(
        instance,
        plan,
        workers,
        seed=spec.seed,
        promised=promises(instance, spec._standard(instance), np.full(len(low), spec.alpha)),
        reach_s=_reach_before_periods(instance, area.reach_s),
    )
    zones = assessment.tables["zones"].append_column(
        "reliability", pa.array(reliability, mask=~reachable)
    )
    zones = zones.append_column("reliability_low", pa.array(low, mask=~reachable))
    feasible = answer.proves(spec.alpha)
    return Outcome(
        status="feasible" if feasible else "not certified",
        headline=_headline(instance, plan, answer, spec.alpha, area.reach_s),
        plan=plan,
        objective=float(plan.fleet),
        objective_name="ambulances",
        metrics={
            "ambulances": plan.fleet,
            "bases": len(plan.bases),
            "alpha": spec.alpha,
            "feasible": feasible,
            "proof": "hypercube" if answer.exact else "simulation",
            "min_reliability": answer.weakest,
            "min_reliability_low": float(answer.low.min()),
            **assessment.metrics,
        },
        tables=assessment.tables | {"zones": zones},
        exhibits=[
            weakest_zones(instance, reliability, reachable, None if answer.exact else low),
            *assessment.exhibits,
        ],
        notes=_notes(instance, spec, area, feasible) + assessment.notes,
    )


def _headline(
    instance: Instance, plan: Plan, answer: PlanReliability, alpha: float, reach_s: float
) -> str:
    assert answer.low is not None
    fleet = f"{counted(plan.fleet, 'ambulance')} at {counted(len(plan.bases), 'base')}"
    goal = f"an idle ambulance within {reach_s / 60:g} min at least {percent(alpha)} of the time"
    goal += "" if instance.steady is instance else ", in the average hour"
    if answer.exact:
        weakest = f"The weakest zone has {answer.weakest:.2%}, by the exact hypercube."
    else:
        weakest = (
            f"The weakest zone has {answer.weakest:.2%} on fresh calls, and every zone at least "
            f"{at_least(answer.low.min())} with {percent(1 - RISK)} confidence."
        )
    if answer.proves(alpha):
        return f"With {fleet}, every zone has {goal}. {weakest}"
    verdict = "not every zone has" if answer.exact else "it is not certified that every zone has"
    return f"With {fleet}, {verdict} {goal}. {weakest}"


def _notes(
    instance: Instance, spec: ReliabilitySpec, area: ServiceArea, feasible: bool
) -> list[str]:
    notes = []
    if not feasible and spec.model != "kim-lee":
        notes.append(
            f"The model {spec.model} is solved only once, on simplifying assumptions. "
            "Leave out --model to search until a plan is proven."
        )
    elif not feasible and spec.as_published:
        notes.append("The loop proved no plan. Leave out --as-published to search further.")
    elif not feasible and spec.time_limit:
        notes.append("No plan was proven in time. Raise --time-limit.")
    elif not feasible:
        notes.append("No plan could be proven: α is too close to 1, or to what the sites allow.")
    if not area.reachable.all():
        zones = named_zones(instance, ~area.reachable)
        notes.append(f"No site reaches {zones}. No calls arise there, so nothing is required.")
    if instance.steady is not instance:
        notes.append("To guarantee a busier hour than the average one, raise --demand-factor.")
    notes.append("A call with no idle ambulance in reach is lost, in the simulation too.")
    if instance.settings.dispatch.move_up != "home":
        notes.append("The guarantee is for ambulances that return to their own sites.")
    return notes


def _reach_before_periods(instance: Instance, reach_s: float) -> float:
    """The reach that admits the same pairs by their plain drives as by the average hour's."""
    if instance.week.mean_travel == 1:
        return reach_s
    delay_s = instance.settings.response.handling_s + instance.settings.response.turnout_s
    return delay_s + (reach_s - delay_s) / instance.week.mean_travel
