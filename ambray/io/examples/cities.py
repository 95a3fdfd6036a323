"""Seeded synthetic cities, at the three sizes of Lanzarone et al. and with tiers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.io.assembly import from_frames
from ambray.model.instance import Instance

COMPASS = ("Centre", "East", "North", "West", "South")
RESPONSE = {"name": "response", "minutes": 10, "share": 0.9, "per": "region"}
HOSPITAL = {"name": "hospital", "minutes": 40, "share": 0.95, "until": "hospital"}
TIERED = {
    "standard": [
        {"name": "life-threatening", "minutes": 9, "share": 0.8, "priority": "A"},
        {"name": "response", "minutes": 15, "share": 0.9},
    ],
    "priority": [
        {"name": "A", "share": 0.35, "tiers": ["ALS", "BLS"]},
        {"name": "B", "share": 0.65, "tiers": ["BLS", "ALS"]},
    ],
    "period": [
        {"start": "00:00", "demand": 0.6, "travel": 0.85},
        {"start": "08:00", "demand": 1.3, "travel": 1.1},
        {"start": "16:00", "demand": 1.1, "travel": 1.0},
    ],
}


@dataclass(frozen=True)
class City:
    """The dimensions of a synthetic city."""

    zones: int
    sites: int
    hospitals: int
    regions: int
    radius_m: float
    calls_per_hour: float
    ambulances: int  # the existing fleet
    settings: dict[str, Any] = field(default_factory=lambda: {"standard": [RESPONSE, HOSPITAL]})


CITIES = {
    "small": City(30, 30, 2, 2, radius_m=6_000, calls_per_hour=4, ambulances=8),
    "medium": City(149, 48, 4, 3, radius_m=10_000, calls_per_hour=10, ambulances=20),
    "large": City(595, 218, 10, 5, radius_m=17_000, calls_per_hour=32, ambulances=60),
    "tiered": City(24, 12, 2, 1, radius_m=5_000, calls_per_hour=4, ambulances=0, settings=TIERED),
}


def synthetic_city(name: str, seed: int = 0) -> Instance:
    """A disc of zones whose demand gathers round a centre and a few suburbs."""
    city, rng = CITIES[name], np.random.default_rng(seed)
    zones = _spread(rng, city.zones, city.radius_m)
    sites = _spread(rng, city.sites, 0.9 * city.radius_m)
    hospitals = _spread(rng, city.hospitals, 0.6 * city.radius_m)
    weight = _density(rng, zones, city.radius_m) * rng.lognormal(0, 0.3, city.zones)
    rates = np.round(city.calls_per_hour * weight / weight.sum(), 5)
    regions = {"region": _regions(zones, city)} if city.regions > 1 else {}
    # Today's fleet is spread over the map with no regard to demand, which leaves room to improve.
    existing = np.bincount(far_apart(sites, city.ambulances), minlength=city.sites)
    return from_frames(
        zones=_places("Z", zones) | {"calls_per_hour": rates} | regions,
        sites=_places("S", sites) | {"existing": existing},
        hospitals=_places("H", hospitals),
        settings=city.settings,
        name=name,
        travel={"speed_kmh": 40, "fixed_s": 30},
        service={"minutes": 45, "distribution": "lognormal"},
    )


def _spread(rng: np.random.Generator, count: int, radius_m: float) -> Floats:
    """Points in a disc, which are irregular but do not clump."""
    draws = 4 * count
    radius, angle = radius_m * np.sqrt(rng.random(draws)), rng.uniform(0, 2 * np.pi, draws)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    chosen = points[far_apart(points, count)].round()
    return chosen[np.lexsort((chosen[:, 0], -chosen[:, 1]))]


def far_apart(points: Floats, count: int, first: int = 0) -> Ints:
    """Choose the `first` points, or the most central; then each time the farthest from those."""
    chosen = np.arange(min(count, len(points)))
    gap, farthest = np.full(len(points), np.inf), np.linalg.norm(points, axis=1).argmin()
    for at in range(len(chosen)):
        chosen[at] = at if at < first else farthest
        gap = np.minimum(gap, np.linalg.norm(points - points[chosen[at]], axis=1))
        gap[chosen[at]] = -1
        farthest = gap.argmax()
    return chosen


def _density(rng: np.random.Generator, zones: Floats, radius_m: float) -> Floats:
    def town(centre: Floats, width: float) -> Floats:
        return np.exp(-np.sum((zones / radius_m - centre) ** 2, axis=1) / (2 * width**2))

    suburbs = sum(town(centre, 0.15) for centre in rng.uniform(-0.65, 0.65, (4, 2)))
    return 0.12 + town(np.zeros(2), 0.3) + 0.6 * suburbs


def _regions(zones: Floats, city: City) -> list[str]:
    """A centre and its compass points, or only East and West where there are few regions."""
    side = np.round(np.arctan2(zones[:, 1], zones[:, 0]) / (np.pi / 2)).astype(np.int64) % 4
    if city.regions < len(COMPASS):
        side = np.where(zones[:, 0] >= 0, 0, 2)
    central = (np.hypot(*zones.T) < 0.45 * city.radius_m) & (city.regions > 2)
    return [COMPASS[at] for at in np.where(central, 0, 1 + side)]


def _places(prefix: str, points: Floats) -> dict[str, Any]:
    digits = len(str(len(points)))
    ids = [f"{prefix}{at + 1:0{digits}}" for at in range(len(points))]
    return {"id": ids, "x": points[:, 0], "y": points[:, 1]}
