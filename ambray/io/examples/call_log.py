"""A seeded, invented call log, with the rough edges of a dispatch system's export."""

import heapq
import math

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats, Ints
from ambray.io.examples.cities import synthetic_city
from ambray.model.places import Places
from ambray.model.settings import DAY_S, HOUR_S
from ambray.travel.geometry import EARTH_RADIUS_M, Points

START = np.datetime64("2025-01-06T00:00:00")  # a Monday
CENTRE_LON, CENTRE_LAT = 5.12, 52.09
SPEED_KMH, FIXED_S = 40, 45
URGENT_SHARE, TRANSPORT_SHARE, TRANSFER_SHARE = 0.4, 0.6, 0.1
SECOND_UNIT_SHARE, UNPLACED_SHARE = 0.05, 0.005
CALLS_AN_HOUR_FOR_FLEET = 2.5  # the city's own fleet is repeated for each so many calls
TRANSFER_UNITS = 3


def synthetic_log(days: int = 56, calls_per_hour: float = 5, seed: int = 0) -> dict[str, pa.Table]:
    """The tables "calls", "sites" and "hospitals" of the city `small`, set on the globe."""
    city, rng = synthetic_city("small"), np.random.default_rng(seed)
    assert city.zones.points and city.sites.points and city.hospitals.points
    received_s = _arrivals(rng, days, calls_per_hour)
    count, rates = len(received_s), city.zones.calls_per_hour
    home = city.zones.points[rng.choice(len(rates), count, p=rates / rates.sum())]
    place = Points(rng.normal(home.x, 400), rng.normal(home.y, 400), geographic=False)
    on_m = place.nearest(city.hospitals.points)[1]
    is_urgent, is_transfer = rng.random(count) < URGENT_SHARE, rng.random(count) < TRANSFER_SHARE
    lon, lat = degrees(place)
    unplaced = rng.random(count) < UNPLACED_SHARE

    # One row for each unit: a few calls get a second, which takes no patient.
    call = np.repeat(np.arange(count), 1 + (rng.random(count) < SECOND_UNIT_SHARE))
    is_second = np.diff(call, prepend=-1) == 0
    carries = (rng.random(len(call)) < TRANSPORT_SHARE) & ~is_second

    def around(mean_s: Floats | float) -> Floats:
        return mean_s * rng.gamma(9, 1 / 9, len(call))

    ready_s = received_s[call] + around(np.where(is_urgent[call], 45, 90)) + 300 * is_second
    turnout_s, scene_s, handover_s = around(50), around(20 * 60), around(25 * 60)
    transport_s = around(FIXED_S + on_m[call] * 3.6 / SPEED_KMH)
    existing = math.ceil(calls_per_hour / CALLS_AN_HOUR_FOR_FLEET) * city.sites.existing
    bases = np.flatnonzero(existing)
    out_s = FIXED_S + place.distances_m(city.sites.points[bases])[call] * (3.6 / SPEED_KMH)
    out_s *= around(1)[:, None]

    # Transfers have vehicles of their own, which set out at once from the nearest base.
    unit, base = existing.sum() + call % TRANSFER_UNITS, out_s.argmin(axis=1)
    dispatched_s, rows = ready_s.copy(), np.argsort(ready_s)
    rows = rows[~is_transfer[call[rows]]]
    work_s = turnout_s + scene_s + carries * (transport_s + handover_s)
    unit[rows], dispatched_s[rows] = _dispatch(
        ready_s[rows], out_s[rows], work_s[rows], existing[bases]
    )
    base[rows] = np.repeat(np.arange(len(bases)), existing[bases])[unit[rows]]
    en_route_s = dispatched_s + turnout_s
    on_scene_s = en_route_s + out_s[np.arange(len(call)), base]
    left_s = on_scene_s + scene_s
    at_hospital_s = left_s + transport_s
    units = [f"A{at + 1}" for at in range(existing.sum())]
    units += [f"T{at + 1}" for at in range(TRANSFER_UNITS)]
    calls = {
        "Incident": call + 100_001,
        "Unit": _pick(units, unit),
        "Station": _pick(list(city.sites.ids), bases[base]),
        "Type": _pick(["Emergency", "Transfer"], is_transfer[call]),
        "Priority": _pick(["A2", "A1"], is_urgent[call]),
        "Received": _stamps(received_s[call]),
        "Dispatched": _stamps(dispatched_s),
        "En route": _stamps(en_route_s),
        "On scene": _stamps(on_scene_s),
        "Left scene": _stamps(np.where(carries, left_s, np.nan)),
        "At hospital": _stamps(np.where(carries, at_hospital_s, np.nan)),
        "Available": _stamps(np.where(carries, at_hospital_s + handover_s, left_s)),
        "Latitude": np.where(unplaced, 0, lat)[call],
        "Longitude": np.where(unplaced, 0, lon)[call],
    }
    return {
        "calls": pa.table(calls),
        "sites": _listing(city.sites).append_column("existing", [existing]),
        "hospitals": _listing(city.hospitals),
    }


def _dispatch(ready_s: Floats, out_s: Floats, work_s: Floats, fleet: Ints) -> tuple[Ints, Floats]:
    """Send the nearest idle unit, or else the next to be free. Returns who is sent, and when."""
    numbers = np.split(np.arange(fleet.sum()), fleet.cumsum()[:-1])
    free = [[(0.0, number) for number in own.tolist()] for own in numbers]  # a heap for each base
    unit, sent_s = np.zeros(len(ready_s), np.int64), ready_s.copy()
    for row, nearest in enumerate(out_s.argsort(axis=1)):
        now_s = ready_s.item(row)
        base = next((each for each in nearest if free[each][0][0] <= now_s), None)
        if base is None:
            base = min(nearest, key=lambda each: free[each][0])
        sent_s[row] = now_s = max(now_s, free[base][0][0])
        unit[row] = number = free[base][0][1]
        heapq.heapreplace(free[base], (now_s + out_s.item(row, base) + work_s.item(row), number))
    return unit, sent_s


def _arrivals(rng: np.random.Generator, days: int, calls_per_hour: float) -> Floats:
    """Poisson arrivals that peak at 15:00, at 1.5 times the mean rate."""
    times_s = np.sort(rng.uniform(0, days * DAY_S, rng.poisson(1.5 * calls_per_hour * 24 * days)))
    factor = 1 + 0.5 * np.cos(2 * np.pi * (times_s - 15 * HOUR_S) / DAY_S)
    return times_s[rng.uniform(0, 1.5, len(times_s)) < factor]


def _pick(texts: list[str], positions: np.ndarray) -> pa.Array:
    return pa.array(texts).take(positions.astype(np.int64))


def _stamps(seconds: Floats) -> pa.Array:
    whole_s = np.nan_to_num(seconds).astype("timedelta64[s]")
    return pa.array(START + whole_s, mask=np.isnan(seconds))


def degrees(points: Points) -> tuple[Floats, Floats]:
    east = np.degrees(points.x / EARTH_RADIUS_M) / np.cos(np.radians(CENTRE_LAT))
    north = np.degrees(points.y / EARTH_RADIUS_M)
    return (CENTRE_LON + east).round(5), (CENTRE_LAT + north).round(5)


def _listing(places: Places) -> pa.Table:
    assert places.points is not None
    lon, lat = degrees(places.points)
    return pa.table({"id": places.ids, "lon": lon, "lat": lat})
