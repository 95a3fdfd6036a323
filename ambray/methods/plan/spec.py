"""The options of `ambray plan`."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ambray.errors import InfeasibleError, InputError
from ambray.methods.command import by_tier
from ambray.methods.spec import MOST_FLEET, Inputs, WideSpec, effort_option
from ambray.methods.what_if import WhatIfSpec
from ambray.model.instance import Instance
from ambray.model.load import least_load
from ambray.model.plan import Plan
from ambray.model.wording import counted, listed, suggestion

FleetSize = Annotated[int, Field(ge=1, le=MOST_FLEET)]


class PlanSpec(WhatIfSpec, WideSpec):
    """Find the cheapest plan that meets the standards in simulation, or the best use of a fleet."""

    job: ClassVar[str] = "plan"

    minimize: Literal["cost", "response", "late"] | None = Field(
        None,
        description="Cost within the standards (the default), mean response, or the share of late "
        "calls. Given a fleet or --max-moves, the default is late, or response without standards.",
    )
    ambulances: FleetSize | None = Field(
        None, description="The fleet to place, for response or late. By default, today's."
    )
    fleet: dict[str, Annotated[int, Field(ge=0, le=MOST_FLEET)]] | None = Field(
        None, description="The fleet to place by tier, such as ALS=10,BLS=15."
    )
    max_moves: int | None = Field(
        None,
        ge=0,
        le=MOST_FLEET,
        description="The most ambulances that may leave the site where they are today.",
    )
    ambulance_cost: float = Field(
        1.0,
        ge=1e-6,
        le=1e9,
        description="Cost of an ambulance. A base costs what sites.csv says, or 1.",
    )
    posting: bool = Field(
        False, description="Also choose a posting list: where idle ambulances wait, by rank."
    )
    relocate: bool = Field(True, description="Let ambulances change their base between periods.")
    curve: tuple[FleetSize, ...] = Field(
        (), max_length=50, description="Fleet sizes for a curve of size against performance."
    )
    effort: float = effort_option()

    @field_validator("fleet", mode="before")
    @classmethod
    def _read_fleet(cls, fleet: Any) -> Any:
        return by_tier(fleet, "ALS=10,BLS=15") if isinstance(fleet, str) else fleet

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.ambulances and self.fleet is not None:
            raise ValueError("--ambulances and --fleet both give the fleet. Pass only one")
        if self.minimize == "cost" and (self.ambulances or self.fleet is not None):
            raise ValueError(
                "--minimize cost chooses the fleet itself. "
                "To place a given fleet, pass --minimize response or --minimize late"
            )
        if self.fleet is not None and self.max_moves is not None:
            raise ValueError(
                "--max-moves starts from today's ambulances, which have no tiers. "
                "Pass --ambulances in place of --fleet"
            )
        if self.fleet is not None and not any(self.fleet.values()):
            raise ValueError("--fleet has no ambulances. Give some tier at least one")
        return self

    def _adapt(self, instance: Instance) -> Instance:
        """Today's ambulances are the vehicles of any roster or posting list."""
        existing = Plan.existing(instance).by_site
        if not np.array_equal(existing, instance.sites.existing):
            instance = replace(instance, sites=replace(instance.sites, existing=existing))
        return super()._adapt(instance)

    def _objective(self, instance: Instance) -> Literal["cost", "response", "late"]:
        if self.minimize:
            return self.minimize
        if self.ambulances is None and self.fleet is None and self.max_moves is None:
            return "cost"
        return "late" if instance.settings.standards else "response"

    def _fleet(self, instance: Instance) -> tuple[int, ...]:
        """The given fleet, as one number or one for each tier; empty if cost decides it."""
        if self._objective(instance) == "cost":
            return ()
        if self.fleet is not None:
            return tuple(self.fleet.get(tier, 0) for tier in instance.settings.tiers)
        today = Plan.existing(instance)
        if today.roster and self.max_moves is None:  # as many hours, but round the clock
            return (self.ambulances or max(1, round(today.mean_on_duty)),)
        return (self.ambulances or today.fleet,)

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        # Here, because SciPy is slow to load and every command reads this module.
        from ambray.methods.measures import refusals

        objective = self._objective(instance)
        _check_load(instance)
        refusals.refuse_overloaded_bays(instance)
        if self.posting and not instance.settings.mission:
            raise InputError(
                "--posting chooses where a freed ambulance drives, but this instance's ambulances "
                "never drive back. Add a [mission] to instance.toml, with transport_share and "
                "handover_minutes, and replace minutes under [service] by scene_minutes."
            )
        if self.max_moves is not None:
            self._check_moves(instance, self.max_moves)
        if objective == "late" and instance.settings.mean_standards:
            if not instance.settings.standards:
                raise InputError(
                    "--minimize late needs a standard with a share, and the instance has only "
                    "means. Pass --minimize response, or add a [[standard]] to instance.toml."
                )
        elif objective != "response" and not instance.settings.all_standards:
            raise InputError(
                f"--minimize {objective} needs a standard, and the instance has none. Add a "
                "[[standard]] to instance.toml, or pass --minimize response --ambulances N."
            )
        if self.fleet is not None:
            _check_tiers(instance, self.fleet)
        if objective == "cost":
            refusals.refuse_unattainable_standards(instance)
            _check_room(instance, 1, "A plan needs")
        else:
            _check_fleet(instance, sum(self._fleet(instance)))
        _check_room(instance, max(self.curve, default=0), "--curve asks for")

    def _check_moves(self, instance: Instance, most: int) -> None:
        existing = instance.sites.existing
        if not existing.any():
            raise InputError(
                "--max-moves starts from today's plan, and no site has ambulances today. "
                "Give sites.csv a column named existing."
            )
        if instance.roster and (self.posting or instance.posting is not None):
            raise InputError(
                "--max-moves cannot move a roster's vehicles under a posting list, which decides "
                "where they wait. Pass --posting without --max-moves to choose a list."
            )
        if instance.posting is not None and len(instance.posting) > 1:
            raise InputError(
                "--max-moves knows no tiers, and today's posting list has several. "
                "Pass --posting with --fleet in its place."
            )
        if instance.posting is not None and not self.posting:
            raise InputError("Today's service has a posting list. Pass --posting to change it.")
        kept = min(np.minimum(existing, instance.sites.capacity).sum(), self.ambulances or np.inf)
        if (forced := int(existing.sum() - kept)) > most:
            raise InputError(
                f"--max-moves is {most}, but the closed sites, the capacities and the fleet's "
                f"size make {counted(forced, 'ambulance')} leave. Pass at least {forced}."
            )


