"""The headline of a simulation, and notes on what its options did."""

from itertools import compress

import numpy as np

from ambray.methods.simulate.spec import SimulateSpec
from ambray.methods.spec import Inputs
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.wording import counted, listed
from ambray.simulation.results.metrics import Metrics


def headline(plan: Plan, metrics: Metrics) -> str:
    fleet = f"With {counted(plan.fleet, 'ambulance')} at {counted(len(plan.bases), 'base')}"
    if plan.roster:
        bases = counted(int(np.count_nonzero(plan.by_site)), "base")
        fleet = f"With {plan.roster.hours:,.0f} rostered hours a week at {bases}"
    if plan.posting is not None:
        fleet += " and a posting list"
    if not metrics["calls"]:
        return f"{fleet}, no call came in the simulated time. Ask for more --hours."
    if metrics["overloaded"]:
        return f"{fleet}, the service is overloaded."
    response = f"{fleet}, the mean response is {metrics['simulated_response_s']:,.1f} s"
    missed = [entry for entry in metrics["standards"] if not entry["met"]]
    if not missed:
        return f"{response}, and every standard is met." if metrics["standards"] else f"{response}."
    parts = []
    for name in dict.fromkeys(entry["name"] for entry in missed):
        regions = sum(entry["name"] == name and entry["region"] is not None for entry in missed)
        parts.append(f'"{name}" in {counted(regions, "region")}' if regions else f'"{name}"')
    return f"{response}. The plan misses the standard{'s' * (len(parts) > 1)} {listed(parts)}."


def option_notes(instance: Instance, plan: Plan, spec: SimulateSpec, inputs: Inputs) -> list[str]:
    notes = []
    if spec.close:
        removed = inputs["closed"]["ambulances"][0].as_py()
        closed = compress(instance.sites.ids, spec._closed(instance))
        notes.append(
            f"Closing {listed(closed)} takes {counted(removed, 'ambulance')} out of the plan."
            + " To keep the fleet whole, run ambray plan with --close." * bool(removed)
        )
    if spec.extra_handover_minutes and not instance.settings.mission:
        notes.append(
            "The instance has no [mission] that says who goes to hospital, so every service "
            f"takes {spec.extra_handover_minutes:g} minutes longer on average."
        )
    if instance.settings.tiers and not plan.tiers:
        notes.append("The plan names no tiers, so each of its ambulances answers every priority.")
    notes += _rule_notes(instance, plan)
    if "replay" in inputs:
        notes.append(inputs["replay"].schema.metadata[b"note"].decode())
        defaults = (SimulateSpec.model_fields[name].default for name in ("scenarios", "hours"))
        if (spec.scenarios, spec.hours) != tuple(defaults):
            notes.append("A replay plays its whole log once, whatever --scenarios and --hours say.")
    return notes


def _rule_notes(instance: Instance, plan: Plan) -> list[str]:
    """Say where a rule does less than its name promises."""
    rules, ahead, notes = instance.settings.dispatch, instance.settings.first_responder_tiers, []
    if plan.posting is not None and rules.move_up != "home":
        notes.append("The posting list takes the place of move-up. Pass --no-posting to compare.")
    if (rules.divert or rules.take_over) and not instance.travel.locates_on_road:
        notes.append(
            "The travel times do not say where an ambulance is on the road, so it is diverted or "
            "relieved of its call only before it leaves its base."
        )
    staffed = [tier for at, tier in enumerate(plan.tiers) if plan.ambulances[:, at].any()]
    if ahead and rules.send_first_responders and not set(ahead) & set(staffed):
        notes.append(f"The plan has no vehicle of tier {listed(ahead)}, so none goes ahead.")
    if plan.roster and (empty := plan.roster.uncovered_hours()):
        notes.append(f"The roster has nobody on duty for {empty:g} hours of the week.")
    return notes
