"""One solve of the chosen model, and what the model promises for its plan."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.cover.spec import CoverSpec
from ambray.model.instance import Instance
from ambray.model.load import least_load
from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b
from ambray.queueing.needs import erlang_needs, load_nearby
from ambray.simulation.results.totals import Totals
from ambray.solvers.covering import models
from ambray.solvers.covering.limits import Placement
from ambray.solvers.covering.median import p_median


@dataclass(frozen=True)
class BusyEstimate:
    """How busy the ambulances are, as a model assumes or a simulation shows."""

    fraction: float  # q, for MEXCLP
    call_s: float  # the mean time that a call takes, for Q-MALP's b_i


@dataclass(frozen=True, eq=False)
class CoverSolve:
    """A solution with its assumptions and, once it is simulated, what it delivers."""

    placed: Placement
    busy: BusyEstimate
    max_moves: int | None
    observed: BusyEstimate | None = None
    coverage: float | None = None
    response_s: float | None = None

    @property
    def plan(self) -> Plan:
        return Plan.of(self.placed.ambulances)


@dataclass(frozen=True, eq=False)
class CoverModel:
    """A spec's model on a steady instance."""

    instance: Instance
    spec: CoverSpec

    @cached_property
    def reach_s(self) -> float:
        standard = self.spec._standard(self.instance)
        return standard.limit_s if standard else math.inf

    @cached_property
    def reach(self) -> Bools:
        return self.instance.response_s <= self.reach_s

    @cached_property
    def load(self) -> float:
        return least_load(self.instance)

    def first_busy(self) -> BusyEstimate:
        """The busy fraction that was given, or else the load divided by the fleet."""
        fleet, calls_per_s = self.spec._limits(self.instance).fleet, self.instance.calls_per_s.sum()
        if not (self.spec._models_busy_time and fleet):
            return BusyEstimate(0.0, 0.0)
        if isinstance(given := self.spec.busy_fraction, float):
            return self.busy_at(given)
        # A fleet that the load would keep busy all the time carries only part of it.
        carried = self.load if self.load < fleet else self.load * (1 - erlang_b(fleet, self.load))
        return BusyEstimate(carried / fleet, float(self.load / calls_per_s))

    def busy_at(self, fraction: float) -> BusyEstimate:
        """A busy fraction, with the time for each call that would cause it."""
        fleet = self.spec._limits(self.instance).fleet or 0
        return BusyEstimate(fraction, float(fraction * fleet / self.instance.calls_per_s.sum()))

    def needs(self, busy: BusyEstimate) -> Ints:
        """The ambulances that Q-MALP needs in reach of each zone (b_i)."""
        work = self.instance.calls_per_s * busy.call_s
        return erlang_needs(load_nearby(self.instance, work, self.reach_s), self.spec.alpha)

    def solve(self, busy: BusyEstimate, max_moves: int | None, time_limit_s: float) -> Placement:
        instance, demand = self.instance, self.instance.zones.calls_per_hour
        limits = replace(self.spec._limits(instance), max_moves=max_moves)
        match self.spec.model:
            case "lscp":
                found = models.lscp(self.reach, instance.sites.cost, limits, time_limit_s)
            case "mclp" | "mexclp":
                found = models.mexclp(self.reach, demand, busy.fraction, limits, time_limit_s)
            case "q-malp":
                found = models.q_malp(self.reach, demand, self.needs(busy), limits, time_limit_s)
            case "p-median":
                found = p_median(instance.response_s, demand, limits, time_limit_s)
        if not limits.allows(found.ambulances):
            raise AssertionError(f"The plan of {self.spec.model} breaks its limits.")
        return found

    def delivered(self, totals: Totals) -> float | None:
        """The share of simulated calls that were reached in time. None without a standard."""
        if not (standard := self.spec._standard(self.instance)):
            return None
        on_time = totals.zone_on_time[..., self.instance.settings.standards.index(standard)]
        return float(on_time.sum() / max(1, totals.calls))

    def promised(self, ambulances: Ints, busy: BusyEstimate) -> Floats:
        """The share of each zone's calls that the model expects to be reached in time."""
        if self.spec.model == "q-malp":
            return np.where(ambulances @ self.reach >= self.needs(busy), self.spec.alpha, 0.0)
        return models.expected_cover(self.reach, ambulances, busy.fraction)
