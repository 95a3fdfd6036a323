"""The options of `ambray spab`."""

from pydantic import Field

from ambray.errors import InputError
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.hourly.spec import ScenarioSpec
from ambray.methods.spec import Inputs, WideSpec
from ambray.model.instance import Instance

MOST_PRINTED_ARCS = 5_000_000


class SpabSpec(ScenarioSpec, WideSpec):
    """Choose bases and ambulances together, at least cost, with a proven bound.

    The standards must hold over a sample of one-hour scenarios. In each, an ambulance serves at
    most one call and the whole hour is known in advance, so real coverage will be lower.
    """

    job = "spab"
    _call_s = 1.5e-5

    as_published: bool = Field(
        False, description="Solve the paper's model with HiGHS alone. Only for small cases."
    )

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        super()._check(instance, inputs)
        hours = self._hours_in_time(instance)
        arcs = HourlySample.of(instance, hours, self.seed).arcs if self.as_published else 0
        if arcs > MOST_PRINTED_ARCS:
            raise InputError(
                f"The printed model would have {arcs:,} variables; the limit is "
                f"{MOST_PRINTED_ARCS:,}. Ask for fewer --hours, or leave out --as-published."
            )
