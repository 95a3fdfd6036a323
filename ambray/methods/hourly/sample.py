"""A job's sample of scenarios, and what the standards ask of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.errors import InfeasibleError, InputError
from ambray.methods.hourly.requirements import CoverageRows
from ambray.methods.hourly.scenarios import HourlyScenarios, draw_scenarios
from ambray.methods.workers import Local
from ambray.model.attainability import Shortfall, explain
from ambray.model.instance import Instance
from ambray.model.settings import Standard
from ambray.model.wording import counted, listed, percent, round_down

NO_PLAN_IN_TIME = (
    "The time ran out before a plan that fits the sites' capacities was found. "
    "Raise --time-limit, or ask for fewer --hours."
)


class SampleKey(NamedTuple):
    """All that a sample depends on, apart from the instance."""

    hours: int
    seed: int


@dataclass(frozen=True, eq=False)
class HourlySample:
    """Scenarios and coverage rows. Any worker can rebuild them from the hours and the seed."""

    instance: Instance  # its average hour
    requirements: CoverageRows
    scenarios: HourlyScenarios

    @classmethod
    def of(cls, instance: Instance, hours: int, seed: int) -> Self:
        steady = instance.steady
        return cls(steady, CoverageRows.of(steady), draw_scenarios(steady, hours, seed))

    @cached_property
    def calls(self) -> Ints:
        return self.requirements.calls(self.scenarios)

    @cached_property
    def required(self) -> Ints:
        """The fewest covered calls that meet each row. Calls are whole, so this rounds up."""
        return np.ceil(self.requirements.share * self.calls * (1 - 1e-13)).astype(np.int64)

    @cached_property
    def attainable(self) -> Ints:
        """The same, but no more than the calls that some site reaches."""
        return np.minimum(self.required, self.requirements.in_reach(self.scenarios))

    @cached_property
    def arcs(self) -> int:
        """The pairs of a call and a site that reaches it: the size of the extensive form."""
        return int(self.requirements.reach.any(axis=0).sum(axis=0)[self.scenarios.zone].sum())

    def check(self, relax: bool) -> None:
        hours = counted(self.scenarios.hours, "hour")
        if not self.calls.any():
            raise InputError(
                f"No call that a standard counts arose in the sample of {hours}. Raise --hours."
            )
        short = np.flatnonzero(self.attainable < self.required)
        if len(short) and not (relax and self.attainable.any()):
            found = [self._shortfall(row) for row in short.tolist()]
            cure = "allow more minutes" if relax else "try more --hours, or pass --relax"
            raise InfeasibleError(f"In the sample of {hours}:\n{explain(found, cure)}")

    def promised(self, covered: Ints) -> dict[tuple[Standard, str | None], float]:
        """The share that is covered in each row that has calls."""
        rows = zip(self.requirements.names, covered.tolist(), self.calls.tolist(), strict=True)
        return {name: count / calls for name, count, calls in rows if calls}

    def relaxed(self, needed: Ints) -> list[dict[str, str | float | None]]:
        """The rows that were planned for less than their standard, as metrics."""
        return [
            {"name": standard.name, "region": region, "share": float(needed[row] / self.calls[row])}
            for row, (standard, region) in enumerate(self.requirements.names)
            if needed[row] < self.required[row]
        ]

    def describe_shortfalls(self, covered: Ints) -> str:
        """Write "91.2% in region North, where the standard is 97% within 13 min", and so on."""
        described = []
        for row in np.flatnonzero(covered < self.required):
            standard, region = self.requirements.names[row]
            share = percent(round_down(covered[row] / self.calls[row]))
            where = "" if region is None else f" in region {region}"
            described.append(f"{share}{where} (the standard is {standard})")
        return listed(described, most=30)

    def notes(self, needed: Ints) -> list[str]:
        """Notes on the rows that were relaxed, and on those that have no calls."""
        notes = []
        if (needed < self.required).any():
            shares = self.describe_shortfalls(needed)
            notes.append(f"With --relax, the plan is for the attainable share: {shares}.")
        names = [
            name
            for name, calls in zip(self.requirements.names, self.calls, strict=True)
            if not calls
        ]
        if empty := dict.fromkeys(region or standard.name for standard, region in names):
            notes.append(
                f"The sample has no calls for {listed(empty)}, so the plan promises nothing there. "
                "More --hours may bring some."
            )
        return notes

    def demand(self, row: int) -> tuple[Bools, Floats]:
        """For a row: which sites reach each zone, and the zones' calls in the sample."""
        standard, zone = self.requirements.standard[row], self.scenarios.zone
        inside = self.requirements.row[standard, zone, self.scenarios.priority] == row
        calls = np.bincount(zone[inside], minlength=len(self.instance.zones))
        return self.requirements.reach[standard], calls.astype(np.float64)

    def _shortfall(self, row: int) -> Shortfall:
        reach, calls = self.demand(row)
        missed = np.flatnonzero(~reach.any(axis=0) & (calls > 0))
        busiest_first = missed[np.argsort(-calls[missed], kind="stable")]
        zones = tuple(self.instance.zones.ids[zone] for zone in busiest_first)
        share = float(self.attainable[row] / self.calls[row])
        return Shortfall(*self.requirements.names[row], share, zones)


def sample_of(local: Local, key: SampleKey) -> HourlySample:
    return local.keep(("hourly", key), lambda: HourlySample.of(local.instance, *key))
