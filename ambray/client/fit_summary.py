"""What a fit chose and found, and its model simulated beside the log."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ambray.calibration.fitting import FitResult
from ambray.calibration.timings import DEFAULT_SERVICE_MINUTES
from ambray.io.calls.log import mean
from ambray.methods.assessment import assess
from ambray.methods.workers import SerialWorkers
from ambray.model.instance import Instance
from ambray.model.load import ample_fleet, least_load, nearest_site, peak_factor
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S
from ambray.model.wording import counted, percent

SIMULATED_CALLS = 100_000
BLOCK_HOURS = 3
NOTABLE_DROPPED_SHARE = 0.02

# The figures that are set side by side: their label, and the seconds or count in their unit.
_COMPARED = {
    "calls_per_hour": ("Calls an hour", 1),
    "busy_per_call_s": ("Minutes busy a call", 60),
    "ambulances_busy": ("Ambulances busy on average", 1),
    "response_s": ("Mean response, minutes", 60),
}


@dataclass(frozen=True)
class FitSummary:
    """What a fit found, as text for a reader and as `figures` for `--json`."""

    headline: str
    notes: list[str]
    exhibits: list[Exhibit]
    figures: dict[str, Any]

    def __str__(self) -> str:
        lines = [self.headline, *self.notes]
        for exhibit in self.exhibits:
            rows = [exhibit.columns, *exhibit.rows]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            table = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
            lines += ["", exhibit.title, *table]
        return "\n".join(lines)


def summarise(fitted: FitResult) -> FitSummary:
    log, instance = fitted.log, fitted.instance
    plan, fleet = _reference_plan(instance)
    observed = {
        "calls_per_hour": len(log) / fitted.hours,
        "busy_per_call_s": log.busy_per_call_s,
        "ambulances_busy": fitted.ambulances_busy,
        "response_s": mean(log.response_s),
    }
    simulated = _simulated(instance, plan)
    compared = [
        [label, _figure(observed[key] / unit), _figure(simulated[key] / unit)]
        for key, (label, unit) in _COMPARED.items()
    ]
    exhibits = [
        Exhibit("Columns", ["Role", "Column"], [list(each) for each in log.columns.items()]),
        Exhibit("Settings", ["Setting", "Value", "Source"], _settings(fitted)),
        Exhibit(f"The log beside the model, with {fleet}", ["", "Log", "Model"], compared),
        _by_hour(fitted),
    ]
    figures = {
        "rows": log.report.rows,
        "used": log.report.used,
        "filtered": log.report.filtered,
        "dropped": log.report.dropped,
        "responses": len(log.responses),
        "responses_without_on_scene": log.unarrived,
        "calls": len(log),
        "hours": fitted.hours,
        "gap_hours": sum(hours for _, hours in fitted.demand.gaps),
        "busy_hours_per_response": log.busy_per_response_s / HOUR_S,
        **observed,
        "zones": len(instance.zones),
        "sites": len(instance.sites),
        "columns": log.columns,
        "simulated": simulated | {"ambulances": plan.fleet},
    }
    return FitSummary(_headline(fitted), _notes(fitted), exhibits, figures)


def _reference_plan(instance: Instance) -> tuple[Plan, str]:
    """Today's fleet if it can carry the load, or else an ample one that follows demand."""
    existing = instance.sites.existing
    if existing.sum() > 1.2 * least_load(instance) * peak_factor(instance):
        return Plan.of(existing), f"today's {counted(int(existing.sum()), 'ambulance')}"
    fleet, sites = ample_fleet(instance), len(instance.sites)
    demand = np.bincount(nearest_site(instance)[0], instance.zones.calls_per_hour, sites).cumsum()
    posts = np.searchsorted(demand, (np.arange(fleet) + 0.5) / fleet * demand[-1])
    return Plan.of(np.bincount(posts, minlength=sites)), f"{fleet:,} ambulances placed by demand"


