"""The stages of one fit: demand, the steps of a call, today's fleet, and last the drives."""

from dataclasses import dataclass, replace

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.calibration.demand import WeeklyDemand, weekly_demand
from ambray.calibration.distances import CallTravel
from ambray.calibration.distributions import fit_step
from ambray.calibration.drives import Drives
from ambray.calibration.evidence import Content, Evidence
from ambray.calibration.fleet import FleetSource, infer_roster
from ambray.calibration.homes import Homes, find_homes, listed_stations
from ambray.calibration.priorities import default_standards
from ambray.calibration.profiles import zone_profiles
from ambray.calibration.request import FitRequest
from ambray.calibration.service import fit_service
from ambray.calibration.trial import Trial, run_trial
from ambray.calibration.zoning import smoothed_shares
from ambray.model.instance import Instance
from ambray.model.places import Zones
from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.model.settings import HOUR_S, Settings, TravelSettings

CALIBRATIONS = 3
SILENT_BELOW = 0.25  # of the usual share of responses that have an arrival time
FEWEST_TO_BE_SILENT = 10


@dataclass(frozen=True, eq=False)
class FittedModel:
    """An instance, and what its fit found on the way."""

    instance: Instance
    demand: WeeklyDemand
    evidence: Evidence  # the recent calls, from which all but the demand comes
    homes: Homes
    fleet_source: FleetSource
    timed_sites: Bools

    def trial(self, purpose: str) -> Trial:
        return run_trial(self.instance, self.timed_sites, len(self.evidence), purpose)


def fit_model(draft: Instance, evidence: Evidence, request: FitRequest) -> FittedModel:
    """`draft` is from `read_request`, and `evidence` is all of its log or a part."""
    demand = weekly_demand(evidence.log.utc_s, evidence.log.wall_s)
    zones, weeks = _fit_demand(draft.zones, evidence, demand)
    draft, recent = replace(draft, zones=zones), evidence.recent()
    travel = CallTravel(draft, recent)
    homes = find_homes(travel, sites_given=request.sites is not None)
    roster = draft.roster
    source: FleetSource = "given"
    if roster is None and not _carries_load(draft, recent, demand):
        roster, source = infer_roster(travel, homes.site)
    if roster is not None:
        # Some jobs know today's service only by the sites' ambulances.
        draft = replace(draft, sites=replace(draft.sites, existing=_at_peak(roster, draft)))
    content = _merged(
        draft.settings.model_dump(include={"name", "log"}),
        {"dispatch": {"overflow": "queue"}, "demand": weeks},
        _fit_delays(recent),
    )

    def instance_with(drives: Drives, *more: Content) -> Instance:
        # The drive to hospital, and so the rest of a mission, depends on the fitted speed.
        driving = drives.content()
        service = fit_service(
            draft.with_settings(travel=TravelSettings(**driving["travel"])), recent
        )
        settings = Settings(**_merged(content, driving, service, *more))
        return replace(draft, settings=settings, roster=roster)

    timed_sites = _timed_sites(draft, recent, homes)
    drives = Drives.first_guess(draft, recent, homes, request.speed_kmh)
    for _ in range(0 if np.isnan(recent.drive_s).all() else CALIBRATIONS):
        instance = instance_with(drives)
        drives = drives.calibrated(instance, run_trial(instance, timed_sites, len(recent), "fit"))
    standards = default_standards(instance_with(drives), recent)
    # Twice the standard: the default may be less than a real response, and so reward a loss.
    lost_s = 2 * 60.0 * max(each["minutes"] for each in standards)
    instance = instance_with(
        drives, {"standard": standards, "response": {"lost_penalty_s": lost_s}}
    )
    return FittedModel(instance, demand, recent, homes, source, timed_sites)


def silent_groups(group: Ints, evidence: Evidence) -> Bools:
    """For each group of responses, such as a station's, whether it hardly records any arrival."""
    timed, grouped = ~np.isnan(evidence.log.responses.step_s("on_scene")), group >= 0
    counts = np.bincount(group[grouped], minlength=1)
    recorded = np.bincount(group[grouped], timed[grouped], 1)
    return (counts >= FEWEST_TO_BE_SILENT) & (recorded < SILENT_BELOW * timed.mean() * counts)


def _timed_sites(draft: Instance, evidence: Evidence, homes: Homes) -> Bools:
    site = listed_stations(evidence, draft.sites.ids) if homes.site is None else homes.site
    timed = np.ones(len(draft.sites), np.bool_)
    timed[np.flatnonzero(silent_groups(site, evidence))] = False
    return timed


def _at_peak(roster: Roster, draft: Instance) -> Ints:
    """By site, the ambulances on duty when the most are."""
    on_duty = roster.on_duty(np.unique(roster.start_s))
    crews = on_duty[:, on_duty.sum(axis=0).argmax()]
    return np.bincount(roster.site, crews, len(draft.sites)).astype(np.int64)


def _carries_load(draft: Instance, evidence: Evidence, demand: WeeklyDemand) -> bool:
    """Whether the sites' own ambulances are more than the log keeps busy."""
    sent_s, free_s = evidence.missions_s
    busy = demand.calls_per_hour * (free_s - sent_s).sum() / len(evidence) / HOUR_S
    return bool(Plan.existing(draft).fleet > 1.05 * busy)


def _fit_demand(zones: Zones, evidence: Evidence, demand: WeeklyDemand) -> tuple[Zones, Content]:
    """The zones with their rates and profiles, and the [demand] table."""
    shares, wall_s = smoothed_shares(zones, evidence.zone), evidence.log.wall_s
    rates, profile = demand.calls_per_hour * shares, zone_profiles(zones, evidence.zone, wall_s)
    weeks = {}
    for name in sorted(set(profile)):
        own = np.array(profile) == name
        week = demand.of_some(wall_s[own[evidence.zone]])
        rates[own] = week.calls_per_hour * shares[own] / shares[own].sum()
        weeks[name] = week.factors.round(4).tolist()
    content = {"hour_of_week": demand.factors.round(4).tolist(), "profiles": weeks}
    return replace(zones, calls_per_hour=_rounded(rates), profile=profile), content


def _fit_delays(evidence: Evidence) -> Content:
    """Call handling and turnout. A wait for a free ambulance is simulated, so it is left out."""
    handling_s = np.where(evidence.waited, np.nan, evidence.log.handling_s)
    fits = [
        fit_step("handling", handling_s, evidence),
        fit_step("turnout", evidence.log.turnout_s, evidence),
    ]
    return {
        "response": {f"{fit.step}_s": round(fit.mean, 1) for fit in fits if fit},
        "spread": [table for fit in fits if fit for table in fit.tables()],
    }


def _merged(*parts: Content) -> Content:
    """Join parts of instance.toml: their tables key by key, and their lists end to end."""
    content: Content = {}
    for key, value in (item for part in parts for item in part.items()):
        if key in content:
            value = content[key] | value if isinstance(value, dict) else content[key] + value
        content[key] = value
    return content


def _rounded(rates: Floats) -> Floats:
    return np.array([float(f"{rate:.6g}") for rate in rates])
