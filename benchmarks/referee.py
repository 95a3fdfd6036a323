"""A second opinion on a plan, from a simulator that shares no code with Ambray.

It reads the files itself and knows only the basic rules: straight-line travel, dispatch lists
and then the nearest idle ambulance, and a lost call when nobody is idle.
"""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numba import njit

BATCHES = 40
WARM_UP = 5_000  # calls


@dataclass(frozen=True)
class Verdict:
    """Mean response, and a row for each standard and region with its share and standard error."""

    response_s: float
    response_error_s: float
    standards: pd.DataFrame


def judge(instance: Path, run: Path, calls: int, seed: int = 2024) -> Verdict:
    settings = tomllib.loads((instance / "instance.toml").read_text())
    zones, sites = read(instance / "zones.csv"), read(instance / "sites.csv").set_index("id")
    plan = read(run / "plan.csv")
    home = plan.site.repeat(plan.ambulances).to_numpy()
    home = home[np.argsort(sites.index.get_indexer(home), kind="stable")]
    drive_s = drive_times_s(zones, sites.loc[home], settings["travel"])
    order = _dispatch_order(drive_s, zones, home, run / "dispatch.csv")

    groups = list(targets(instance, settings, zones))
    rng, rates = np.random.default_rng(seed), zones.calls_per_hour.to_numpy()
    size, means_s, due, on_time = calls // BATCHES + WARM_UP, [], [], []
    for _ in range(BATCHES):
        zone = rng.permutation(np.repeat(zones.index, rng.multinomial(size, rates / rates.sum())))
        time_s = rng.exponential(3600 / rates.sum(), size).cumsum()
        response_s = _serve(
            time_s, zone, service_times_s(rng, settings["service"], size), order, drive_s
        )
        zone, response_s = zone[WARM_UP:], response_s[WARM_UP:]
        means_s.append(np.where(np.isinf(response_s), 420, response_s).mean())
        by_zone = np.bincount(zone, minlength=len(zones))
        hits = {
            name: np.bincount(zone, response_s <= allowed_s[zone], len(zones))
            for name, allowed_s in {group["name"]: group["allowed_s"] for group in groups}.items()
        }
        due.append([by_zone[group["inside"]].sum() for group in groups])
        on_time.append([hits[group["name"]][group["inside"]].sum() for group in groups])

    standards = pd.DataFrame(groups)[["name", "region", "required"]].assign(
        calls=np.sum(due, axis=0),
        share=np.sum(on_time, axis=0) / np.sum(due, axis=0),
        error=batch_error(np.divide(on_time, due)),
    )
    return Verdict(float(np.mean(means_s)), float(batch_error(means_s)), standards)


@njit(cache=True)
def _serve(time_s, zone, service_s, order, drive_s):
    free_s, response_s = np.zeros(order.shape[1]), np.full(len(time_s), np.inf)
    for call in range(len(time_s)):
        for ambulance in order[zone[call]]:
            if free_s[ambulance] <= time_s[call]:
                response_s[call] = drive_s[zone[call], ambulance]
                free_s[ambulance] = time_s[call] + response_s[call] + service_s[call]
                break
    return response_s


def _dispatch_order(drive_s, zones, home, lists):
    rank = np.full(drive_s.shape, np.inf)
    if lists.exists():
        row_of = {zone: row for row, zone in enumerate(zones.id)}
        for entry in read(lists).itertuples():
            rank[row_of[entry.zone], home == entry.site] = entry.rank
    return np.lexsort((drive_s, rank))


def targets(instance, settings, zones):
    for standard in settings["standard"]:
        allowed_s = np.full(len(zones), 60.0 * standard["minutes"])
        if standard.get("until") == "hospital":
            onward_s = drive_times_s(zones, read(instance / "hospitals.csv"), settings["travel"])
            allowed_s -= 60 * settings["service"]["scene_minutes"] + onward_s.min(axis=1)
        for region in sorted(set(zones.region)) if "per" in standard else [None]:
            inside = np.ones(len(zones), bool) if region is None else zones.region == region
            yield {
                "name": standard["name"],
                "region": region,
                "required": standard["share"],
                "allowed_s": allowed_s,
                "inside": np.asarray(inside),
            }


def drive_times_s(origins, ends, travel):
    if "x" in origins:
        metres = np.hypot(*(np.subtract.outer(origins[c].values, ends[c].values) for c in "xy"))
    else:
        chord = np.linalg.norm(_on_sphere(origins)[:, None] - _on_sphere(ends), axis=2)
        metres = 2 * 6_371_008.8 * np.arcsin(chord / 2)
    return metres * 3.6 / travel["speed_kmh"] + travel.get("fixed_s", 0)


def _on_sphere(places):
    lon, lat = np.radians(places.lon.values), np.radians(places.lat.values)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def service_times_s(rng, service, size):
    mean_s = 60.0 * service["minutes"]
    if service["distribution"] == "lognormal":
        variance = np.log(1 + service["cv"] ** 2)
        return rng.lognormal(np.log(mean_s) - variance / 2, np.sqrt(variance), size)
    if service["distribution"] == "exponential":
        return rng.exponential(mean_s, size)
    return np.full(size, mean_s)


def batch_error(batches):
    return np.std(batches, axis=0, ddof=1) / np.sqrt(BATCHES)


def read(path):
    return pd.read_csv(path, dtype={"id": str, "site": str, "zone": str})
