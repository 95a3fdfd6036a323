"""The site from which each response set out, and what that shows of the effect of distance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.calibration.distances import CallTravel, Line, fit_line, fit_lines, misfit
from ambray.calibration.distributions import FEWEST_FOR_MEAN
from ambray.calibration.evidence import Evidence, groups_of, in_progress
from ambray.io.calls.missions import codes_of
from ambray.model.ids import locate

AT_HOME_AFTER_S = 15 * 60  # a unit that was freed more recently may still be on the road
SAMPLE_CALLS = 400  # of one unit
CANDIDATES = 40  # sites near a unit's calls
ROUNDS = 3
# Guessed origins flatten the line, so a flat line from them is not believed.
LEAST_SHARE_KNOWN, LEAST_SHARE_GUESSED = 0.1, 1 / 3
LOCAL = 0.75  # units are local if their homes are this much nearer to their calls than the middle

Source = Literal["stations", "units", "nearest"]


@dataclass(frozen=True, eq=False)
class Homes:
    """`site` is None where the log names no units, or where its units roam the whole area."""

    site: Ints | None  # for each response, or -1
    source: Source | None  # of the origins that `lines` rest on
    lines: list[Line] | None  # by priority; None if the log cannot show the effect of distance
    travel_s: Floats  # for each call, from its origin; NaN where that is unsure


def find_homes(travel: CallTravel, *, sites_given: bool) -> Homes:
    """Use the log's stations, or else infer a home for each station or unit from its calls."""
    evidence, responses = travel.evidence, travel.evidence.log.responses
    site = listed_stations(evidence, travel.draft.sites.ids)
    station, unit = (codes_of(each, len(site)) for each in (responses.station, responses.unit))
    group = np.where(station >= 0, station, np.where(unit >= 0, unit + station.max() + 1, -1))
    source: Source = "stations" if (site >= 0).mean() > 0.5 else "units"
    at_home = ~(evidence.rest_s[responses.first] < AT_HOME_AFTER_S)

    origin = site[responses.first]
    unplaced = [rows for rows in groups_of(np.where(site < 0, group, -1)) if len(rows) > 1]
    if unplaced:
        _infer(travel, unplaced, at_home, site, origin)
    travel_s = _from_origins(travel, origin, at_home)
    least_share = LEAST_SHARE_KNOWN if source == "stations" else LEAST_SHARE_GUESSED
    lines = fit_lines(travel_s, evidence, least_share)
    settled = (site >= 0).mean() > 0.5 and (
        lines is not None or (station >= 0).mean() > 0.5 or _are_local(travel, site)
    )
    if lines is None and sites_given:
        source, travel_s = "nearest", _from_nearest_base(travel)
        lines = fit_lines(travel_s, evidence, LEAST_SHARE_GUESSED)
    return Homes(site if settled else None, source if lines else None, lines, travel_s)


def listed_stations(evidence: Evidence, ids: tuple[str, ...]) -> Ints:
    """For each response, its station's position among the sites, or -1."""
    if (station := evidence.log.responses.station) is None:
        return np.full(len(evidence.log.responses), -1)
    return locate(station[0], ids)[station[1]]


def _infer(
    travel: CallTravel, groups: list[Ints], at_home: Bools, site: Ints, origin: Ints
) -> None:
    """Fill in `site` for these groups of responses, and `origin` for their calls.

    A home is the site from which the group's drives are best explained. A call's origin is
    chosen by the other half of its group's calls, so that no drive explains itself.
    """
    evidence, responses = travel.evidence, travel.evidence.log.responses
    timed = []
    for rows in groups:
        calls = responses.call[rows].astype(np.int64)
        sites = _sites_near(travel, calls[:: 1 + len(calls) // SAMPLE_CALLS])
        site[rows] = sites[0]
        calls = calls[responses.first[calls] == rows]
        calls = calls[at_home[calls] & ~np.isnan(evidence.drive_s[calls])]
        if len(calls) >= 10:
            origin[calls] = sites[0]
            timed.append((rows, calls, sites))
    for _ in range(ROUNDS if timed else 0):
        fixed_s, scale = _rough_lines(_from_origins(travel, origin, at_home), evidence)
        for rows, calls, sites in timed:
            losses = []
            for half, other in ((calls[::2], calls[1::2]), (calls[1::2], calls[::2])):
                half = half[:: 1 + len(half) // SAMPLE_CALLS]
                expected_s = 1 + fixed_s[half] + scale[half] * travel(sites[:, None], half)
                losses.append(misfit(expected_s, evidence.drive_s[half]).sum(axis=1))
                origin[other] = sites[losses[-1].argmin()]
            site[rows] = sites[(losses[0] + losses[1]).argmin()]


def _sites_near(travel: CallTravel, calls: Ints) -> Ints:
    """The open sites that are nearest to these calls on average, the nearest first."""
    sites = np.flatnonzero(travel.draft.sites.capacity > 0)
    sample = calls[:: 1 + len(calls) * len(sites) // 100_000]
    return sites[travel(sites[:, None], sample).mean(axis=1).argsort(kind="stable")[:CANDIDATES]]


def _rough_lines(travel_s: Floats, evidence: Evidence) -> tuple[Floats, Floats]:
    """For each call, the fixed part and the scale of its priority's line."""
    usable = ~np.isnan(travel_s + evidence.drive_s)
    lines = np.empty((len(evidence), 2))
    lines[:] = fit_line(travel_s[usable], evidence.drive_s[usable])
    for members in evidence.members if evidence.priorities else ():
        if (own := members & usable).sum() >= FEWEST_FOR_MEAN:
            lines[members] = fit_line(travel_s[own], evidence.drive_s[own])
    return lines[:, 0], lines[:, 1]


def _from_origins(travel: CallTravel, origin: Ints, sure: Bools) -> Floats:
    seconds = np.full(len(origin), np.nan)
    calls = np.flatnonzero(sure & (origin >= 0))
    seconds[calls] = travel(origin[calls], calls)
    return seconds


def _are_local(travel: CallTravel, site: Ints) -> bool:
    rows = np.flatnonzero(site >= 0)
    rows = rows[:: 1 + len(rows) // 20_000]
    calls = travel.evidence.log.responses.call[rows].astype(np.int64)
    middle = _sites_near(travel, calls)[:1]
    return bool(travel(site[rows], calls).mean() <= LOCAL * travel(middle, calls).mean())


def _from_nearest_base(travel: CallTravel) -> Floats:
    """For the calls that came while no other was in progress near their nearest base."""
    draft, evidence = travel.draft, travel.evidence
    sites = draft.sites
    bases = np.flatnonzero(sites.existing if sites.existing.any() else sites.capacity)
    nearest = bases[draft.travel.site_zone_s[bases].argmin(axis=0)][evidence.zone]
    sent_s, free_s = evidence.missions_s
    call, alone = evidence.log.responses.call, np.zeros(len(evidence), np.bool_)
    for rows in groups_of(nearest[call]):
        others = in_progress(sent_s[rows], free_s[rows], evidence.log.wall_s[call[rows]])
        alone[call[rows]] = others < max(1, sites.existing[nearest[call[rows[0]]]])
    return _from_origins(travel, nearest, alone)