def _check_load(instance: Instance) -> None:
    if (load := instance.calls_per_s @ instance.mean_service_s) > MOST_FLEET / 2:
        raise InputError(
            f"The calls would keep {load:,.0f} ambulances busy, and this job plans for at most "
            f"{MOST_FLEET // 2:,}. Check calls_per_hour in zones.csv, and --demand-factor."
        )


def _check_tiers(instance: Instance, fleet: dict[str, int]) -> None:
    tiers = instance.settings.tiers
    for tier in fleet:
        if tier not in tiers:
            cure = suggestion(tier, tiers) if tiers else "Pass --ambulances instead."
            raise InputError(f'--fleet names "{tier}", a tier that no priority uses. {cure}')
    for priority in instance.priorities:
        if priority.share and priority.tiers and not any(map(fleet.get, priority.tiers)):
            raise InputError(
                f"Nobody could answer priority {priority.name}, which needs "
                f"{listed(priority.tiers)}. Give one of those tiers a vehicle in --fleet."
            )


def _check_fleet(instance: Instance, fleet: int) -> None:
    if fleet == 0:
        raise InputError("No site has ambulances today. Give the fleet's size with --ambulances.")
    _check_room(instance, fleet, "The fleet has")
    if (reserve := instance.settings.dispatch.reserve) >= fleet:
        raise InputError(
            f"A reserve of {reserve:,} in a fleet of {fleet:,} leaves nobody for the less urgent "
            "calls. Pass a smaller --reserve, or more --ambulances."
        )
    queue = instance.settings.dispatch.overflow == "queue"
    if queue and (load := least_load(instance.steady)) >= fleet:
        raise InfeasibleError(
            f"The fleet is overloaded wherever it waits: the calls bring work for at least "
            f"{load:,.1f} ambulances, so with {fleet:,} the queue grows without end. "
            f"Give it more than {int(load):,}."
        )


def _check_room(instance: Instance, fleet: int, subject: str) -> None:
    if fleet > (room := int(instance.sites.capacity.sum())):
        raise InputError(
            f"{subject} {counted(fleet, 'ambulance')}, and the open sites have room for {room:,}. "
            "Raise the capacities in sites.csv, or open more sites."
        )
