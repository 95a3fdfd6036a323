"""Standards that no plan can meet, because too many calls are out of every site's reach."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.load import nearest_site
from ambray.model.settings import Standard
from ambray.model.wording import listed, percent, round_down


@dataclass(frozen=True)
class Shortfall:
    """The zones that no site reaches within a standard, in one region or overall."""

    standard: Standard
    region: str | None
    attainable: float
    zones: tuple[str, ...]  # those out of reach, busiest first

    @property
    def can_be_met(self) -> bool:
        return self.attainable >= self.standard.share * (1 - 1e-12)

    def __str__(self) -> str:
        where = "" if self.region is None else f" in region {self.region}"
        attainable = percent(round_down(self.attainable))
        return (
            f"No plan reaches {self.standard}{where}: at most {attainable} of its calls "
            f"are in reach of a site. Add a site near zone{'s' * (len(self.zones) > 1)} "
            f"{listed(self.zones)}"
        )


def out_of_reach(instance: Instance, calls: Floats | None = None) -> list[Shortfall]:
    """One for each standard and region, weighted by the call rates or by `calls` in each zone."""
    weight = instance.zones.calls_per_hour if calls is None else calls
    _, response_s = nearest_site(instance)
    found = []
    for standard in instance.settings.standards:
        missed = (response_s > instance.allowed_response_s(standard)) & (weight > 0)
        for region, inside in instance.groups(standard):
            total, zones = weight[inside].sum(), np.flatnonzero(inside & missed)
            share = float(weight[inside & ~missed].sum() / total) if total else 1.0
            busiest_first = zones[np.argsort(-weight[zones], kind="stable")]
            ids = tuple(instance.zones.ids[zone] for zone in busiest_first)
            found.append(Shortfall(standard, region, share, ids))
    return found


def shortfalls(instance: Instance, calls: Floats | None = None) -> list[Shortfall]:
    """The standards that no plan can meet."""
    return [each for each in out_of_reach(instance, calls) if not each.can_be_met]


def explain(found: Sequence[Shortfall], other_cure: str) -> str:
    """One line for each shortfall, ending in a second cure such as "pass --relax"."""
    return "\n".join(f"{shortfall}, or {other_cure}." for shortfall in found)
