"""What the jobs that take a reach, --minutes, have in common."""

import math

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.errors import InfeasibleError, InputError
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.settings import Overflow, Standard
from ambray.model.wording import at_least, counted, listed

WEAKEST_ZONES = 5


def response_standards(instance: Instance) -> list[Standard]:
    """The standards that ask for a share of all calls, from the call to the scene."""
    plain = "name", "minutes", "share", "per"
    return [each for each in instance.settings.standards if each.uses_only(plain)]


def standard_for(instance: Instance, minutes: float | None, share: float) -> Standard:
    """The instance's standard of so many minutes, or its first; failing that, a new one."""
    for standard in response_standards(instance):
        if minutes in (None, standard.minutes):
            return standard
    if minutes is None:
        raise InputError(
            "The instance has no response standard for all calls to take the reach from. "
            "Pass --minutes, or add a [[standard]] to instance.toml."
        )
    name, taken = "reach", {each.name for each in instance.settings.standards}
    while name in taken:
        name += "_"
    return Standard(name=name, minutes=minutes, share=share)


def with_standard(instance: Instance, standard: Standard) -> Instance:
    """The instance with this standard among its own, so that the simulation reports on it."""
    standards = instance.settings.standards
    if standard in standards:
        return instance
    return instance.with_settings(standards=(*standards, standard))


def with_overflow(instance: Instance, overflow: Overflow) -> Instance:
    dispatch = instance.settings.dispatch.model_copy(update={"overflow": overflow})
    return instance.with_settings(dispatch=dispatch)


def refuse_zones_out_of_reach(instance: Instance, reach_s: float) -> None:
    """Raise InfeasibleError if some zone has calls and no site in reach."""
    usable = (instance.sites.capacity > 0)[:, None]
    nearest_s = instance.response_s.min(axis=0, where=usable, initial=np.inf)
    beyond = (nearest_s > reach_s) | np.isinf(nearest_s)
    beyond &= instance.zones.calls_per_hour > 0
    if not beyond.any():
        return
    within = f" within {reach_s / 60:g} min" if math.isfinite(reach_s) else ""
    cure = "Add a site nearby"
    if math.isfinite(needed_s := nearest_s[beyond].max()):
        cure += f", or raise --minutes to {math.ceil(needed_s / 6) / 10:g}"
    raise InfeasibleError(f"No site reaches {named_zones(instance, beyond, 30)}{within}. {cure}.")


def named_zones(instance: Instance, chosen: Bools, most: int = 8) -> str:
    """Write "zone A" or "3 zones (A, B and C)", the busiest first."""
    zones = np.flatnonzero(chosen)
    busiest_first = zones[np.argsort(-instance.zones.calls_per_hour[zones], kind="stable")]
    names = listed((instance.zones.ids[zone] for zone in busiest_first), most)
    return f"zone {names}" if len(zones) == 1 else f"{counted(len(zones), 'zone')} ({names})"


def promises(
    instance: Instance, standard: Standard, covered: Floats
) -> dict[tuple[Standard, str | None], float]:
    """The share of calls that a chance of cover by zone promises, wherever the standard holds."""
    rates = instance.zones.calls_per_hour
    return {
        (standard, region): float(np.average(covered[inside], weights=rates[inside]))
        for region, inside in instance.groups(standard)
        if rates[inside].any()
    }


def weakest_zones(
    instance: Instance, reliability: Floats, among: Bools, low: Floats | None = None
) -> Exhibit:
    """The few zones that least often have an idle ambulance in reach."""
    zones = np.flatnonzero(among)
    rows = [
        [instance.zones.ids[zone], f"{instance.zones.calls_per_hour[zone]:.3g}"]
        + [f"{reliability[zone]:.2%}"]
        + ([] if low is None else [at_least(low[zone])])
        for zone in zones[np.argsort(reliability[zones], kind="stable")][:WEAKEST_ZONES]
    ]
    columns = ["Zone", "Calls an hour", "Reliability", *["At least"] * (low is not None)]
    return Exhibit("Weakest zones", columns, rows)
