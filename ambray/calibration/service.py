"""The time after arrival, fitted so that a call keeps as much ambulance time as in the log."""

import math

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.calibration.distributions import FEWEST_FOR_MEAN, StepFit, fit_step
from ambray.calibration.evidence import DEFAULT_SERVICE_MINUTES, Content, Evidence
from ambray.io.calls.log import mean
from ambray.io.calls.missions import hospital_trips
from ambray.model.instance import Instance

SHORTEST_S = 60.0


def fit_service(draft: Instance, evidence: Evidence) -> Content:
    """[service], the priorities and their spreads; and a [mission] where the log shows one.

    `draft` has the places and the travel times.
    """
    log = evidence.log
    priorities = [
        {"name": name, "share": float(share)}
        for name, share in zip(evidence.priorities, evidence.shares, strict=False)
    ]
    includes_travel = math.isnan(mean(log.approach_s))
    seconds = log.busy_s if includes_travel else log.service_s
    if (fit := fit_step("service", seconds, evidence)) is None:
        return {
            "service": {"minutes": DEFAULT_SERVICE_MINUTES},
            "priority": priorities,
            "spread": [],
        }
    # Cancelled responses and further units are work too.
    work_s = max(log.busy_per_call_s - np.nan_to_num(mean(log.approach_s)), SHORTEST_S)
    own_s = np.fmax(work_s * np.array(fit.factors), SHORTEST_S)
    if not includes_travel and (mission := _as_mission(draft, evidence, own_s, priorities)):
        return mission
    service = {"minutes": _minutes(work_s), "includes_travel": includes_travel}
    if not math.isnan(mean(log.scene_s)):
        service["scene_minutes"] = _minutes(mean(log.scene_s))
    for priority, each in zip(priorities, own_s, strict=False):
        priority["service_minutes"] = _minutes(each)
    return {
        "service": service | _distribution(seconds),
        "priority": priorities,
        "spread": fit.tables(with_factors=False),
    }


def _as_mission(
    draft: Instance, evidence: Evidence, service_s: Floats, priorities: list[Content]
) -> Content | None:
    """Split each priority's `service_s` into scene, hospital and handover, if the log can."""
    log = evidence.log
    if not (len(draft.hospitals) and draft.sites.points and draft.travel.knows("zone", "hospital")):
        return None
    trips, drive_s = hospital_trips(log), draft.hospital_drive_s[evidence.zone]
    # What the model's drive to the nearest hospital leaves of a transport counts as handover.
    handover_s = np.where(np.isnan(trips.total_s), trips.handover_s, trips.total_s - drive_s).clip(
        0
    )
    hospitals, scale = _hospitals(draft, evidence, handover_s)
    if (handover := fit_step("handover", handover_s / scale, evidence)) is None:
        return None
    ended = ~np.isnan(log.busy_s)  # a station that records no times shows no transports either
    carried_s = drive_s + handover_s
    shares, trip_s = (
        _by_priority(values, counted, evidence)
        for values, counted in (
            (log.transported.astype(np.float64), ended),
            (carried_s, ~np.isnan(carried_s)),
        )
    )
    # The scene takes the rest, and so holds the work of the other units that were sent.
    scene_s = service_s - shares * trip_s
    seconds = (log.service_s - np.where(log.transported, carried_s, 0)).clip(0)
    if not (scene_s >= 0).all() or (scene := fit_step("service", seconds, evidence)) is None:
        return None
    weights = evidence.shares
    return {
        "service": {"scene_minutes": _minutes(float(weights @ scene_s))} | _distribution(seconds),
        "mission": {
            "transport_share": round(float(weights @ shares), 4),
            "handover_minutes": _minutes(handover.mean),
        },
        "hospital": _with_minutes(hospitals, handover),
        "priority": [
            each | {"scene_minutes": _minutes(own_s), "transport_share": round(float(share), 4)}
            for each, own_s, share in zip(priorities, scene_s, shares, strict=False)
        ],
        "spread": scene.tables(with_factors=False) + handover.tables(),
    }


def _hospitals(
    draft: Instance, evidence: Evidence, handover_s: Floats
) -> tuple[dict[str, float], Floats]:
    """The hospitals whose handover clearly differs, with their factors; and each call's factor.

    A patient is taken to have gone to the nearest hospital, as in the simulation.
    """
    nearest, known = draft.nearest_hospital[evidence.zone], ~np.isnan(handover_s)
    found, scale, usual_s = {}, np.ones(len(evidence)), mean(handover_s)
    for at in np.flatnonzero(np.bincount(nearest[known]) >= FEWEST_FOR_MEAN):
        own_s = handover_s[known & (nearest == at)]
        chance_s = own_s.std() / math.sqrt(len(own_s))
        if abs(own_s.mean() - usual_s) > max(2.5 * chance_s, 0.02 * usual_s) and own_s.any():
            found[draft.hospitals.ids[at]] = scale[nearest == at] = own_s.mean() / usual_s
    return found, scale


def _with_minutes(hospitals: dict[str, float], handover: StepFit) -> list[Content]:
    return [
        {"id": name, "handover_minutes": _minutes(factor * handover.mean)}
        for name, factor in hospitals.items()
    ]


def _by_priority(values: Floats, counted: Bools, evidence: Evidence) -> Floats:
    """Each priority's mean, or that of all calls where it has too few."""
    own = [values[members & counted] for members in evidence.members]
    overall = mean(values[counted])
    return np.array([each.mean() if len(each) >= FEWEST_FOR_MEAN else overall for each in own])


def _minutes(seconds: float) -> float:
    return round(float(seconds) / 60, 2)


def _distribution(seconds: Floats) -> Content:
    """The nearest simple distribution, for the models that do not read a [[spread]]."""
    cv = float(np.nanstd(seconds)) / max(mean(seconds), SHORTEST_S)
    if cv < 0.02:
        return {"distribution": "constant"}
    if abs(cv - 1) < 0.1:
        return {"distribution": "exponential"}
    return {"distribution": "lognormal", "cv": round(cv, 3)}