def _simulated(instance: Instance, plan: Plan) -> dict[str, float]:
    metrics = assess(instance, plan, SerialWorkers(instance), seed=0, calls=SIMULATED_CALLS).metrics
    return {
        "calls_per_hour": metrics["calls"] / metrics["simulated_hours"],
        "busy_per_call_s": metrics["mean_busy_s"],
        "ambulances_busy": metrics["busy_fraction"] * plan.fleet,
        "response_s": metrics["simulated_response_s"] or math.nan,
    }


def _figure(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:,.2f}"


def _headline(fitted: FitResult) -> str:
    log, instance = fitted.log, fitted.instance
    return (
        f"Fitted {counted(len(log.responses), 'response')} to {counted(len(log), 'call')} in "
        f"{fitted.hours:,.2f} hours: {counted(len(instance.zones), 'zone')} and "
        f"{counted(len(instance.sites), 'site')}."
    )


def _notes(fitted: FitResult) -> list[str]:
    log, report = fitted.log, fitted.log.report
    notes = [str(report)]
    if report.dropped:
        firsts = (f"{row} ({reason})" for reason, row in report.first_dropped.items())
        notes.append(f"The first dropped rows are {', '.join(firsts)}.")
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
    if "on_scene" in log.columns and log.unarrived:
        notes.append(f"{log.unarrived:,} responses have no on-scene time; their work still counts.")
    if gaps := fitted.demand.gaps:
        start, hours = max(gaps, key=lambda gap: gap[1])
        notes.append(
            f"The rates leave out {counted(len(gaps), 'gap')} in the log, "
            f"{sum(each for _, each in gaps):,.1f} hours in all. The longest, of {hours:,.1f} "
            f"hours, starts on {start:%Y-%m-%d}."
        )
    return notes + report.remarks


def _settings(fitted: FitResult) -> list[list[str]]:
    log, settings = fitted.log, fitted.instance.settings

    def source(*roles: str) -> str:
        missing = [role for role in roles if role not in log.columns]
        return f"default: no {missing[0]} column" if missing else "fitted"

    service, travel, mission = settings.service, settings.travel, settings.mission
    drive = f"{travel.speed_kmh or 0:g} km/h plus {travel.fixed_s:g} s"
    rows = [
        ["Call handling", f"{settings.response.handling_s:g} s", source("dispatched")],
        ["Turnout", f"{settings.response.turnout_s:g} s", source("en_route")],
        ["Travel", drive, origin]
        if (origin := fitted.travel_source)
        else ["Travel", "a table", "given"],
    ]
    if mission:
        rows += [
            ["On scene", f"{service.scene_minutes:g} min, {service.distribution}", "fitted"],
            ["Handover", f"{mission.handover_minutes:g} min", "fitted"],
        ]
    else:
        label = "Service, drive included" if service.includes_travel else "Service"
        known = not math.isnan(log.busy_per_call_s)
        minutes = service.minutes or DEFAULT_SERVICE_MINUTES
        origin = "fitted" if known else "default: no available column"
        rows.append([label, f"{minutes:g} min, {service.distribution}", origin])
    if log.transported.any():
        origin = "fitted" if mission else "fitted; part of the service time"
        rows.append(["Taken to hospital", percent(round(log.transported.mean(), 3)), origin])
    rows += [
        [f"Priority {each.name}", percent(round(each.share, 3)), "fitted; fastest first"]
        for each in settings.priorities
    ]
    origin = "as in the log" if "on_scene" in log.columns else "default"
    return [*rows, ["Standard", str(settings.standards[0]), f"{origin}; set your own"]]


def _by_hour(fitted: FitResult) -> Exhibit:
    demand = fitted.demand

    def by_block(values: Any) -> Any:
        return values.reshape(7, -1, BLOCK_HOURS).sum(axis=(0, 2))

    hours = by_block(demand.hours)
    observed = by_block(demand.calls) / np.where(hours > 0, hours, np.nan)
    modelled = by_block(demand.factors) * demand.calls_per_hour / (7 * BLOCK_HOURS)
    starts = [f"{hour:02}:00" for hour in range(0, 24, BLOCK_HOURS)]
    rows = [["Log", *map(_figure, observed)], ["Model", *map(_figure, modelled)]]
    return Exhibit("Calls an hour, by time of day", ["From", *starts], rows)
