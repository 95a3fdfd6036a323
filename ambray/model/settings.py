"""The content of instance.toml. Keys carry the user's units; properties give seconds."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ambray.model.backtest import Backtest
from ambray.model.control_room import Bays, HospitalRules
from ambray.model.control_room import Dispatch as Dispatch
from ambray.model.control_room import Overflow as Overflow
from ambray.model.section import NonNegative, Positive, Share, TimeOfDay, seconds_of_day
from ambray.model.section import Section as Section
from ambray.model.shifts import ShiftKind
from ambray.model.spreads import Spread, check_spreads
from ambray.model.standards import AnyStandard, MeanStandard
from ambray.model.standards import Standard as Standard
from ambray.model.wording import suggestion

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
WEEK_HOURS = 168

DateOrder = Literal["dmy", "mdy", "ymd"]
WeekFactors = Annotated[
    tuple[NonNegative, ...], Field(min_length=WEEK_HOURS, max_length=WEEK_HOURS)
]


class TravelSettings(Section):
    """How long driving takes."""

    speed_kmh: Positive | None = None
    fixed_s: NonNegative = 0.0
    cv: NonNegative = 0.0  # of a lognormal factor, with mean 1, on every drive


class Response(Section):
    """The means of a response's parts. The drive is `drive_fixed_s` + `drive_scale` × travel."""

    handling_s: NonNegative = 0.0  # before an ambulance is chosen, so it keeps none busy
    turnout_s: NonNegative = 0.0
    drive_fixed_s: Annotated[float, Field(ge=0, le=DAY_S)] = 0.0
    drive_scale: Annotated[float, Field(ge=1e-12, le=1e4)] = 1.0
    lost_penalty_s: NonNegative = 420.0


class Service(Section):
    """How long an ambulance stays busy after it arrives."""

    minutes: Positive | None = None
    distribution: Literal["constant", "exponential", "lognormal"] = "exponential"
    cv: NonNegative = 0.3
    scene_minutes: NonNegative = 10.0
    includes_travel: bool = False


class Mission(Section):
    """Service in steps: the scene, perhaps a hospital and its handover, then the drive back."""

    transport_share: Share = 0.0
    handover_minutes: NonNegative = 0.0
    dispatch_on_return: bool = True
    bays: Bays | None = None  # at each hospital that states no number of its own


class Demand(Section):
    """Factors on the call rates for each hour of the week, from Monday 00:00."""

    hour_of_week: WeekFactors | None = None
    profiles: dict[str, WeekFactors] = {}  # in place of `hour_of_week`, for the zones that name one


class Log(Section):
    """How to read this service's call logs. `ambray fit` keeps its options here for replays."""

    where: dict[str, tuple[str, ...]] = {}
    columns: dict[str, str] = {}  # headers by role
    date_order: DateOrder | None = None
    timezone: str | None = None
    crs: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class Priority(Section):
    """A class of calls. The first in the file is served first from the queue."""

    name: str
    share: Share
    tiers: tuple[str, ...] = ()  # who may answer, in order of preference; none named means anyone
    first_responders: tuple[str, ...] = ()  # tiers that go ahead, and never transport
    service_minutes: Positive | None = None
    scene_minutes: NonNegative | None = None
    transport_share: Share | None = None


class Period(Section):
    """A part of the day, which runs until the next one starts."""

    start: TimeOfDay
    demand: NonNegative = 1.0
    travel: Positive = 1.0

    @property
    def start_s(self) -> float:
        return seconds_of_day(self.start)


# The keys that say nothing about how calls are served, and so suit every fast path.
DESCRIPTIVE_KEYS = ("name", "credit", "log.*", "backtest.*", "shift.*")


