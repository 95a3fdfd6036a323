"""The options of `ambray stap`."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ambray.errors import InfeasibleError
from ambray.methods.hourly.spec import ScenarioSpec
from ambray.methods.spec import Inputs, WideSpec
from ambray.model.attainability import explain, shortfalls
from ambray.model.instance import Instance


class StapSpec(ScenarioSpec, WideSpec):
    """Choose the fewest bases first, and then the ambulances at each.

    SAP covers the zones as if an ambulance were always idle. TAP then adds bases for a sample
    of one-hour scenarios, and takes ambulances away for as long as the standards hold on it.
    """

    job = "stap"
    _files = ("bases",)
    _most_calls = 3_000_000  # each is a row of missions.parquet
    _call_s = 6e-6

    demand: Literal["average", "equal"] = Field(
        "average", description="Whether SAP weighs zones by their calls, or all alike."
    )
    bases_only: bool = Field(False, description="Run SAP alone. Each base gets one ambulance.")
    bases: Any = Field(
        None, description='Run TAP alone, from the bases of a plan.csv, a run folder or "existing".'
    )

    @model_validator(mode="after")
    def _sap_runs_if_its_options_are_set(self) -> Self:
        if self.bases is not None and (self.bases_only or self.demand != "average"):
            option = "--bases-only" if self.bases_only else "--demand"
            raise ValueError(f"--bases skips SAP, so {option} has no use. Leave out one of them")
        return self

    def _read_inputs(self, instance: Instance) -> Inputs:
        from ambray.io.plans import read_plan

        return {} if self.bases is None else {"plan": read_plan(self.bases, instance)["plan"]}

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        if self.bases_only:
            self._check_instance(instance.steady)
        else:
            super()._check(instance, inputs)
        equal = np.ones(len(instance.zones))
        found = shortfalls(instance.steady, equal) if self.demand == "equal" else []
        if found and not self.relax:
            cure = "leave out --demand equal, or pass --relax"
            raise InfeasibleError(f"With one call in every zone:\n{explain(found, cure)}")
