"""The rules of the control room and the hospitals: [dispatch] and [[hospital]] in instance.toml."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from ambray.model.section import Section

Overflow = Literal["lose", "queue"]
MoveUp = Literal["home", "mexclp"]
Minutes = Annotated[float, Field(gt=0, le=1440)]
Reserve = Annotated[int, Field(ge=0, le=10_000)]
Bays = Annotated[int, Field(ge=1, le=10_000)]


class Dispatch(Section):
    """Whom the control room sends, what becomes of a call that finds nobody, and who goes where."""

    overflow: Overflow = "lose"
    move_up: MoveUp = "home"
    move_up_minutes: Minutes | None = None  # the longest move; by default, the first standard's
    divert: bool = False  # from a call to a more urgent one
    take_over: bool = False  # by a freed ambulance that is nearer than the one on its way
    least_gain_minutes: Minutes = 2.0  # for a diversion or a takeover
    reserve: Reserve = 0  # idle ambulances of each tier that only the first priority gets
    send_first_responders: bool = True  # where a priority names any


class HospitalRules(Section):
    """How one hospital differs from the others."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: str
    handover_minutes: Annotated[float, Field(ge=0, le=1440)] | None = None
    bays: Bays | None = None  # ambulances that can hand over at once
    priorities: tuple[str, ...] = ()  # those that it accepts; none named means all
