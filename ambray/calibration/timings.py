"""The settings that say how long each step of a mission takes, fitted to a log."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.io.calls.log import CallLog, mean
from ambray.model.instance import Instance
from ambray.model.settings import HOUR_S
from ambray.travel.geometry import Points

DEFAULT_SERVICE_MINUTES = 45
DEFAULT_SPEED_KMH = 30
DEFAULT_FIXED_S = 60
PLAUSIBLE_KMH = (12, 100)
SAMPLE_CALLS = 20_000
SHORTEST_S = 60.0

Content = dict[str, Any]  # a part of instance.toml


@dataclass(frozen=True, eq=False)
class PriorityGroup:
    """The calls of one priority."""

    name: str
    share: float
    members: Bools


def priority_groups(log: CallLog) -> list[PriorityGroup]:
    """The priorities, in the order in which the log reached them fastest."""
    if log.priority is None:
        return []
    texts, codes = log.priority
    members = {
        name: np.isin(codes, [at for at, text in enumerate(texts) if text == name])
        for name in sorted({texts[code] for code in np.unique(codes)} - {""})
    }
    stated = sum(each.sum() for each in members.values())
    response_s = np.nan_to_num([mean(log.response_s[each]) for each in members.values()], nan=1e9)
    groups = [PriorityGroup(name, each.sum() / stated, each) for name, each in members.items()]
    return [groups[at] for at in np.argsort(response_s, kind="stable")] if len(groups) > 1 else []


def fit_response(log: CallLog) -> Content:
    # The median, since the mean holds the waits for a free ambulance, which are simulated.
    known = log.handling_s[~np.isnan(log.handling_s)]
    return {
        "handling_s": round(float(np.median(known)), 1) if len(known) else 0.0,
        "turnout_s": round(float(np.nan_to_num(mean(log.turnout_s))), 1),
    }


def fit_travel(
    log: CallLog,
    places: Points,
    bases: Points | None,
    calls_per_hour: float,
    speed_kmh: float | None,
) -> tuple[Content, str]:
    """Speed and fixed time, such that the drive from the nearest base has the log's mean.

    `places` has a point for each call. The second value says where the figures came from.
    """
    drive_s = log.approach_s - np.nan_to_num(mean(log.turnout_s))
    known = np.flatnonzero(~np.isnan(drive_s))
    if not len(known):
        travel = {"speed_kmh": speed_kmh or DEFAULT_SPEED_KMH, "fixed_s": DEFAULT_FIXED_S}
        return travel, "given" if speed_kmh else "default"
    sample = known[:: max(1, len(known) // SAMPLE_CALLS)]
    busy = calls_per_hour * float(np.nan_to_num(log.busy_per_call_s / HOUR_S, nan=1))
    metres = places[sample].nearest(bases)[1] if bases else _from_clusters(places[sample], busy)
    mean_s = max(mean(drive_s), SHORTEST_S)
    source = "speed given; mean drive fitted"
    if speed_kmh is None:
        speed_kmh = _slope_kmh(metres, drive_s[sample]) if bases else None
        source = "fitted" if speed_kmh else "speed assumed; mean drive fitted"
        # A log that says nothing of the speed leaves at least half the drive fixed.
        least_kmh = 3.6 * metres.mean() / (mean_s if speed_kmh else mean_s / 2)
        speed_kmh = round(min(max(speed_kmh or DEFAULT_SPEED_KMH, least_kmh), PLAUSIBLE_KMH[1]), 1)
    fixed_s = max(0.0, mean_s - 3.6 * metres.mean() / speed_kmh)
    return {"speed_kmh": float(speed_kmh), "fixed_s": round(float(fixed_s), 1)}, source


def fit_service(log: CallLog, groups: list[PriorityGroup]) -> Content:
    """[service] and the priorities, such that a call keeps as much ambulance time as in the log."""
    priorities = [{"name": group.name, "share": float(group.share)} for group in groups]
    if math.isnan(log.busy_per_call_s):
        return {"service": {"minutes": DEFAULT_SERVICE_MINUTES}, "priority": priorities}
    includes_travel = math.isnan(mean(log.approach_s))
    seconds = log.busy_s if includes_travel else log.service_s
    target_s = max(log.busy_per_call_s - np.nan_to_num(mean(log.approach_s)), SHORTEST_S)
    overall_s = max(mean(seconds), SHORTEST_S)
    own_s = np.fmax(
        [np.nan_to_num(mean(seconds[g.members]), nan=overall_s) for g in groups], SHORTEST_S
    )
    for priority, each in zip(priorities, own_s, strict=True):
        scale = target_s / (own_s @ [group.share for group in groups])
        priority["service_minutes"] = _minutes(each * scale)
    cv = float(np.nanstd(seconds)) / overall_s
    service = {"minutes": _minutes(target_s), "includes_travel": includes_travel}
    if not math.isnan(mean(log.scene_s)):
        service["scene_minutes"] = _minutes(mean(log.scene_s))
    return {"service": service | _distribution(cv), "priority": priorities}


def as_mission(
    simple: Instance, log: CallLog, groups: list[PriorityGroup], zone: Ints
) -> Content | None:
    """The same service time as scene, hospital and handover; or None if the log cannot tell."""
    service = simple.settings.service
    placed = simple.hospitals.points and simple.zones.points and simple.sites.points
    if not placed or service.includes_travel or math.isnan(log.busy_per_call_s):
        return None
    drive_s = float(simple.hospital_drive_s[zone].mean())
    # What the model's drive to the nearest hospital leaves of a transport counts as handover.
    handover_s = np.nan_to_num(mean(log.transport_s) - drive_s, nan=mean(log.handover_s)).clip(0)
    if math.isnan(handover_s):
        return None

    def steps(minutes: float | None, transported: Bools) -> Content:
        # The scene takes the rest, and so holds the work of the other units that were sent.
        share = round(float(transported.mean()), 4)
        scene_s = 60 * (minutes or 0) - share * (drive_s + handover_s)
        return {"scene_minutes": _minutes(scene_s), "transport_share": share}

    overall = steps(service.minutes, log.transported)
    priorities = [
        {"name": each.name, "share": each.share}
        | steps(each.service_minutes, log.transported[group.members])
        for each, group in zip(simple.settings.priorities, groups, strict=True)
    ]
    if any(each["scene_minutes"] < 0 for each in (overall, *priorities)):
        return None
    return {
        "service": service.model_dump(include={"distribution", "cv"})
        | {"scene_minutes": overall["scene_minutes"]},
        "mission": {
            "transport_share": overall["transport_share"],
            "handover_minutes": _minutes(handover_s),
        },
        "priority": priorities,
    }


def _minutes(seconds: float) -> float:
    return round(float(seconds) / 60, 2)


def _distribution(cv: float) -> Content:
    if cv < 0.02:
        return {"distribution": "constant"}
    if abs(cv - 1) < 0.1:
        return {"distribution": "exponential"}
    return {"distribution": "lognormal", "cv": round(cv, 3)}


def _slope_kmh(metres: Floats, seconds: Floats) -> float | None:
    """The speed between the nearer and the farther half of the calls, if it is a likely one."""
    far = metres > np.median(metres)
    if far.sum() < 15:
        return None
    # Medians, since a busy base sends for a farther one, and such drives are long.
    gained_s = np.median(seconds[far]) - np.median(seconds[~far])
    speed_kmh = 3.6 * (np.median(metres[far]) - np.median(metres[~far])) / max(gained_s, 1e-9)
    return float(speed_kmh) if PLAUSIBLE_KMH[0] <= speed_kmh <= PLAUSIBLE_KMH[1] else None


def _from_clusters(places: Points, busy: float) -> Floats:
    """Metres from unknown bases, taken to be as many as are busy and to stand amid the calls."""
    from scipy.cluster.vq import kmeans, vq

    space = places.in_space()
    count = min(math.ceil(busy) + 1, len(space), 300)
    guess = space[np.linspace(0, len(space) - 1, count).astype(np.int64)]
    return vq(space, kmeans(space, guess, thresh=1.0)[0])[1]
