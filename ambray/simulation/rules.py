"""The settings that all engines obey, as plain numbers."""

import sys
from typing import NamedTuple

from ambray.model.instance import Instance
from ambray.model.places import UNLIMITED
from ambray.model.plan import Plan
from ambray.model.settings import DAY_S, Overflow
from ambray.model.week import WEEK_S

LONGEST_WAIT_ON_SCENE_S = 3 * 3600.0  # of a first responder, for the ambulance
BREAK_CHECK_S = 300.0  # between two looks for a quiet moment
IDLE_FOR_EACH_BREAK = 3  # at a quiet moment, besides one other crew


class Rules(NamedTuple):
    """An ambulance answers a zone only if its site's `Instance.response_s` is within `reach_s`."""

    queue: bool
    reach_s: float  # finite, so that it shuts out the pairs that are marked unreachable
    handling_s: float
    turnout_s: float
    drive_scale: float
    includes_travel: bool
    mission: bool
    dispatch_on_return: bool
    move_up: bool
    longest_move_s: float  # under move-up, to any base but the ambulance's own
    lists_only: bool
    posting: bool
    divert: bool
    take_over: bool
    least_gain_s: float
    reserve: int
    first_responders: bool
    # Whether any rule looks at an ambulance during its mission. If none does, the compiled engine
    # goes straight to the mission's last event, which is quicker.
    watches_missions: bool
    roster: bool
    cycle_s: float  # after which the fleet's posts and shifts repeat

    @classmethod
    def of(
        cls,
        instance: Instance,
        plan: Plan,
        overflow: Overflow | None,
        reach_s: float,
        lists_only: bool,
    ) -> "Rules":
        settings, dispatch = instance.settings, instance.settings.dispatch
        standard_minutes = settings.standards[0].minutes if settings.standards else 0.0
        goes_ahead = bool(plan.tiers and settings.first_responder_tiers)
        goes_ahead &= dispatch.send_first_responders
        has_bays = bool((instance.hospital_service.bays < UNLIMITED).any())
        return cls(
            queue=(overflow or dispatch.overflow) == "queue" and not lists_only,
            reach_s=min(float(reach_s), sys.float_info.max),
            handling_s=float(settings.response.handling_s),
            turnout_s=float(settings.response.turnout_s),
            drive_scale=float(settings.response.drive_scale),
            includes_travel=settings.service.includes_travel,
            mission=settings.mission is not None,
            dispatch_on_return=bool(settings.mission and settings.mission.dispatch_on_return),
            move_up=dispatch.move_up == "mexclp" and plan.posting is None,
            longest_move_s=60.0 * (dispatch.move_up_minutes or standard_minutes),
            lists_only=lists_only,
            posting=plan.posting is not None,
            divert=dispatch.divert,
            take_over=dispatch.take_over,
            least_gain_s=60.0 * dispatch.least_gain_minutes,
            reserve=dispatch.reserve,
            first_responders=goes_ahead,
            watches_missions=dispatch.divert or dispatch.take_over or goes_ahead or has_bays,
            roster=plan.roster is not None,
            cycle_s=DAY_S if plan.roster is None else WEEK_S,
        )
