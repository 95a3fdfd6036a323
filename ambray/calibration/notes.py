"""The sentences that say what a fit made of the log's faults, and what it had to assume."""

import math
from collections.abc import Iterator

import numpy as np

from ambray.arrays import Ints
from ambray.calibration.drives import ASSUMED_FIXED_M, ASSUMED_FIXED_S
from ambray.calibration.fitting import FitResult
from ambray.calibration.fleet import FleetSource
from ambray.calibration.homes import listed_stations
from ambray.calibration.priorities import achieved_minutes
from ambray.calibration.stages import silent_groups
from ambray.io.calls.log import mean
from ambray.io.calls.missions import codes_of
from ambray.model.drives import drive_warnings
from ambray.model.places import UNLIMITED
from ambray.model.plan import Plan
from ambray.model.settings import DAY_S, HOUR_S
from ambray.model.wording import counted, listed

NOTABLE_DROPPED_SHARE = 0.02

_STEPS = {"dispatched": "dispatch", "en_route": "en-route", "available": "end"}
_FLEETS: dict[FleetSource, str] = {
    "units": "Today's fleet is inferred from when each unit worked, and from where.",
    "roaming units": "Today's fleet is inferred from when each unit worked. The log shows no "
    "homes for its units, so they are spread over the sites by demand.",
    "stations": "The log has no unit ids, so each station is given the ambulances that it had "
    "busy at its peak.",
    "workload": "The log has no unit ids, so today's fleet is a guess: the ambulances busy at "
    "the peak of each time of day, spread over the sites by demand.",
}
_ORIGINS = {
    "stations": "each unit's station",
    "units": "the home that was inferred for each unit",
    "nearest": "the nearest base, while that had no other call",
}


def fit_notes(fitted: FitResult) -> list[str]:
    return [
        *_on_rows(fitted),
        *_on_steps(fitted),
        *_on_stations(fitted),
        *_on_fleet(fitted),
        *_on_drives(fitted),
        *_on_standards(fitted),
    ]


def reading_notes(fitted: FitResult) -> list[str]:
    """How the log was read. These may quote its cells, and so are never saved."""
    report, notes = fitted.log.report, []
    if report.dropped:
        firsts = (f"{row} ({reason})" for reason, row in report.first_dropped.items())
        notes.append(f"The first dropped rows are {', '.join(firsts)}.")
    return notes + report.remarks


def _on_rows(fitted: FitResult) -> list[str]:
    log, report = fitted.log, fitted.log.report
    notes = [str(report)]
    if (share := sum(report.dropped.values()) / report.used) > NOTABLE_DROPPED_SHARE:
        notes.append(
            "Dropped rows are not in the rates. If they were real calls, plan with "
            f"--demand-factor {1 + share:.2f}."
        )
    if not math.isnan(fitted.ambulances_busy):
        notes.append(
            f"A response keeps an ambulance busy for {log.busy_per_response_s / HOUR_S:.3f} hours, "
            f"so {fitted.ambulances_busy:,.2f} ambulances are busy on average."
        )
    if "on_scene" in log.responses.steps_s and log.unarrived:
        notes.append(f"{log.unarrived:,} responses have no on-scene time; their work still counts.")
    if gaps := fitted.model.demand.gaps:
        start, hours = max(gaps, key=lambda gap: gap[1])
        notes.append(
            f"The rates leave out {counted(len(gaps), 'gap')} in the log, "
            f"{sum(each for _, each in gaps):,.1f} hours in all. The longest, of {hours:,.1f} "
            f"hours, starts on {start:%Y-%m-%d}."
        )
    return notes


def _on_steps(fitted: FitResult) -> Iterator[str]:
    steps_s, recent = fitted.log.responses.steps_s, fitted.model.evidence
    for role, step in _STEPS.items():
        if role in steps_s and (count := int(np.isnan(steps_s[role]).sum())):
            yield f"No {step} time is known for {counted(count, 'response')}; the mean stands in."
    if len(recent) < len(fitted.log):
        days = np.ptp(recent.log.utc_s) / DAY_S
        yield f"Demand is fitted to the whole log, and all else to its last {days:,.0f} days."
    if len(fitted.instance.hospitals) and not fitted.instance.settings.mission:
        yield "The log's times show no trips to hospital, so those are part of the service time."


