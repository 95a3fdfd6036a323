"""A second opinion on a roster, from a simulator that shares no code with Ambray.

It plays one long run of weeks under the basic rules: straight-line travel, the nearest idle crew
on duty, of equals the one with most of its shift left, and a lost call when nobody is idle.
"""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numba import njit

from benchmarks.referee import BATCHES, batch_error, drive_times_s, read, service_times_s, targets

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEK_S = 168 * 3600.0


@dataclass(frozen=True)
class RosterVerdict:
    """The hours of a week, and a row for each standard and region with its share and error."""

    paid_hours: float
    overtime_hours: float
    standards: pd.DataFrame


def judge_roster(instance: Path, roster_csv: Path, calls: int, seed: int = 2024) -> RosterVerdict:
    settings = tomllib.loads((instance / "instance.toml").read_text())
    zones, sites = read(instance / "zones.csv"), read(instance / "sites.csv").set_index("id")
    crews = read(roster_csv)
    crews = crews.loc[crews.index.repeat(crews.ambulances)]
    crews = crews.assign(at=sites.index.get_indexer(crews.site)).sort_values("at")
    start_s = pd.to_timedelta(crews.start + ":00").dt.total_seconds()
    start_s = (start_s + 86_400 * crews.day.map(DAYS.index)).to_numpy()
    length_s = 3600.0 * crews.hours.to_numpy()
    first = np.searchsorted(crews["at"], np.arange(len(sites) + 1))
    drive_s = drive_times_s(zones, sites, settings["travel"])
    order = np.argsort(drive_s, axis=1, kind="stable")

    rng, rates = np.random.default_rng(seed), zones.calls_per_hour.to_numpy()
    by_hour = rates.sum() * np.array(settings.get("demand", {}).get("hour_of_week", np.ones(168)))
    weeks = max(1, round(calls / BATCHES / by_hour.sum()))
    groups, due, on_time, overtime_s = list(targets(instance, settings, zones)), [], [], 0.0
    for _ in range(BATCHES):
        hour = np.repeat(np.arange(168 * (weeks + 1)), rng.poisson(np.tile(by_hour, weeks + 1)))
        time_s = np.sort(3600 * (hour + rng.random(len(hour))))
        zone = rng.choice(len(zones), len(hour), p=rates / rates.sum())
        service_s = service_times_s(rng, settings["service"], len(hour))
        response_s, late_s = _serve(
            time_s, zone, service_s, order, drive_s, first, start_s, length_s
        )
        counted = time_s >= WEEK_S  # the first week is the warm-up
        overtime_s += late_s[counted].sum()
        inside = [counted & group["inside"][zone] for group in groups]
        in_time = [response_s <= group["allowed_s"][zone] for group in groups]
        due.append([each.sum() for each in inside])
        on_time.append([(each & hit).sum() for each, hit in zip(inside, in_time, strict=True)])

    standards = pd.DataFrame(groups)[["name", "region", "required"]].assign(
        share=np.sum(on_time, axis=0) / np.sum(due, axis=0),
        error=batch_error(np.divide(on_time, due)),
    )
    overtime = overtime_s / 3600 / (BATCHES * weeks)
    return RosterVerdict(length_s.sum() / 3600 + overtime, overtime, standards)


@njit(cache=True)
def _serve(time_s, zone, service_s, order, drive_s, first, start_s, length_s):
    """Each call's response, and the time for which it keeps its crew past the shift's end."""
    free_s = np.zeros(len(start_s))
    response_s, late_s = np.full(len(time_s), np.inf), np.zeros(len(time_s))
    for call, now_s in enumerate(time_s):
        for site in order[zone[call]]:
            sent, most_left_s = -1, 0.0
            for crew in range(first[site], first[site + 1]):
                left_s = length_s[crew] - (now_s - start_s[crew]) % WEEK_S
                if free_s[crew] <= now_s and left_s > most_left_s:
                    sent, most_left_s = crew, left_s
            if sent >= 0:
                response_s[call] = drive_s[zone[call], site]
                free_s[sent] = now_s + response_s[call] + service_s[call]
                late_s[call] = max(free_s[sent] - now_s - most_left_s, 0.0)
                break
    return response_s, late_s
