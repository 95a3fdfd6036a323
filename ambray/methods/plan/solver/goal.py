"""What a search is for, and the limits within which it works."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.measures.losses import Criterion, Measures
from ambray.methods.plan.solver.network import QueueingModel
from ambray.methods.plan.solver.scoring import Scoring
from ambray.model.instance import Instance
from ambray.model.plan import Plan

Objective = Literal["cost", "response", "late"]


@dataclass(frozen=True)
class Goal:
    """Least cost within the standards, or else the least loss for a given fleet."""

    minimize: Objective = "cost"
    tiers: tuple[str, ...] = ()
    fleet: tuple[int, ...] = ()  # one number for all tiers together, or one for each
    ambulance_cost: float = 1.0
    most_moves: int | None = None
    relocate: bool = False

    @property
    def constrained(self) -> bool:
        return self.minimize == "cost"

    def model(self, instance: Instance) -> QueueingModel:
        settings = instance.settings
        criteria: dict[Objective, tuple[Criterion, ...]] = {
            "cost": settings.all_standards,
            "late": settings.standards,
            "response": (None,),
        }
        on_duty = 1.0
        if self.most_moves is not None and instance.roster:
            today = Plan.existing(instance)
            on_duty = today.mean_on_duty / today.fleet
        return QueueingModel(Measures(instance, criteria[self.minimize]), self.tiers, on_duty)

    def for_a_fleet(self, instance: Instance) -> Objective:
        """What to minimise once the size of the fleet is given."""
        if not self.constrained:
            return self.minimize
        return "late" if instance.settings.standards else "response"

    def prices(self, measures: Measures) -> Floats:
        """What turns the losses into mean response, or into the share of calls that are late."""
        return measures.call_share / max(measures.call_share.sum(), 1e-300)

    @property
    def relocation_cost(self) -> float:
        """In ambulances: a daily relocation that gains less is not worth the drive."""
        return 0.02 if self.constrained else 0.005

    @property
    def elasticity(self) -> float:
        """About how many percent of the avoidable loss 1% more ambulances remove."""
        return 1.0 if self.minimize == "response" else 5.0

    def relocation_charge(self, counts: Ints) -> float:
        return self.relocation_cost * int(np.maximum(counts - np.roll(counts, 1, axis=0), 0).sum())

    def relocation_factor(self, counts: Ints) -> float:
        """The factor on a given fleet's loss that charges for its relocations."""
        return float(1 + self.elasticity * self.relocation_charge(counts) / counts[0].sum())

    def allows(self, instance: Instance, counts: Ints) -> bool:
        """Whether a plan keeps the capacities, the fleet and the limit on moves."""
        sites, by_tier = instance.sites, counts.sum(axis=2)
        fleet = by_tier if len(self.fleet) > 1 else by_tier.sum(axis=1)
        moved = np.maximum(sites.existing - counts[0].sum(axis=0), 0).sum()
        return bool(
            counts.any()
            and (counts >= 0).all()
            and (counts.sum(axis=1) <= sites.capacity).all()
            and (by_tier == by_tier[0]).all()
            and (not self.fleet or (fleet == self.fleet).all())
            and (self.most_moves is None or moved <= self.most_moves)
        )


@dataclass(frozen=True, eq=False)
class Baseline:
    """A plan with its simulated losses, which correct the model for the plans near it."""

    goal: Goal
    counts: Ints
    simulated: Floats
    target: Floats  # the losses to stay within, where the goal is constrained


@dataclass(frozen=True, eq=False)
class Correction:
    """A linear map from the model's losses to the simulator's, which is exact at the baseline."""

    model: QueueingModel
    baseline: Baseline
    modelled: Floats  # the losses of the whole territory at the baseline

    @cached_property
    def scale(self) -> Floats:
        """How much of the avoidable loss the simulator shows, for each unit in the model."""
        measures, simulated = self.model.measures, self.baseline.simulated
        ratio = (simulated - measures.floor) / np.maximum(self.modelled - measures.floor, 1e-12)
        # Small losses are mostly noise, but the model must be able to repair a violation.
        return np.clip(ratio, 0.5, np.where(simulated > measures.allowed, 100, 2))

    def scoring(self, sites: Ints, losses: Floats) -> Scoring:
        """For a network on `sites` that shows `losses` at the baseline."""
        baseline, measures = self.baseline, self.model.measures
        goal, fleet = baseline.goal, baseline.counts[0].sum()
        if goal.constrained:
            # A missed call has one price, whichever standard it misses.
            slack = max((measures.allowed - measures.floor).max(), 1e-9)
            per_loss = np.maximum(fleet * measures.call_share, 3) / (goal.elasticity * slack)
            site_cost = self.model.instance.sites.cost[sites] / goal.ambulance_cost
            at_baseline = per_loss * (baseline.simulated - baseline.target)
        else:
            prices = goal.prices(measures)
            worth = goal.elasticity * prices @ (self.scale * self.modelled) / fleet
            per_loss = prices / max(worth, 1e-12)
            site_cost, at_baseline = np.zeros(len(sites)), np.zeros(len(measures))
        slope = per_loss * self.scale
        return Scoring(
            slope, at_baseline - slope * losses, goal.constrained, site_cost, goal.relocation_cost
        )
