"""The options of `ambray rosa`."""

from typing import Literal

from pydantic import Field

from ambray.errors import InputError
from ambray.methods.spec import Inputs, WideSpec
from ambray.model.instance import Instance
from ambray.model.wording import counted
from ambray.simulation.sample import check_size

Variant = Literal["brm", "pssm", "qtssm", "e-qtssm"]


class RosaSpec(WideSpec):
    """Locate a fleet and its dispatch lists for the shortest mean response.

    Solves the location model, simulates its plan, estimates from that how busy the ambulances
    are, and repeats until the plan settles. Each site takes at most one ambulance.
    """

    job = "rosa"

    ambulances: int = Field(ge=1, le=100_000, description="The size of the fleet.")
    variant: Variant = Field(
        "e-qtssm",
        description="How to estimate the chance that each rank of a dispatch list answers a call.",
    )
    scenarios: int = Field(
        500, ge=1, le=10_000_000, description="Scenarios simulated in each iteration."
    )
    hours: float = Field(1000, gt=0, le=1e9, description="The length of each scenario, in hours.")
    list_length: int = Field(
        2, ge=1, le=100_000, description="Ambulances on each zone's dispatch list."
    )
    max_missions_per_hour: float | None = Field(
        None,
        gt=0,
        le=1e9,
        description="The most missions an hour that the lists may give one ambulance.",
    )
    initial_busy_fraction: float = Field(
        0.5, ge=0, lt=1, description="The busy fraction that the first plan assumes."
    )
    tolerance: float = Field(
        1e-5, gt=0, le=1, description="BRM ends once the busy fraction changes by less than this."
    )
    max_iterations: int = Field(30, ge=1, le=10**9, description="The most plans to try.")
    exact: bool = Field(False, description="Solve each location model to proven optimality.")
    as_published: bool = Field(
        False,
        description="Keep the plan on which the paper's loop ends. By default, plans that are "
        "nearly tied with it are simulated too, and the best is kept.",
    )

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        check_size(instance, self.scenarios, self.hours)
        usable = int((instance.sites.capacity > 0).sum())
        if self.ambulances > usable:
            raise InputError(
                f"--ambulances is {self.ambulances:,}, but rosa puts one ambulance at a site and "
                f"the instance has {counted(usable, 'site')} with room. Ask for at most "
                f"{usable:,}, add rows to sites.csv, or use ambray plan, where a site holds more."
            )
