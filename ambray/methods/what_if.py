"""Options that change the instance, to ask what would happen if it were different."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from ambray.arrays import Bools
from ambray.errors import InputError
from ambray.methods.spec import Spec
from ambray.model.instance import Instance
from ambray.model.settings import Settings
from ambray.model.wording import suggestion


class WhatIfSpec(Spec):
    """The options of a job that can close bases and slow the handover."""

    close: tuple[str, ...] = Field((), description="The ids of sites to close.")
    extra_handover_minutes: float = Field(
        0.0, ge=0, le=1440, description="Minutes added to the mean handover at hospital."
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
        return instance

    def _closed(self, instance: Instance) -> Bools:
        """For each site, whether these options close it."""
        ids = instance.sites.ids
        for site in self.close:
            if site not in ids:
                raise InputError(
                    f'--close names "{site}", which is no site. {suggestion(site, ids)}'
                )
        return np.array([site in self.close for site in ids])


def _with_slower_handover(settings: Settings, minutes: float) -> Settings:
    if mission := settings.mission:
        slower = mission.model_copy(update={"handover_minutes": mission.handover_minutes + minutes})
        return settings.model_copy(update={"mission": slower})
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
