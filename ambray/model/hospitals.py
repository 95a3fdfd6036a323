"""Each hospital's rules as arrays, and where each priority's patients go."""

from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.control_room import HospitalRules
from ambray.model.ids import locate
from ambray.model.places import UNLIMITED, Places
from ambray.model.settings import Settings
from ambray.travel.interface import Travel


@dataclass(frozen=True, eq=False)
class HospitalService:
    """A handover takes its drawn time × `handover_scale` + `handover_extra_s`."""

    choice: Ints  # priorities by zones: the nearest hospital that accepts the priority
    drive_s: Floats  # priorities by zones
    handover_scale: Floats  # by hospital
    handover_extra_s: Floats  # serves where [mission] has no mean to scale
    bays: Ints

    @classmethod
    def of(cls, settings: Settings, hospitals: Places, travel: Travel) -> "HospitalService":
        rules = rules_by_hospital(settings, hospitals)
        seconds = travel.seconds("zone", "hospital")
        choices = []
        for name in [each.name for each in settings.priorities] or [""]:
            accepts = [not each.priorities or name in each.priorities for each in rules]
            choices.append(
                (np.where(accepts, seconds, np.inf) if any(accepts) else seconds).argmin(1)
            )
        mission = settings.mission
        usual, usual_bays = (mission.handover_minutes, mission.bays) if mission else (0.0, None)
        own = np.array([usual if h.handover_minutes is None else h.handover_minutes for h in rules])
        return cls(
            choice=np.array(choices),
            drive_s=seconds[np.arange(len(seconds)), choices],
            handover_scale=own / usual if usual else np.ones(len(own)),
            handover_extra_s=np.zeros(len(own)) if usual else 60.0 * own,
            bays=np.array([each.bays or usual_bays or UNLIMITED for each in rules]),
        )

    @classmethod
    def unused(cls, priorities: int, zones: int) -> "HospitalService":
        choice = np.zeros((priorities, zones), np.int64)
        return cls(choice, np.zeros(choice.shape), np.ones(1), np.zeros(1), np.full(1, UNLIMITED))

    def mean_handover_s(self, priority: int, usual_s: float) -> Floats:
        """By zone, without any wait for a bay."""
        return (usual_s * self.handover_scale + self.handover_extra_s)[self.choice[priority]]


def rules_by_hospital(settings: Settings, hospitals: Places) -> list[HospitalRules]:
    found = locate([each.id for each in settings.hospitals], hospitals.ids)
    stated = dict(zip(found.tolist(), settings.hospitals, strict=True))
    return [stated.get(at) or HospitalRules(id=each) for at, each in enumerate(hospitals.ids)]
