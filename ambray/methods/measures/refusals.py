"""Standards and hospitals for which no fleet is enough."""

from ambray.errors import InfeasibleError
from ambray.methods.measures.losses import Measures
from ambray.methods.measures.workload import Workload
from ambray.model.instance import Instance


def refuse_unattainable_standards(instance: Instance) -> None:
    if found := Measures(instance, instance.settings.all_standards).unattainable():
        raise InfeasibleError("\n".join(found))
    for standard in instance.settings.standards:
        if standard.share == 1:
            raise InfeasibleError(
                f"No plan reaches {standard}: however large the fleet, it is sometimes all busy. "
                "Give the standard a share below 1, such as 0.999."
            )


def refuse_overloaded_bays(instance: Instance) -> None:
    """Without a queue for calls, full bays lose calls and nothing grows without end."""
    if instance.settings.dispatch.overflow != "queue":
        return
    load, bays = Workload(instance).bay_load, instance.hospital_service.bays
    if load[worst := int((load / bays).argmax())] >= bays[worst]:
        raise InfeasibleError(
            f"No fleet is enough: the handovers at hospital {instance.hospitals.ids[worst]} would "
            f"fill {load[worst]:,.1f} bays, and it has {bays[worst]:,}, so ambulances queue there "
            f"without end. Give it at least {int(load[worst]) + 1:,}, or shorten the handover."
        )