class Settings(Section):
    """Everything about an instance that is not a table."""

    model_config = ConfigDict(populate_by_name=True)

    format: Literal[1] = 1
    name: str = "instance"
    credit: str | None = None  # where the data came from; reports repeat it
    travel: TravelSettings = TravelSettings()
    response: Response = Response()
    service: Service = Service()
    mission: Mission | None = None
    dispatch: Dispatch = Dispatch()
    demand: Demand = Demand()
    log: Log | None = None
    backtest: Backtest | None = None
    standards: tuple[Standard, ...] = Field((), alias="standard")
    mean_standards: tuple[MeanStandard, ...] = Field((), alias="mean_standard")
    priorities: tuple[Priority, ...] = Field((), alias="priority")
    periods: tuple[Period, ...] = Field((), alias="period")
    spreads: tuple[Spread, ...] = Field((), alias="spread")
    hospitals: tuple[HospitalRules, ...] = Field((), alias="hospital")
    shifts: tuple[ShiftKind, ...] = Field((), alias="shift")

    @property
    def all_standards(self) -> tuple[AnyStandard, ...]:
        return (*self.standards, *self.mean_standards)

    @property
    def tiers(self) -> tuple[str, ...]:
        """The vehicle tiers, in order of first mention, with those that only go ahead last."""
        named = (tier for each in self.priorities for tier in each.tiers)
        return tuple(dict.fromkeys((*named, *self.first_responder_tiers)))

    @property
    def first_responder_tiers(self) -> tuple[str, ...]:
        named = (tier for each in self.priorities for tier in each.first_responders)
        return tuple(dict.fromkeys(named))

    @model_validator(mode="after")
    def _service_is_described_once(self) -> Self:
        if self.mission is None and self.service.minutes is None:
            raise ValueError("[service] has no minutes. Give the mean time busy after arriving.")
        if self.mission and (self.service.minutes or self.service.includes_travel):
            raise ValueError(
                "[mission] works out the service time from its steps. "
                "Remove minutes and includes_travel from [service], or remove [mission]."
            )
        return self

    @model_validator(mode="after")
    def _move_up_has_a_goal(self) -> Self:
        if self.dispatch.move_up == "mexclp" and not self.standards:
            raise ValueError('move_up = "mexclp" covers the first standard. Add a [[standard]].')
        return self

    @model_validator(mode="after")
    def _priorities_are_whole(self) -> Self:
        total = sum(priority.share for priority in self.priorities)
        if self.priorities and abs(total - 1) > 1e-6:
            raise ValueError(f"The priorities' shares sum to {total:g}. Make them sum to 1.")
        names = [priority.name for priority in self.priorities]
        if len(set(names)) < len(names):
            raise ValueError("Two priorities have the same name. Give each its own.")
        used = [each.priority for each in self.all_standards]
        used += [each.priority for each in self.spreads]
        for name in used + [name for each in self.hospitals for name in each.priorities]:
            if name is not None and name not in names:
                cure = suggestion(name, names) if names else "Add a [[priority]]."
                raise ValueError(f'No priority is named "{name}". {cure}')
        check_spreads(self.spreads)
        return self

    @model_validator(mode="after")
    def _every_patient_can_be_transported(self) -> Self:
        ahead = self.first_responder_tiers
        usual_share = self.mission.transport_share if self.mission else 0
        for each in self.priorities:
            share = usual_share if each.transport_share is None else each.transport_share
            if not each.tiers and ahead and self.tiers == ahead:
                raise ValueError(
                    f'No tier can transport priority "{each.name}", since first responders do not. '
                    'Name its ambulances\' tier, as in tiers = ["ambulance"].'
                )
            if self.mission and share and (both := [one for one in each.tiers if one in ahead]):
                raise ValueError(
                    f'Priority "{each.name}" has patients to transport, but its tier "{both[0]}" '
                    "is a first responder, which cannot. Name a tier that can in its place."
                )
        return self

    @model_validator(mode="after")
    def _rules_have_what_they_need(self) -> Self:
        for key in ("divert", "reserve"):
            if getattr(self.dispatch, key) and len(self.priorities) < 2:
                raise ValueError(
                    f"{key} favours the more urgent calls, but all calls are alike here. "
                    "Add two [[priority]] tables to instance.toml, the most urgent first."
                )
        if self.hospitals and not self.mission:
            raise ValueError("[[hospital]] needs a [mission] that takes patients there. Add one.")
        if len({each.id for each in self.hospitals}) < len(self.hospitals):
            raise ValueError("Two [[hospital]] tables have the same id. Merge them.")
        return self

    @model_validator(mode="after")
    def _periods_are_in_order(self) -> Self:
        for earlier, later in zip(self.periods, self.periods[1:], strict=False):
            if later.start_s <= earlier.start_s:
                raise ValueError(
                    f"The period at {later.start} follows the one at {earlier.start}. "
                    "List the periods in order of their start, each once."
                )
        return self
