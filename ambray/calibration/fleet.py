"""Today's fleet as a roster: how many ambulances each site has in each hour of the week."""

from typing import Literal

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.calibration.distances import CallTravel
from ambray.calibration.duty import on_duty
from ambray.calibration.evidence import Evidence, groups_of, in_progress
from ambray.io.calls.missions import codes_of
from ambray.model.instance import Instance
from ambray.model.roster import Roster
from ambray.model.settings import HOUR_S, WEEK_HOURS

MOST_UNITS = 3000  # more ids than this name shifts or missions, and not vehicles
PEAK = 0.995  # without unit ids, the fleet is what sufficed for this share of the responses
STEADY_HOURS = 5  # a change that lasts less than half of this is noise
SAMPLE_PLACES, DISTANCES = 600, 24

FleetSource = Literal["given", "units", "roaming units", "stations", "workload"]


def infer_roster(travel: CallTravel, site: Ints | None) -> tuple[Roster, FleetSource]:
    """`site` has each response's home, or is None where the log shows no homes."""
    draft, evidence = travel.draft, travel.evidence
    unit = regular_units(evidence)
    staffed = np.zeros((len(draft.sites), WEEK_HOURS), np.int64)
    source: FleetSource
    if site is None:
        source = "workload" if unit is None else "roaming units"
        hourly = _most_busy(evidence) if unit is None else on_duty(travel, unit, None).sum(axis=0)
        fleet = _whole(hourly[None])[0].clip(1)
        sent_s, free_s = evidence.missions_s
        busy = (free_s - sent_s).sum() / max(np.ptp(sent_s), HOUR_S) / fleet.mean()
        for rank, post in enumerate(_posts(draft, int(fleet.max()), min(busy, 0.8))):
            staffed[post] += fleet > rank
    elif unit is None or not (known := (unit >= 0) & (site >= 0)).any():
        source = "stations"
        for rows in groups_of(site):
            staffed[site[rows[0]]] = np.quantile(_busy_at(evidence, rows), PEAK, method="higher")
    else:
        # A vehicle that moves to another station is another unit there.
        source, sites, crew = "units", len(staffed), np.full(len(unit), -1)
        pairs, crew[known] = np.unique((unit * sites + site)[known], return_inverse=True)
        expected = np.zeros(staffed.shape)
        np.add.at(expected, pairs % sites, on_duty(travel, crew, pairs % sites))
        staffed = _whole(expected)
    staffed = np.minimum(staffed, draft.sites.capacity[:, None])
    if not staffed.any():
        staffed[_posts(draft, 1, 0)] = 1
    return _as_shifts(staffed), source


def regular_units(evidence: Evidence) -> Ints | None:
    """Each response's unit, numbered from 0, or -1 if it has none or one that is seen once.

    None if the log has no ids that follow its vehicles.
    """
    code = codes_of(evidence.log.responses.unit, len(evidence.log.responses))
    regular = (code >= 0) & (np.bincount(code + 1)[code + 1] > 1)
    unit = np.full(len(code), -1)
    unit[regular] = np.unique(code[regular], return_inverse=True)[1]
    return unit if regular.mean() > 0.5 and unit.max() < MOST_UNITS else None


def _busy_at(evidence: Evidence, rows: Ints) -> Ints:
    """How many of these responses were in progress once each had begun."""
    sent_s, free_s = (each[rows] for each in evidence.missions_s)
    return in_progress(sent_s, free_s, sent_s + 0.5).clip(1)


def _most_busy(evidence: Evidence) -> Floats:
    """For each hour of the week, the peak of the responses in progress near that time of day."""
    busy = _busy_at(evidence, np.arange(len(evidence.log.responses)))
    hour = evidence.hour[evidence.log.responses.call]
    near = [busy[(hour - each + 2) % 24 <= 4] for each in range(24)]
    peaks = [np.quantile(each if len(each) > 100 else busy, PEAK, method="higher") for each in near]
    return np.tile(np.array(peaks, np.float64), 7)


def _whole(expected: Floats) -> Ints:
    """Round to steady counts. Many part-time units may add up, so the total decides how."""
    around = np.arange(STEADY_HOURS) - STEADY_HOURS // 2
    steady = np.median([np.roll(expected, hours, axis=1) for hours in around], axis=0)
    rounded = [np.floor(steady + lift).astype(np.int64) for lift in (0.5, 0.6, 0.7, 0.8)]
    return next((each for each in rounded if each.sum() >= 0.97 * expected.sum()), rounded[-1])


def _posts(draft: Instance, count: int, busy: float) -> list[int]:
    """Sites in the order in which they most shorten the way from the nearest idle ambulance.

    Each ambulance is taken to be busy by chance, as in Daskin's expected covering model.
    """
    rates, room = draft.zones.calls_per_hour, draft.sites.capacity.copy()
    marks = (np.arange(SAMPLE_PLACES) + 0.5) / SAMPLE_PLACES * rates.sum()
    zones, weight = np.unique(np.searchsorted(rates.cumsum(), marks), return_counts=True)
    seconds = np.where(room[:, None] > 0, draft.travel.site_zone_s[:, zones], np.inf)
    sites = np.flatnonzero(room) if len(room) <= SAMPLE_PLACES else np.unique(seconds.argmin(0))
    seconds = seconds[sites]
    longest_s = seconds.max(where=np.isfinite(seconds), initial=1)
    limits_s = longest_s * np.linspace(0, 1, DISTANCES + 1) ** 2
    first_within = np.searchsorted(limits_s[1:], seconds)
    # Zones by limits: the calls that find nobody idle within each, times the limit's step.
    uncovered = np.outer(weight, np.append(np.diff(limits_s), 0))
    posts: list[int] = []
    while len(posts) < count and room[sites].any():
        saved = uncovered[:, ::-1].cumsum(axis=1)[:, ::-1][np.arange(len(zones)), first_within]
        best = np.where(room[sites] > 0, saved.sum(axis=1), -1).argmax()
        uncovered[np.arange(DISTANCES + 1) >= first_within[best][:, None]] *= busy
        room[sites[best]] -= 1
        posts.append(int(sites[best]))
    return posts


def _as_shifts(staffed: Ints) -> Roster:
    """One row for each unbroken time that a vehicle is staffed, since a log shows no reliefs."""
    rows: list[tuple[int, int, int]] = []
    for site in np.flatnonzero(staffed.any(axis=1)).tolist():
        for level in range(staffed[site].max()):
            on = staffed[site] > level
            starts = np.flatnonzero(on & ~np.roll(on, 1)).tolist()
            rows += [(site, at, int(np.roll(on, -at).argmin())) for at in starts]
            rows += [(site, 0, WEEK_HOURS)] if on.all() else []
    site, start, hours = np.array(rows, np.int64).T
    return Roster.of(site, start * HOUR_S, hours * HOUR_S, np.ones(len(rows), np.int64))
