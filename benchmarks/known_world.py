"""An invented ambulance service whose truth is known, and the call log that it would write.

It shares no code with Ambray, so a fit that predicts it has not merely met its own assumptions.
"""

import heapq
import math
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2024-01-08")
HOUR, WEEK = 3600, 168 * 3600
METRES_A_DEGREE = 111_195
LIMITS_S = np.arange(4 * 60, 30 * 60 + 1, 15)


@dataclass(frozen=True)
class Urgency:
    """The means of one priority, in seconds. Drives vary by a lognormal factor."""

    name: str
    share: float
    handling: float
    fixed: float
    per_km: float
    drive_cv: float
    service: float


@dataclass(frozen=True, eq=False)
class World:
    """Zones and sites have lon and lat, and zones have calls_per_hour."""

    zones: pd.DataFrame
    sites: pd.DataFrame
    week: np.ndarray  # 168 factors on the call rates; or a row of them for each zone
    urgencies: tuple[Urgency, ...] = (
        Urgency("1", 0.4, handling=60, fixed=60, per_km=70, drive_cv=0.3, service=3600),
        Urgency("2", 0.6, handling=110, fixed=80, per_km=110, drive_cv=0.35, service=3000),
    )
    turnout: float = 45
    scatter_m: float = 150  # of a call round its zone's centre
    traffic: np.ndarray = field(default_factory=lambda: np.ones(24))  # on drives, by hour

    @classmethod
    def from_instance(cls, folder: Path, **changes) -> "World":
        settings = tomllib.loads((folder / "instance.toml").read_text(encoding="utf-8"))
        week = np.array(settings.get("demand", {}).get("hour_of_week", [1.0] * 168))
        zones, sites = (pd.read_csv(folder / f"{name}.csv") for name in ("zones", "sites"))
        return cls(zones, sites[["id", "lon", "lat"]], week, **changes)

    def spread_fleet(self, ambulances: int, bases: int | None = None) -> np.ndarray:
        """Ambulances by site: bases chosen greedily for distance, then staffed by their demand."""
        km, rates = self.km(self.zones.lon, self.zones.lat), self.zones.calls_per_hour.to_numpy()
        chosen, nearest = [], np.full(len(km), 1e3)
        for _ in range(bases or min(2 * ambulances // 3, len(self.sites))):
            chosen.append(int((rates @ np.minimum(km, nearest[:, None])).argmin()))
            nearest = np.minimum(nearest, km[:, chosen[-1]])
        demand = np.bincount(np.array(chosen)[km[:, chosen].argmin(axis=1)], rates, len(self.sites))
        fleet = np.bincount(chosen, minlength=len(self.sites))
        while fleet.sum() < ambulances:
            fleet[(demand / (fleet + 0.5)).argmax()] += 1
        return fleet

    def km(self, lon, lat) -> np.ndarray:
        """Places by sites."""
        north = np.subtract.outer(np.asarray(lat), self.sites.lat.to_numpy())
        east = np.subtract.outer(np.asarray(lon), self.sites.lon.to_numpy())
        return np.hypot(north, east * self._squeeze) * METRES_A_DEGREE / 1000

    def log(self, fleet, weeks: int, seed: int = 0, day_crews=None) -> pd.DataFrame:
        """Run the service. `fleet` works round the clock, and `day_crews` from 08:00 to 20:00."""
        rng = np.random.default_rng(seed)
        time, lon, lat = self._calls(rng, weeks)
        count = len(time)
        kind = rng.choice(len(self.urgencies), count, p=[each.share for each in self.urgencies])

        def mean(name: str) -> np.ndarray:
            return np.array([getattr(each, name) for each in self.urgencies])[kind]

        def noise(cv) -> np.ndarray:
            sigma = np.sqrt(np.log1p(np.square(cv)))
            return rng.lognormal(-(sigma**2) / 2, sigma, count)

        ready = time + mean("handling") * rng.gamma(3, 1 / 3, count)
        turnout = self.turnout * rng.gamma(4, 1 / 4, count)
        slowness = noise(mean("drive_cv")) * self.traffic[(time // HOUR % 24).astype(int)]
        service = mean("service") * noise(0.4)
        km = self.km(lon, lat)
        drive = (mean("fixed")[:, None] + mean("per_km")[:, None] * km) * slowness[:, None]
        sites = np.arange(len(self.sites))
        by_day = np.repeat(sites, 0 if day_crews is None else day_crews)
        home = np.append(np.repeat(sites, fleet), by_day)
        busy = drive + (turnout + service)[:, None]
        unit, sent = _dispatch(ready, kind, km, busy, home, len(by_day))
        arrived = sent + turnout + drive[np.arange(count), home[unit]]
        steps = {
            "received": time,
            "dispatched": sent,
            "en_route": sent + turnout,
            "on_scene": arrived,
            "available": arrived + service,
        }
        return pd.DataFrame(
            {
                "call": np.arange(count) + 1,
                "unit": np.char.add("U", rng.permutation(len(home)).astype(str))[unit],
                "station": self.sites.id.to_numpy()[home[unit]],
                "priority": np.array([each.name for each in self.urgencies])[kind],
                **{step: MONDAY + pd.to_timedelta(s.round(), "s") for step, s in steps.items()},
                "lat": lat.round(5),
                "lon": lon.round(5),
            }
        )

    @property
    def _squeeze(self) -> float:
        return math.cos(math.radians(self.zones.lat.mean()))

    def _calls(self, rng: np.random.Generator, weeks: int) -> tuple[np.ndarray, ...]:
        rates = self.zones.calls_per_hour.to_numpy()[:, None] * self.week
        cell = np.repeat(np.arange(rates.size), rng.poisson(weeks * rates).ravel())
        zone, hour = np.divmod(cell, 168)
        time = WEEK * rng.integers(weeks, size=len(cell)) + HOUR * (hour + rng.random(len(cell)))
        zone = zone[np.argsort(time)]
        east, north = rng.normal(0, self.scatter_m / METRES_A_DEGREE, (2, len(cell)))
        lon = self.zones.lon.to_numpy()[zone] + east / self._squeeze
        return np.sort(time), lon, self.zones.lat.to_numpy()[zone] + north


def _dispatch(ready, kind, km, busy, home, day_crews: int) -> tuple[np.ndarray, np.ndarray]:
    """Send the nearest idle unit, or queue by priority. The last units work only by day."""
    unit, sent = np.zeros(len(ready), int), np.zeros(len(ready))
    free_at, waiting = np.zeros(len(home)), []
    events = [(time, call) for call, time in enumerate(ready.tolist())]
    events += [
        (8.0 * HOUR + 24 * HOUR * day, -1) for day in range(int(ready.max() / HOUR / 24) + 2)
    ]
    heapq.heapify(events)
    while events:
        now, call = heapq.heappop(events)
        if call >= 0:
            heapq.heappush(waiting, (kind[call], now, call))
        while waiting:
            idle = free_at <= now
            if not 8 <= now / HOUR % 24 < 20:
                idle[len(home) - day_crews :] = False
            if not idle.any():
                break
            call = heapq.heappop(waiting)[2]
            unit[call] = chosen = np.where(idle, km[call, home], np.inf).argmin()
            sent[call], free_at[chosen] = now, now + busy[call, home[chosen]]
            heapq.heappush(events, (float(free_at[chosen]), -1))
    return unit, sent


def responses_s(log: pd.DataFrame) -> np.ndarray:
    """For each call that has one, the time until its first unit arrived."""
    seconds = (log.on_scene - log.received).dt.total_seconds()
    return seconds.groupby(log.call).min().dropna().to_numpy()


def error_points(real_s: np.ndarray, simulated_s: np.ndarray) -> float:
    """The largest difference in the share of calls reached within 4 to 30 minutes."""
    real, simulated = (
        np.searchsorted(np.sort(each), LIMITS_S, "right") / len(each)
        for each in (real_s, simulated_s)
    )
    return 100 * float(np.abs(real - simulated).max())