def _on_stations(fitted: FitResult) -> Iterator[str]:
    evidence, responses = fitted.evidence, fitted.log.responses
    if responses.station is None:
        return
    station, names = codes_of(responses.station, len(responses)), responses.station[0]

    def some(which: Ints) -> str:
        named = listed(sorted(names[at] for at in which))
        rows = counted(int(np.isin(station, which).sum()), "response")
        return f"{counted(len(which), 'station')} with {rows} ({named})"

    if len(silent := np.flatnonzero(silent_groups(station, evidence))):
        yield (
            f"Hardly any times were recorded by {some(silent)}. Their work counts as average, "
            "and responses are compared only for the other stations."
        )
    site = listed_stations(evidence, fitted.instance.sites.ids)
    if len(unlisted := np.unique(station[(station >= 0) & (site < 0)])):
        fault = "No sites were given for" if fitted.request.sites is None else "The sites lack"
        yield (
            f"{fault} {some(unlisted)}. Each is put at the site that best explains its calls. "
            "To place them yourself, list them in --sites."
        )


def _on_fleet(fitted: FitResult) -> Iterator[str]:
    model, responses = fitted.model, fitted.log.responses
    unit = codes_of(responses.unit, len(responses))
    if once := int((np.bincount(unit[unit >= 0]) == 1).sum()):
        yield f"Seen only once: {counted(once, 'unit')}, whose work counts, but not as a fleet."
    if model.fleet_source == "given":
        return
    if stated := int(fitted.draft.sites.existing.sum()):
        yield f"The sites' {counted(stated, 'ambulance')} could not have done the log's work."
    plan = Plan.existing(fitted.instance)
    yield (
        f"{_FLEETS[model.fleet_source]} It has {plan.mean_on_duty:,.1f} ambulances on duty on "
        f"average, and {int(fitted.instance.sites.existing.sum()):,} at most. If you know it "
        "better, fit again with --roster."
    )
    if (fitted.draft.sites.capacity < UNLIMITED).any():
        yield "No site is given more ambulances than its capacity, whatever the log shows."


def _on_drives(fitted: FitResult) -> Iterator[str]:
    instance, source = fitted.instance, fitted.model.homes.source
    straight = instance.given_travel_s is None
    yield from drive_warnings(instance)
    if straight and fitted.request.speed_kmh:
        return
    speed = f"{instance.settings.travel.speed_kmh or 0:g} km/h along a straight line"
    if math.isnan(mean(fitted.log.approach_s)):
        assumed = f"They are assumed to run at {speed}" if straight else "Travel times are as given"
        yield f"The log has no arrival times, so it says nothing of the drives. {assumed}."
    elif source:
        yield f"The effect of distance on a drive is measured from {_ORIGINS[source]}."
    else:
        fixed = (
            f"a drive of {ASSUMED_FIXED_M:,} m" if straight else f"{ASSUMED_FIXED_S} s of travel"
        )
        pace = (
            speed if straight else f"{instance.settings.response.drive_scale:g} × the travel times"
        )
        yield (
            "The log cannot show how a drive grows with distance, since it does not say where its "
            f"units set out. Starting and stopping are assumed to cost as much as {fixed}. Today's "
            f"fleet then takes as long as it did in the log at {pace}. A station column would let "
            "that be measured."
        )


def _on_standards(fitted: FitResult) -> Iterator[str]:
    evidence, standards = fitted.model.evidence, fitted.instance.settings.standards
    members = dict(zip(evidence.priorities, evidence.members, strict=False))
    for each in standards:
        response_s = evidence.response_s[members.get(each.priority or "", slice(None))]
        if (
            not np.isnan(response_s).all()
            and (logged := achieved_minutes(response_s)) < each.minutes
        ):
            yield (
                f"The standard of {each} is longer than the log's {logged} min, "
                "which is more than these sites could be sure to give the whole area."
            )
    covered = {each.priority for each in standards}
    rare = [name for name in fitted.evidence.priorities if name not in covered]
    if rare and not np.isnan(evidence.response_s).all():
        yield f"The log has too few calls to suggest a standard for priority {listed(rare)}."
