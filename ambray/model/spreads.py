"""How the time of a step varies around its mean: by priority, by time of day and by chance."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ambray.model.section import Section

# "drive" is the part of the drive to the scene that grows with distance, and "drive_fixed" the
# rest. With a mission, "service" is the time on scene.
Step = Literal["handling", "turnout", "drive", "drive_fixed", "service", "handover"]
Factor = Annotated[float, Field(ge=0, le=1e4)]

_SHAPE_KEYS = ("cv", "percentiles", "multiples")


class Spread(Section):
    """One [[spread]] table. `by_hour` and `multiples` are rescaled so that they keep the mean."""

    step: Step
    priority: str | None = None
    factor: Factor | None = None  # this priority's mean over the instance's
    by_hour: Annotated[tuple[Factor, ...], Field(min_length=24, max_length=24)] | None = None
    cv: Annotated[float, Field(ge=0, le=100)] | None = None  # of a lognormal
    percentiles: tuple[float, ...] | None = None
    multiples: tuple[Factor, ...] | None = None  # of the mean, at those percentiles

    @property
    def has_shape(self) -> bool:
        return self.cv is not None or self.multiples is not None

    @model_validator(mode="after")
    def _is_one_distribution(self) -> Self:
        if self.factor is not None and (self.priority is None or self.step == "service"):
            raise ValueError(
                "factor compares a priority with the others, so name the priority. For the "
                "service, set service_minutes or scene_minutes under [[priority]] instead"
            )
        if self.by_hour is not None and min(self.by_hour) <= 0:
            raise ValueError("by_hour has a factor of 0. Give 24 factors above 0")
        if self.percentiles is None and self.multiples is None:
            return self
        levels, multiples = self.percentiles or (), self.multiples or ()
        if self.cv is not None:
            raise ValueError("It has two distributions. Keep cv, or percentiles and multiples")
        if len(levels) != len(multiples):
            raise ValueError(
                f"It has {len(levels)} percentiles and {len(multiples)} multiples. "
                "Give one multiple of the mean for each percentile"
            )
        if levels[:1] != (0,) or levels[-1] != 100 or any(a >= b for a, b in pairwise(levels)):
            raise ValueError("The percentiles must rise from 0 to 100, as in [0, 50, 90, 100]")
        if not multiples[-1] or any(a > b for a, b in pairwise(multiples)):
            raise ValueError("The multiples must never fall, and the last must be above 0")
        return self


def check_spreads(spreads: Sequence[Spread]) -> None:
    for (step, priority), count in Counter((each.step, each.priority) for each in spreads).items():
        if count > 1:
            whose = "" if priority is None else f' of priority "{priority}"'
            raise ValueError(f"Two [[spread]] tables describe the {step}{whose}. Merge them.")


def spread_of(spreads: Sequence[Spread], step: Step, priority: str) -> Spread:
    """All that is said of a step for one priority.

    A priority's own table overrides the one that names none, and "drive_fixed" overrides "drive".
    """
    steps: tuple[Step, ...] = ("drive", step) if step == "drive_fixed" else (step,)
    tables = {(each.priority, each.step): each for each in spreads}
    merged = Spread(step=step)
    for key in ((whose, each) for whose in (None, priority) for each in steps):
        if table := tables.get(key):
            cleared = dict.fromkeys(_SHAPE_KEYS if table.has_shape else ())
            own = table.model_dump(exclude_none=True, exclude={"step"})
            merged = merged.model_copy(update=cleared | own)
    return merged
