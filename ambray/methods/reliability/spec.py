"""The options of `ambray reliability`."""

from typing import Literal

from pydantic import Field

from ambray.methods.reach import (
    refuse_zones_out_of_reach,
    standard_for,
    with_overflow,
    with_standard,
)
from ambray.methods.spec import Inputs, Spec
from ambray.model.instance import Instance
from ambray.model.settings import Standard


class ReliabilitySpec(Spec):
    """Find the fewest ambulances such that every zone nearly always has an idle one in reach."""

    job = "reliability"

    minutes: float | None = Field(
        None,
        gt=0,
        description="The reach: the longest response that counts. By default the first standard's.",
    )
    alpha: float = Field(
        0.9,
        gt=0,
        lt=1,
        description="The share of time that each zone must have an idle ambulance in reach.",
    )
    evaluator: Literal["simulation", "hypercube"] = Field(
        "simulation", description="What evaluates the plans of the loop: SIM-OPT or HYP-OPT."
    )
    model: Literal["kim-lee", "ubul", "plscp", "q-plscp", "ball-lin"] = Field(
        "kim-lee", description="The iterative algorithm, or a model that is solved only once."
    )
    as_published: bool = Field(
        False, description="Run Kim and Lee's loop to its end, and do not search beyond it."
    )

    def _standard(self, instance: Instance) -> Standard:
        return standard_for(instance, self.minutes, self.alpha)

    def _adapt(self, instance: Instance) -> Instance:
        instance = with_overflow(super()._adapt(instance), "lose")
        return with_standard(instance, self._standard(instance))

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        refuse_zones_out_of_reach(instance.steady, self._standard(instance).limit_s)
