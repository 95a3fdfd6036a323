"""What a fit chose and found, in words, tables and figures."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ambray.calibration.backtest import Comparison
from ambray.calibration.fitting import FitResult
from ambray.calibration.notes import fit_notes, reading_notes
from ambray.io.calls.log import mean
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S
from ambray.model.spreads import Step, spread_of
from ambray.model.wording import counted, percent

BLOCK_HOURS = 3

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
    verdict: str
    fit_notes: list[str]
    reading_notes: list[str]
    exhibits: list[Exhibit]
    figures: dict[str, Any]
    comparison: Comparison | None

    @property
    def notes(self) -> list[str]:
        """The count of the rows, then how they were read, then what the fit made of them."""
        return [*self.fit_notes[:1], *self.reading_notes, *self.fit_notes[1:]]

    def __str__(self) -> str:
        lines = [self.headline, self.verdict, *self.notes]
        for exhibit in self.exhibits:
            rows = [exhibit.columns, *exhibit.rows]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            table = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
            lines += ["", exhibit.title, *table]
        return "\n".join(lines)


def summarise(fitted: FitResult) -> FitSummary:
    log, instance, trial = fitted.log, fitted.instance, fitted.trial
    plan, backtest = Plan.existing(instance), instance.settings.backtest
    assert backtest is not None
    observed = {
        "calls_per_hour": len(log) / fitted.hours,
        "busy_per_call_s": log.busy_per_call_s,
        "ambulances_busy": fitted.ambulances_busy,
        "response_s": mean(log.response_s),
    }
    simulated = {
        "calls_per_hour": trial.calls_per_hour,
        "busy_per_call_s": float(trial.busy.mean()) * HOUR_S / trial.calls_per_hour,
        "ambulances_busy": float(trial.busy.mean()),
        "response_s": mean(trial.response_s),
    }
    compared = [
        [label, _figure(observed[key] / unit), _figure(simulated[key] / unit)]
        for key, (label, unit) in _COMPARED.items()
    ]
    exhibits = [
        Exhibit("Columns", ["Role", "Column"], [list(each) for each in log.columns.items()]),
        Exhibit("Settings", ["Setting", "Value", "Source"], _settings(fitted)),
        _by_priority(instance),
        Exhibit("The whole log beside the model", ["", "Log", "Model"], compared),
        _by_hour(fitted),
        *([_backtest(fitted.comparison)] if fitted.comparison else []),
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
        "gap_hours": sum(hours for _, hours in fitted.model.demand.gaps),
        "busy_hours_per_response": log.busy_per_response_s / HOUR_S,
        **observed,
        "zones": len(instance.zones),
        "sites": len(instance.sites),
        "columns": log.columns,
        "simulated": simulated | {"ambulances": plan.fleet},
        "backtest": backtest.model_dump() | {"groups": _group_figures(fitted.comparison)},
        "fleet": {"source": fitted.model.fleet_source, "mean_on_duty": plan.mean_on_duty},
    }
    headline, notes = _headline(fitted), (fit_notes(fitted), reading_notes(fitted))
    return FitSummary(headline, str(backtest), *notes, exhibits, figures, fitted.comparison)


def _figure(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:,.2f}"


def _headline(fitted: FitResult) -> str:
    log, instance = fitted.log, fitted.instance
    return (
        f"Fitted {counted(len(log.responses), 'response')} to {counted(len(log), 'call')} in "
        f"{fitted.hours:,.2f} hours: {counted(len(instance.zones), 'zone')} and "
        f"{counted(len(instance.sites), 'site')}."
    )


def _settings(fitted: FitResult) -> list[list[str]]:
    log, instance, settings = fitted.log, fitted.instance, fitted.instance.settings
    service, response, mission = settings.service, settings.response, settings.mission

    def source(role: str) -> str:
        return "fitted" if role in log.responses.steps_s else f"default: no {role} column"

    rows = [
        ["Call handling", f"{response.handling_s:g} s", source("dispatched")],
        ["Turnout", f"{response.turnout_s:g} s", source("en_route")],
        ["Drive", _drive(instance, ""), _drive_source(fitted)],
    ]
    if mission:
        rows += [
            ["On scene", f"{service.scene_minutes:g} min", "fitted"],
            ["Handover", f"{mission.handover_minutes:g} min", "fitted, with any longer drive"],
            *(
                [f"Handover at {each.id}", f"{each.handover_minutes:g} min", "fitted"]
                for each in settings.hospitals
            ),
        ]
    else:
        label = "Service, drive included" if service.includes_travel else "Service"
        origin = "default: no available column" if math.isnan(log.busy_per_call_s) else "fitted"
        rows.append([label, f"{service.minutes:g} min", origin])
    if log.transported.any() and len(ended := log.transported[~np.isnan(log.busy_s)]):
        origin = "fitted" if mission else "fitted; part of the service time"
        rows.append(["Taken to hospital", percent(round(ended.mean(), 3)), origin])
    for name in settings.demand.profiles:
        zones = counted(instance.zones.profile.count(name), "zone")
        rows.append([f"Weekly profile {name}", zones, "fitted"])
    plan, given = Plan.existing(instance), fitted.model.fleet_source == "given"
    fleet = f"{round(plan.mean_on_duty, 1):g} on duty at {counted(len(plan.bases), 'base')}"
    rows.append(["Today's fleet", fleet, "given" if given else "inferred: see roster.csv"])
    origin = "default" if math.isnan(mean(log.response_s)) else "from the log"
    return rows + [["Standard", str(s), f"{origin}; set your own"] for s in settings.standards]


def _drive_source(fitted: FitResult) -> str:
    given = fitted.request.speed_kmh and fitted.instance.given_travel_s is None
    if math.isnan(mean(fitted.log.approach_s)):
        return "given" if given or fitted.instance.given_travel_s is not None else "default"
    if given:
        return "speed given; mean drive fitted"
    return "fitted" if fitted.model.homes.lines else "effect of distance assumed; mean drive fitted"


def _drive(instance: Instance, priority: str) -> str:
    """The mean drive of a priority, or for "" of all calls."""
    settings = instance.settings
    fixed_s = settings.response.drive_fixed_s * _factor(instance, "drive_fixed", priority)
    scale = settings.response.drive_scale * _factor(instance, "drive", priority)
    if instance.given_travel_s is not None:
        return f"{fixed_s:.0f} s plus {scale:.2f} × the travel time"
    speed_kmh = (settings.travel.speed_kmh or 0) / scale
    return f"{fixed_s:.0f} s plus the straight line at {speed_kmh:.1f} km/h"


def _factor(instance: Instance, step: Step, priority: str) -> float:
    factor = spread_of(instance.settings.spreads, step, priority).factor
    return 1.0 if factor is None else factor


def _by_priority(instance: Instance) -> Exhibit:
    response = instance.settings.response
    rows = [
        [
            each.name,
            percent(round(each.share, 4)),
            f"{response.handling_s * _factor(instance, 'handling', each.name):.0f} s",
            f"{response.turnout_s * _factor(instance, 'turnout', each.name):.0f} s",
            _drive(instance, each.name),
            f"{np.average(instance.service_s(each), weights=instance.calls_per_s) / 60:.1f} min",
        ]
        for each in instance.priorities
    ]
    columns = ["Priority", "Calls", "Handling", "Turnout", "Drive", "After arrival"]
    return Exhibit("Mean times by priority, in the order of serving", columns, rows)


def _backtest(comparison: Comparison) -> Exhibit:
    rows = [
        [each.name, f"{each.calls:,}"]
        + [f"{p:.1f}" for p in (each.error_points, each.log_change_points, each.allowed_points)]
        for each in comparison.groups
    ]
    columns = ["Second half", "Calls", "Model's error", "First half's", "Allowed"]
    return Exhibit("Backtest: the largest error in the share reached, in points", columns, rows)


def _group_figures(comparison: Comparison | None) -> list[dict[str, Any]]:
    keys = ("kind", "name", "calls", "error_points", "log_change_points", "allowed_points")
    groups = comparison.groups if comparison else []
    return [{key: getattr(each, key) for key in keys} for each in groups]


def _by_hour(fitted: FitResult) -> Exhibit:
    demand = fitted.model.demand

    def by_block(values: Any) -> Any:
        return values.reshape(7, -1, BLOCK_HOURS).sum(axis=(0, 2))

    hours = by_block(demand.hours)
    observed = by_block(demand.calls) / np.where(hours > 0, hours, np.nan)
    modelled = by_block(demand.factors) * demand.calls_per_hour / (7 * BLOCK_HOURS)
    starts = [f"{hour:02}:00" for hour in range(0, 24, BLOCK_HOURS)]
    rows = [["Log", *map(_figure, observed)], ["Model", *map(_figure, modelled)]]
    return Exhibit("Calls an hour, by time of day", ["From", *starts], rows)
