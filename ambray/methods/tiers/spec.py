"""The options of `ambray tiers`."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from ambray.errors import InputError
from ambray.methods.spec import MOST_WIDTH, Inputs, WideSpec
from ambray.methods.tiers import resources
from ambray.model.instance import Instance
from ambray.model.survival import Survival
from ambray.model.wording import counted

MOST_LIST_ENTRIES = 10_000_000  # in the plans that a round's chains return


class TiersSpec(WideSpec):
    """Plan a fleet of several tiers through the day, for the most survivors.

    Chooses each period's bases, the vehicles of each tier at each base, and the ranked bases of
    each zone, and lists the relocations between periods.
    """

    job = "tiers"

    fleet: dict[str, int | tuple[int, ...]] = Field(
        description="Vehicles by tier, as ALS=25,BLS=25. ALS=10/25/20 gives one number a period. "
        "Where the instance names no tiers, give the number alone."
    )
    bases: int | tuple[int, ...] | None = Field(
        None, description="The most bases open at once: one number, or one a period."
    )
    ranks: int = Field(3, ge=1, le=20, description="Bases on each zone's dispatch list.")
    max_per_site: int | dict[str, int] = Field(
        4, description="The most vehicles of one tier at a base: one number, or one a tier."
    )
    max_workload: float | None = Field(
        None, gt=0, le=1, description="The greatest share of a period that a vehicle may be busy."
    )
    max_relocations: int | None = Field(
        None, ge=0, le=10**9, description="The most vehicles that change base in a day."
    )
    same_bases: bool = Field(False, description="Keep the same bases all day.")
    survival_intercept: float = Field(
        Survival.intercept,
        ge=-20,
        le=20,
        description="a in the chance of survival, 1 / (1 + exp(a + b × minutes)).",
    )
    survival_slope_per_minute: float = Field(
        Survival.slope_per_minute,
        gt=0,
        le=100,
        description="b in the curve of --survival-intercept.",
    )
    fallback_weight: float = Field(
        Survival.fallback_weight,
        ge=0,
        le=1,
        description="The weight of a response by a tier that is not the priority's first.",
    )
    erlang_load: Literal["offered", "carried"] = Field(
        "offered",
        description="The load that Erlang B is given. The paper's formula has the carried load.",
    )
    start: Literal["greedy", "genetic", "milp"] = Field(
        "greedy", description="How the first bases are chosen."
    )
    search: Literal["annealing", "bvns", "avns-1", "avns-2"] = Field(
        "annealing", description="How the first plan is improved."
    )
    rounds: int = Field(12, ge=0, le=10**9, description="The most rounds of search.")
    chains: int = Field(
        2, ge=1, le=256, description="Independent searches of each period in a round."
    )
    width: int = Field(
        1,
        ge=1,
        le=MOST_WIDTH,
        description="The fewest searches to run side by side. Above periods × chains, each period "
        "gets more and shorter searches. The result depends on this, and not on the workers.",
    )
    as_published: bool = Field(
        False,
        description="Use the paper's model, which loses a call that finds nobody on its list. "
        "By default every call is answered, and simulation corrects the model and picks the plan.",
    )

    @field_validator("fleet", "bases", "max_per_site", mode="before")
    @classmethod
    def _read_text(cls, value: object, field: ValidationInfo) -> object:
        counts = resources.parse(value)
        if field.field_name == "fleet" and not isinstance(counts, dict):
            return {resources.ONE_TIER: counts}
        numbers = counts.values() if isinstance(counts, dict) else [counts]
        if field.field_name == "max_per_site" and not all(isinstance(n, int) for n in numbers):
            raise ValueError("Give one number for the whole day")
        return counts

    @property
    def _survival(self) -> Survival:
        return Survival(
            self.survival_intercept, self.survival_slope_per_minute, self.fallback_weight
        )

    def _resources(self, instance: Instance) -> resources.AllowedResources:
        return resources.AllowedResources.checked(
            instance, self.fleet, self.bases, self.max_per_site, self.ranks
        )

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        self._resources(instance)
        entries = max(1, len(instance.settings.periods)) * len(instance.zones) * self.ranks
        if self.chains > (most := max(2, MOST_LIST_ENTRIES // entries)):
            raise InputError(
                f"--chains is {self.chains}; the limit for this instance's periods and zones, with "
                f"{counted(self.ranks, 'rank')}, is {most}. Ask for fewer."
            )
