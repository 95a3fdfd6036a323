"""Standards that no plan can meet, because too many calls are out of every site's reach."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.settings import Standard
from ambray.model.wording import listed, percent, round_down


@dataclass(frozen=True)
class Shortfall:
    """A standard that is out of reach in one region, or overall."""

    standard: Standard
    region: str | None
    attainable: float
    zones: tuple[str, ...]  # those out of reach, busiest first

    def __str__(self) -> str:
        where = "" if self.region is None else f" in region {self.region}"
        attainable = percent(round_down(self.attainable))
        return (
            f"No plan reaches {self.standard}{where}: at most {attainable} of its calls "
            f"are in reach of a site. Add a site near zone{'s' * (len(self.zones) > 1)} "
            f"{listed(self.zones)}"
        )


def shortfalls(instance: Instance, calls: Floats | None = None) -> list[Shortfall]:
    """Find the standards out of reach, for the call rates or for a sample's `calls` by zone."""
    weight = instance.zones.calls_per_hour if calls is None else calls
    found = []
    for standard in instance.settings.standards:
        reached = instance.reach(standard)[instance.sites.capacity > 0].any(axis=0)
        for region, inside in instance.groups(standard):
            total, covered = weight[inside].sum(), weight[inside & reached].sum()
            if covered < standard.share * total * (1 - 1e-12):
                missed = np.flatnonzero(inside & ~reached & (weight > 0))
                busiest_first = missed[np.argsort(-weight[missed], kind="stable")]
                zones = tuple(instance.zones.ids[zone] for zone in busiest_first)
                found.append(Shortfall(standard, region, float(covered / total), zones))
    return found


def explain(found: Sequence[Shortfall], other_cure: str) -> str:
    """One line for each shortfall, ending in a second cure such as "pass --relax"."""
    return "\n".join(f"{shortfall}, or {other_cure}." for shortfall in found)
