"""The options that spab and stap share."""

from typing import ClassVar

from pydantic import Field

from ambray.errors import InfeasibleError, InputError
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.spec import Inputs, Spec
from ambray.model.attainability import explain, shortfalls
from ambray.model.instance import Instance

MOST_HOURS = 100_000
MOST_CALLS_AN_HOUR = 10_000  # the work on an hour grows faster than the square of its calls
MOST_SITE_HOURS = 50_000_000  # a search keeps the load of each site in each scenario
LEAST_SAMPLE_S = 4.0  # that a sample may take under any time limit
DRAWING_S = 1e-4  # for each hour, whatever its calls
CHECK_SHARE = 0.25  # of a sample's seconds, which come after the search


class ScenarioSpec(Spec):
    """The options of a job that meets the standards on a sample of one-hour scenarios."""

    _most_calls: ClassVar[int] = 10_000_000  # in the sample
    _call_s: ClassVar[float]  # about what a laptop takes to draw a call, serve it and check that

    hours: int = Field(100, ge=1, le=MOST_HOURS, description="The number of one-hour scenarios.")
    ambulance_cost: float = Field(
        1.0, ge=1e-6, le=1e9, description="The cost of an ambulance, beside the sites' costs."
    )
    relax: bool = Field(
        False, description="Where no plan can meet a standard, plan for the attainable share."
    )

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        self._check_instance(instance.steady)
        HourlySample.of(instance, self._hours_in_time(instance), self.seed).check(self.relax)

    def _hours_in_time(self, instance: Instance) -> int:
        """The sample's first hours, if a first plan for all of them would outlast the limit."""
        if self.time_limit is None:
            return self.hours
        most = max(self.time_limit, LEAST_SAMPLE_S) / self._hour_s(instance)
        return min(self.hours, max(1, int(float(f"{most:.2g}"))))

    def _final_check_s(self, instance: Instance) -> float:
        return CHECK_SHARE * self._hours_in_time(instance) * self._hour_s(instance)

    def _hour_s(self, instance: Instance) -> float:
        return DRAWING_S + self._call_s * float(instance.steady.zones.calls_per_hour.sum())

    def _check_instance(self, instance: Instance) -> None:
        if not instance.settings.standards:
            raise InputError(
                f"The job {self.job} plans for standards, and the instance has none. Add a "
                "[[standard]] with minutes and share to instance.toml."
            )
        to_hospital = [each for each in instance.settings.standards if each.until == "hospital"]
        if to_hospital and not len(instance.hospitals):
            raise InputError(
                f'The standard "{to_hospital[0].name}" runs until the hospital, and the instance '
                "has no hospitals. Add hospitals.csv, or remove that standard's until."
            )
        calls_per_hour = instance.zones.calls_per_hour.sum()
        if calls_per_hour > MOST_CALLS_AN_HOUR:
            raise InputError(
                f"There are {calls_per_hour:,.0f} calls an hour; the limit for {self.job} is "
                f"{MOST_CALLS_AN_HOUR:,}. Check calls_per_hour in zones.csv, and --demand-factor."
            )
        most = int(min(self._most_calls / calls_per_hour, MOST_SITE_HOURS / len(instance.sites)))
        if self.hours > most:
            raise InputError(
                f"--hours is {self.hours:,}; the limit for {calls_per_hour:,.4g} calls an hour "
                f"and {len(instance.sites):,} sites is {most:,}. Ask for fewer."
            )
        if not self.relax and (found := shortfalls(instance)):
            raise InfeasibleError(explain(found, "pass --relax"))
