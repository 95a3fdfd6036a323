"""The coverage rows (14): one for each standard in each of its regions."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.hourly.scenarios import HourlyScenarios
from ambray.model.instance import Instance
from ambray.model.settings import Standard

NO_ROW = -1
UNSERVED = -1  # in place of a call's site


@dataclass(frozen=True, eq=False)
class CoverageRows:
    """Which row each call counts in, and which sites make it count."""

    names: tuple[tuple[Standard, str | None], ...]  # each row's standard and region
    standard: Ints  # by row: its standard's position
    row: Ints  # standards, zones, priorities; NO_ROW where the standard is another priority's
    reach: Bools  # standards, sites, zones (J_ik); a site without room reaches nothing

    @classmethod
    def of(cls, instance: Instance) -> Self:
        standards = instance.settings.standards
        names: list[tuple[Standard, str | None]] = []
        row = np.full((len(standards), len(instance.zones), len(instance.priorities)), NO_ROW)
        positions = []
        for at, standard in enumerate(standards):
            applies = [standard.applies_to(each.name) for each in instance.priorities]
            for region, inside in instance.groups(standard):
                row[at, np.outer(inside, applies)] = len(names)
                names.append((standard, region))
                positions.append(at)
        reach = np.array([instance.reach(standard) for standard in standards])
        has_room = instance.sites.capacity > 0
        return cls(tuple(names), np.array(positions), row, reach & has_room[:, None])

    @property
    def share(self) -> Floats:
        """The paper's α_kr, by row."""
        return np.array([standard.share for standard, _ in self.names])

    def calls(self, scenarios: HourlyScenarios, counts: Bools | bool = True) -> Ints:
        """The calls in each row, or those that `counts` marks by standard and call."""
        rows = self.row[:, scenarios.zone, scenarios.priority]
        return np.bincount(rows[(rows != NO_ROW) & counts], minlength=len(self.names))

    def in_reach(self, scenarios: HourlyScenarios) -> Ints:
        """The calls in each row that some site reaches, if it has an ambulance to spare."""
        return self.calls(scenarios, np.asarray(self.reach.any(axis=1))[:, scenarios.zone])

    def covered(self, scenarios: HourlyScenarios, site: Ints) -> Ints:
        """The calls in each row that are covered when each is served from its `site`."""
        return self.calls(scenarios, self.reach[:, site, scenarios.zone] & (site != UNSERVED))
