"""The options of `ambray cover`."""

import math
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, field_validator, model_validator

from ambray.errors import InfeasibleError, InputError
from ambray.methods.reach import (
    refuse_zones_out_of_reach,
    response_standards,
    standard_for,
    with_standard,
)
from ambray.methods.spec import MOST_FLEET, Inputs, WideSpec
from ambray.model.instance import Instance
from ambray.model.settings import Standard
from ambray.model.wording import counted, suggestion
from ambray.solvers.covering.limits import PlacementLimits

MOST_LEVELS = 50_000_000  # the search keeps each zone's worth for each number of ambulances

BusySource = Literal["load", "recursive", "simulated"]


class CoverSpec(WideSpec):
    """Place ambulances by a covering model or the p-median, and simulate what that delivers.

    The summary gives the coverage that the model promises beside the coverage in simulation.
    The promise is usually too high, so use these models as baselines for the job plan.
    """

    job = "cover"

    model: Literal["lscp", "mclp", "p-median", "mexclp", "q-malp"] = Field(
        "mexclp",
        description="The location model. lscp, mclp and p-median place at most one "
        "ambulance at each site.",
    )
    ambulances: int | None = Field(
        None, ge=1, le=MOST_FLEET, description="The size of the fleet. By default, today's."
    )
    minutes: float | None = Field(
        None,
        gt=0,
        le=1440,
        description="The longest response that counts as covered. By default, that of the "
        "first standard.",
    )
    max_moves: int | None = Field(
        None, ge=0, le=10**9, description="The most ambulances that may leave today's sites."
    )
    sweep: bool = Field(False, description="Also solve for each lower limit on moves.")
    fixed: tuple[str, ...] = Field(
        (), description="A site that must be open, by id. It may be repeated."
    )
    busy_fraction: Annotated[float, Field(ge=0, lt=1)] | BusySource = Field(
        "load",
        description="The share of time that mexclp and q-malp assume an ambulance is busy. "
        "Give a number, load (the load divided by the fleet), "
        "recursive (solve and simulate in turn), or "
        "simulated (try a range, and keep the plan that simulates best).",
    )
    alpha: float = Field(
        0.9, ge=1e-6, lt=1, description="For q-malp: the reliability at which a zone is covered."
    )

    @field_validator("busy_fraction", mode="before")
    @classmethod
    def _is_a_share_or_a_source(cls, value: object) -> object:
        """Give one message. Pydantic would give one for each type in the union."""
        try:
            if value in get_args(BusySource) or 0 <= float(str(value)) < 1:
                return value
        except ValueError:
            pass
        raise ValueError("Give load, recursive, simulated, or a number from 0 to below 1")

    @model_validator(mode="after")
    def _options_suit_the_model(self) -> Self:
        if self.model == "lscp" and self.ambulances is not None:
            raise ValueError("The model lscp finds the fleet itself. Leave out --ambulances")
        if not self._models_busy_time and self.busy_fraction != "load":
            raise ValueError(
                f"The model {self.model} takes ambulances to be always idle. "
                "Leave out --busy-fraction, or choose mexclp or q-malp"
            )
        return self

    @property
    def _models_busy_time(self) -> bool:
        return self.model in ("mexclp", "q-malp")

    @property
    def _refines_busy_time(self) -> bool:
        return self.busy_fraction in ("recursive", "simulated")

    def _standard(self, instance: Instance) -> Standard | None:
        """The standard by which coverage is measured. Only the p-median may have none."""
        if self.model == "p-median" and not (self.minutes or response_standards(instance)):
            return None
        return standard_for(instance, self.minutes, self.alpha)

    def _limits(self, instance: Instance) -> PlacementLimits:
        sites = instance.sites
        fleet = None if self.model == "lscp" else self.ambulances or int(sites.existing.sum())
        return PlacementLimits(
            least=np.array([site in self.fixed for site in sites.ids], np.int64),
            most=np.minimum(sites.capacity, (fleet or 1) if self._models_busy_time else 1),
            existing=sites.existing,
            fleet=fleet,
            max_moves=self.max_moves,
        )

    def _adapt(self, instance: Instance) -> Instance:
        instance = super()._adapt(instance)
        standard = self._standard(instance)
        return with_standard(instance, standard) if standard else instance

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        limits = self._limits(instance)
        self._check_fixed(instance)
        if self.max_moves is not None or self.sweep:
            self._check_moves(limits)
        if limits.fleet is not None:
            self._check_fleet(limits.fleet, limits)
            self._check_size(limits.fleet, len(instance.zones))
        if self.max_moves is not None and self.max_moves < limits.fewest_moves:
            raise InfeasibleError(
                f"--max-moves is {self.max_moves}, but the fleet's size and the room that "
                f"{self.model} has at each site make {counted(limits.fewest_moves, 'ambulance')} "
                f"leave. Pass --max-moves {limits.fewest_moves} or more."
            )
        if self.model == "lscp" and (standard := self._standard(instance)):
            refuse_zones_out_of_reach(instance.steady, standard.limit_s)
        if self.model == "p-median":
            refuse_zones_out_of_reach(instance, math.inf)

    def _check_fixed(self, instance: Instance) -> None:
        ids = instance.sites.ids
        for site in self.fixed:
            if site not in ids:
                raise InputError(
                    f'--fixed names "{site}", which is no site. {suggestion(site, ids)}'
                )
            if instance.sites.capacity[ids.index(site)] == 0:
                raise InputError(
                    f'--fixed names "{site}", whose capacity is 0. Raise it in sites.csv.'
                )

    def _check_moves(self, limits: PlacementLimits) -> None:
        if not limits.existing.any():
            raise InputError(
                f"{'--sweep' if self.sweep else '--max-moves'} starts from today's plan, and no "
                'site has ambulances today. Add a column "existing" to sites.csv.'
            )

    def _check_size(self, fleet: int, zones: int) -> None:
        if self._models_busy_time and fleet > (most := min(MOST_FLEET, MOST_LEVELS // zones)):
            raise InputError(
                f"The fleet has {fleet:,} ambulances; the limit for {self.model} with "
                f"{counted(zones, 'zone')} is {most:,}. Lower --ambulances."
            )

    def _check_fleet(self, fleet: int, limits: PlacementLimits) -> None:
        if fleet == 0:
            raise InputError(f"The model {self.model} needs --ambulances: there are none today.")
        if fleet > (room := int(limits.most.sum())):
            cure = "raise their capacities" if self._models_busy_time else "choose --model mexclp"
            raise InputError(
                f"The sites have room for {counted(room, 'ambulance')} under {self.model}, "
                f"not {fleet:,}. Lower --ambulances, or {cure}."
            )
        if fleet < (fixed := int(limits.least.sum())):
            raise InputError(
                f"--fixed names {fixed} sites, which is more than {counted(fleet, 'ambulance')} "
                "can open. Name fewer, or raise --ambulances."
            )
