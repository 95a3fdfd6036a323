"""The [[standard]] and [[mean_standard]] tables: what a service promises about its responses.

Either kind is a limit on the mean of a loss for each call, which lets one search and one test
serve both. A share's loss is 1 for a late call. A mean's is the call's time in `unit_s`.
"""

from typing import Annotated, Literal

from pydantic import Field

from ambray.model.section import Positive, Section
from ambray.model.wording import percent

MEAN_UNIT = 10  # a mean's loss is 1 at so many times its limit, which is a very late call
LOST_IN_MEAN = 3  # a lost call counts as at least so many times the limit of a mean

_STARTS = {"call": "", "dispatch": " from dispatch", "leaving": " from leaving"}


class StandardBase(Section):
    """The calls that a standard covers, and when its clock starts and stops."""

    name: str = "response"
    minutes: Positive
    per: Literal["region"] | None = None
    until: Literal["scene", "hospital"] = "scene"
    priority: str | None = None
    clock_starts: Literal["call", "dispatch", "leaving"] = "call"
    clock_stops: Literal["first_arrival", "ambulance"] = "first_arrival"

    @property
    def limit_s(self) -> float:
        return 60 * self.minutes

    def applies_to(self, priority: str) -> bool:
        return self.priority in (None, priority)

    @property
    def times_the_response(self) -> bool:
        """Whether its clock shows the response time on arrival at the scene."""
        return self.keys_in_use() <= {"name", "minutes", "share", "per", "until", "priority"}

    @property
    def stops_at_first_arrival(self) -> bool:
        """Whether a first responder stops its clock."""
        return self.clock_stops == "first_arrival" and self.until == "scene"

    @property
    def clock_text(self) -> str:
        return _STARTS[self.clock_starts] + " by an ambulance" * (self.clock_stops == "ambulance")


class Standard(StandardBase):
    """A share of the calls that must be reached, or be in hospital, within a time."""

    share: Annotated[float, Field(gt=0, le=1)]

    @property
    def allowed_loss(self) -> float:
        return 1 - self.share

    def __str__(self) -> str:
        goal = " in hospital" if self.until == "hospital" else ""
        calls = f" of priority {self.priority}" if self.priority else ""
        within = f"within {self.minutes:g} min{self.clock_text}"
        return f"{percent(self.share)}{calls}{goal} {within}"


class MeanStandard(StandardBase):
    """A limit on the mean time in which calls are reached, or are in hospital."""

    name: str = "mean"

    @property
    def allowed_loss(self) -> float:
        return 1 / MEAN_UNIT

    @property
    def unit_s(self) -> float:
        return MEAN_UNIT * self.limit_s

    def lost_s(self, lost_penalty_s: float) -> float:
        """What a lost call counts as: so long that losing calls never helps to meet the mean."""
        return max(lost_penalty_s, LOST_IN_MEAN * self.limit_s)

    def __str__(self) -> str:
        goal = " to hospital" if self.until == "hospital" else ""
        calls = f" for priority {self.priority}" if self.priority else ""
        return f"a mean of {self.minutes:g} min{self.clock_text}{goal}{calls}"


AnyStandard = Standard | MeanStandard
