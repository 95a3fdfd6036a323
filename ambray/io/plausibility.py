"""Warnings about values that are valid but implausible, such as wrong units or swapped axes."""

import numpy as np

from ambray.io.dialect import log
from ambray.model.instance import Instance
from ambray.travel.geometry import Points

SLOWEST_KMH, FASTEST_KMH = 5, 200
NEIGHBOURHOOD_M = 100_000
SAMPLE_PLACES = 200


def with_warnings(instance: Instance) -> Instance:
    """Log a warning for each implausible value. It is no error, since it may be intended."""
    for warning in plausibility_warnings(instance):
        log.warning(warning)
    return instance


def plausibility_warnings(instance: Instance) -> list[str]:
    """A sentence, with its cure, for each thing that is almost surely a mistake."""
    found = []
    zones = instance.zones.points
    tables = {
        "zones": zones,
        "sites": instance.sites.points,
        "hospitals": instance.hospitals.points,
    }
    for noun, points in tables.items():
        if points is None or not len(points.x):
            continue
        is_copy = noun == "sites" and instance.sites.ids == instance.zones.ids
        if not points.geographic and points.look_like_degrees() and not is_copy:
            found.append(
                f"The x and y of the {noun} look like degrees, but are read as metres. "
                "Name the columns lon and lat."
            )
        elif zones is not None and _fit_when_swapped(points, zones):
            axes = "Latitude and longitude" if points.geographic else "x and y"
            found.append(
                f"{axes} look swapped in the {noun} or in the zones: they lie "
                f"{_gap_m(points, zones) / 1000:,.0f} km apart. Swap the headers in one table."
            )
    return found or _speed_warnings(instance)


def _fit_when_swapped(points: Points, zones: Points) -> bool:
    gap_m = _gap_m(points, zones)
    return gap_m > NEIGHBOURHOOD_M and _gap_m(points.swapped(), zones) < gap_m / 10


def _gap_m(points: Points, zones: Points) -> float:
    """How far the typical point is from the zones."""
    return float(np.median(points[_sample(points)].distances_m(zones[_sample(zones)]).min(axis=1)))


def _sample(points: Points) -> slice:
    return slice(None, None, max(1, len(points.x) // SAMPLE_PLACES))


def _speed_warnings(instance: Instance) -> list[str]:
    found = []
    speed_kmh = instance.settings.travel.speed_kmh
    if speed_kmh is not None and not SLOWEST_KMH <= speed_kmh <= FASTEST_KMH:
        found.append(
            f"speed_kmh = {speed_kmh:g} is an implausible speed for an ambulance. "
            "Give kilometres an hour along the straight line; 25 to 70 is usual."
        )
    implied_kmh = _implied_speed_kmh(instance)
    if implied_kmh is not None and not SLOWEST_KMH <= implied_kmh <= FASTEST_KMH:
        unit = "minutes read as seconds" if implied_kmh > FASTEST_KMH else "seconds read as minutes"
        found.append(
            f"The travel times imply an implausible speed of {implied_kmh:,.1f} km/h. "
            f'Are they {unit}? Head the column, or a matrix\'s corner, "seconds" or "minutes".'
        )
    return found


def _implied_speed_kmh(instance: Instance) -> float | None:
    sites, zones = instance.sites.points, instance.zones.points
    if instance.given_travel_s is None or sites is None or zones is None:
        return None
    seconds = instance.given_travel_s[_sample(sites), _sample(zones)]
    metres = sites[_sample(sites)].distances_m(zones[_sample(zones)])
    # A short drive is mostly starting and stopping.
    usable = np.isfinite(seconds) & (seconds > 0) & (metres > 500)
    return float(3.6 * np.median(metres[usable] / seconds[usable])) if usable.any() else None
