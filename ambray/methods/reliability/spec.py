"""The options of `ambray reliability`."""

from typing import Literal

from pydantic import Field

from ambray.methods.instance_rules import PLAIN_KEYS
from ambray.methods.reach import refuse_zones_out_of_reach, standard_for, with_standard
from ambray.methods.spec import Inputs, WideSpec
from ambray.model.instance import Instance
from ambray.model.settings import Standard


class ReliabilitySpec(WideSpec):
    """Find the fewest ambulances such that every zone nearly always has an idle one in reach."""

    job = "reliability"

    minutes: float | None = Field(
        None,
        ge=1e-12,
        le=1e9,
        description="The reach: the longest response that counts. By default the first standard's.",
    )
    alpha: float = Field(
        0.9,
        gt=0,
        lt=1,
        description="The share of each zone's calls that must find an idle ambulance in reach.",
    )
    evaluator: Literal["simulation", "hypercube"] = Field(
        "simulation", description="What evaluates the plans of the loop: SIM-OPT or HYP-OPT."
    )
    model: Literal["kim-lee", "ubul", "plscp", "q-plscp", "ball-lin"] = Field(
        "kim-lee", description="The iterative algorithm, or a model that is solved only once."
    )
    as_published: bool = Field(
        False, description="Run Kim and Lee's loop with their steps, and do not search beyond it."
    )
    send_beyond_reach: bool = Field(
        False,
        description="Send an ambulance from further off when none in reach is idle, as ambray "
        "simulate does. This is always so for an instance with rules that the paper lacks.",
    )
    extra_iterations: int = Field(
        5, ge=0, le=200, description="The loop's iterations after its best feasible plan."
    )
    distance_groups: int = Field(
        10, ge=1, le=100, description="The loop's groups of dispatch shares: the paper's S / θ."
    )
    step_down: float | None = Field(
        None,
        gt=0,
        le=10,
        description="λ⁻: the share of a shortfall by which mb_f falls. As published 0.1, and "
        "otherwise as much as should make up the shortfall.",
    )
    step_up: float = Field(
        1.0, ge=0, le=10, description="λ⁺: the share of a surplus by which mb_f rises."
    )
    share_slack: float = Field(
        2.0, ge=0, le=1e6, description="ε: how far a group's total share may be from that observed."
    )
    loop_calls: int | None = Field(
        None,
        ge=10_000,
        le=100_000_000,
        description="The calls of each simulation in the loop. By default up to 800,000.",
    )

    def _uses_own_rules(self, instance: Instance) -> bool:
        """Whether the proof plays the instance as it is, and not as Kim and Lee's service."""
        return self.send_beyond_reach or not instance.settings.uses_only(PLAIN_KEYS)

    def _standard(self, instance: Instance) -> Standard:
        return standard_for(instance, self.minutes, self.alpha)

    def _adapt(self, instance: Instance) -> Instance:
        return with_standard(super()._adapt(instance), self._standard(instance))

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        refuse_zones_out_of_reach(instance.steady, self._standard(instance).limit_s)
