"""The headline of a simulation, and notes on what its options did."""

from ambray.methods.simulate.spec import SimulateSpec
from ambray.methods.spec import Inputs
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.wording import counted, listed
from ambray.simulation.results.metrics import Metrics


def headline(plan: Plan, metrics: Metrics) -> str:
    fleet = f"With {counted(plan.fleet, 'ambulance')} at {counted(len(plan.bases), 'base')}"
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
        notes.append(
            f"Closing {listed(spec.close)} takes {counted(removed, 'ambulance')} out of the plan."
            + " To keep the fleet whole, run ambray plan with --close." * bool(removed)
        )
    if spec.extra_handover_minutes and not instance.settings.mission:
        notes.append(
            "The instance has no [mission] that says who goes to hospital, so every service "
            f"takes {spec.extra_handover_minutes:g} minutes longer on average."
        )
    if instance.settings.tiers and not plan.tiers:
        notes.append("The plan names no tiers, so each of its ambulances answers every priority.")
    if "replay" in inputs:
        notes.append(inputs["replay"].schema.metadata[b"note"].decode())
        defaults = (SimulateSpec.model_fields[name].default for name in ("scenarios", "hours"))
        if (spec.scenarios, spec.hours) != tuple(defaults):
            notes.append("A replay plays its whole log once, whatever --scenarios and --hours say.")
    return notes
