"""Options that change the instance, to ask what would happen if it were different."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from ambray.arrays import Bools
from ambray.errors import InputError
from ambray.methods.spec import Spec
from ambray.model.control_room import Bays, Dispatch, Minutes, MoveUp, Reserve
from ambray.model.ids import locate, quoted, rejoin, unknown
from ambray.model.instance import Instance
from ambray.model.settings import Settings


class WhatIfSpec(Spec):
    """The options of a job that can close bases, and change the rules of the service."""

    close: tuple[str, ...] = Field((), description="The ids of sites to close.")
    extra_handover_minutes: float = Field(
        0.0, ge=0, le=1440, description="Minutes added to the mean handover at hospital."
    )
    move_up: MoveUp | None = Field(
        None, description="Where a freed ambulance goes, if not by the instance's rule."
    )
    move_up_minutes: Minutes | None = Field(None, description="The longest drive of a move-up.")
    divert: bool | None = Field(
        None, description="Turn an ambulance from its call to a more urgent one."
    )
    take_over: bool | None = Field(
        None, description="Let a freed ambulance take over a call to which it is clearly nearer."
    )
    reserve: Reserve | None = Field(
        None, description="The idle ambulances of each tier that are kept for the first priority."
    )
    first_responders: bool | None = Field(
        None, description="Send the first responders that a priority names."
    )
    bays: Bays | None = Field(
        None, description="The ambulances that can hand over at once, at every hospital."
    )

    def _adapt(self, instance: Instance) -> Instance:
        instance = super()._adapt(instance)
        if self.close:
            # Today's ambulances stay on record there: a job decides what becomes of them.
            capacity = np.where(self._closed(instance), 0, instance.sites.capacity)
            instance = replace(instance, sites=replace(instance.sites, capacity=capacity))
        if self.extra_handover_minutes:
            slower = _with_slower_handover(instance.settings, self.extra_handover_minutes)
            instance = replace(instance, settings=slower)
        return self._with_rules(instance)

    def _with_rules(self, instance: Instance) -> Instance:
        settings = instance.settings
        rules = self.model_dump(include=set(Dispatch.model_fields), exclude_none=True)
        if self.first_responders is not None:
            rules["send_first_responders"] = self.first_responders
        if not rules and not self.bays:
            return instance
        changes: dict[str, object] = {"dispatch": settings.dispatch.model_copy(update=rules)}
        if lack := self._lack(settings):
            raise InputError(lack)
        if self.bays and settings.mission:
            changes["mission"] = settings.mission.model_copy(update={"bays": self.bays})
            as_usual = (each.model_copy(update={"bays": None}) for each in settings.hospitals)
            changes["hospitals"] = tuple(as_usual)
        return instance.with_settings(**changes)

    def _lack(self, settings: Settings) -> str | None:
        """What the instance would need for a rule that is asked for to mean anything."""
        if self.move_up == "mexclp" and not settings.standards:
            return (
                "--move-up mexclp covers the first standard. Add a [[standard]] to instance.toml."
            )
        if self.move_up_minutes and (self.move_up or settings.dispatch.move_up) == "home":
            return "--move-up-minutes limits a move-up, which is off. Pass --move-up mexclp too."
        if (self.divert or self.reserve) and len(settings.priorities) < 2:
            return (
                f"--{'divert' if self.divert else 'reserve'} favours the more urgent calls. Add "
                "two [[priority]] tables to instance.toml, the most urgent first."
            )
        if self.first_responders and not settings.first_responder_tiers:
            return (
                "--first-responders has nobody to send. Name their tier in a [[priority]] of "
                'instance.toml, as in first_responders = ["car"].'
            )
        if self.bays and not settings.mission:
            return "--bays needs patients who go to hospital. Add a [mission] to instance.toml."
        return None

    def _closed(self, instance: Instance) -> Bools:
        """For each site, whether these options close it."""
        ids = instance.sites.ids
        named = rejoin(self.close, ids)
        found = locate(named, ids)
        for site in [site for site, at in zip(named, found, strict=True) if at < 0]:
            raise InputError(
                f"--close names {quoted(site)}, which is no site. {unknown(site, ids, 'site')}"
            )
        return np.isin(np.arange(len(ids)), found)


def _with_slower_handover(settings: Settings, minutes: float) -> Settings:
    if mission := settings.mission:
        slower = mission.model_copy(update={"handover_minutes": mission.handover_minutes + minutes})
        hospitals = tuple(
            each
            if each.handover_minutes is None
            else each.model_copy(update={"handover_minutes": each.handover_minutes + minutes})
            for each in settings.hospitals
        )
        return settings.model_copy(update={"mission": slower, "hospitals": hospitals})
    # Without a mission the handover is part of every service, which grows by as much.
    service = settings.service
    priorities = tuple(
        each.model_copy(update={"service_minutes": each.service_minutes + minutes})
        if each.service_minutes
        else each
        for each in settings.priorities
    )
    service = service.model_copy(update={"minutes": (service.minutes or 0) + minutes})
    return settings.model_copy(update={"service": service, "priorities": priorities})
