"""Warnings about values that are valid but implausible, such as wrong units or swapped axes."""

from collections.abc import Iterator, Mapping

import numpy as np

from ambray.arrays import Floats
from ambray.io.dialect import log
from ambray.io.table import Table
from ambray.io.towns import look_swapped
from ambray.model.ids import MISSING, ROUNDED, quoted
from ambray.model.instance import Instance
from ambray.model.places import Places
from ambray.model.wording import counted
from ambray.travel.geometry import Points

SLOWEST_KMH, FASTEST_KMH = 5, 200
NEIGHBOURHOOD_M, FAR_OFF_M, SMALLEST_AREA_M = 100_000, 1_000_000, 500
LONGEST_USUAL_DRIVE_S = 3 * 3600
SAMPLE_PLACES = 200
IMPLAUSIBLE = "implausible"  # the attribute that marks these warnings among the logger's records


def with_warnings(instance: Instance, tables: Mapping[str, Table] | None = None) -> Instance:
    """Log a warning for each implausible value. It is no error, since it may be intended.

    With the `tables` that the places came from, a warning names the file and the row.
    """
    places = {"zone": instance.zones, "site": instance.sites, "hospital": instance.hospitals}
    if instance.sites.points is instance.zones.points and instance.sites.ids == instance.zones.ids:
        del places["site"]
    found = [*_unit_warnings(instance, places)] or [*_stray_warnings(places, tables or {})]
    # With wrong positions, the speeds that they imply say nothing.
    found = found or [*_speed_warnings(instance), *_matrix_warnings(instance)]
    for warning in [*found, *_id_warnings(places, instance.zones.regions)]:
        log.warning(warning, extra={IMPLAUSIBLE: True})
    return instance


def implied_speed_kmh(travel_s: Floats, sites: Points | None, zones: Points | None) -> float | None:
    """The median speed along the straight line, or None if the positions do not tell it."""
    if sites is None or zones is None:
        return None
    seconds, metres = _sampled_drives(travel_s, sites, zones)
    usable = (seconds > 0) & (metres > 500)  # a short drive is mostly starting and stopping
    return float(3.6 * np.median(metres[usable] / seconds[usable])) if usable.any() else None


def _unit_warnings(instance: Instance, places: Mapping[str, Places]) -> Iterator[str]:
    """Mistakes that affect a whole table."""
    if (zones := instance.zones.points) is None:
        return
    located = {noun: each.points for noun, each in places.items() if each.points and len(each)}
    for noun, points in located.items():
        if not points.geographic and points.look_like_degrees():
            yield (
                f"The x and y of the {noun}s look like degrees, but are read as metres. Name the "
                "columns lon and lat; or if they are kilometres, multiply them by 1,000."
            )
            return
        gap_m = _gap_m(points, zones)
        if gap_m > NEIGHBOURHOOD_M and _gap_m(points.swapped(), zones) < gap_m / 10:
            axes = "Latitude and longitude" if points.geographic else "x and y"
            yield (
                f"{axes} look swapped in the {noun}s or in the zones: they lie "
                f"{gap_m / 1000:,.0f} km apart. Swap the headers in one table."
            )
            return
    width_m = max(
        np.ptp(np.concatenate([getattr(each, axis) for each in located.values()])) for axis in "xy"
    )
    if not zones.geographic and 0 < width_m < SMALLEST_AREA_M and instance.given_travel_s is None:
        yield (
            f"All places lie within {width_m:,.3g} m, since x and y are read as metres. "
            "If they are kilometres, multiply them by 1,000."
        )
    if look_swapped(zones):
        yield (
            "Latitude and longitude look swapped: the zones lie far from any town, and among "
            "towns once they are swapped. Swap the headers in every table."
        )


def _stray_warnings(places: Mapping[str, Places], tables: Mapping[str, Table]) -> Iterator[str]:
    """Single places that lie far from the zones."""
    if (zones := places["zone"].points) is None:
        return
    sample = zones[_sample(zones)]
    middle = sample[[sample.distances_m(sample).sum(axis=1).argmin()]]
    radius_m = 10 * np.quantile(sample.paired_m(middle), 0.5, method="lower")
    for noun, each in places.items():
        if (points := each.points) is None:
            continue
        away_m = points.paired_m(middle)
        outside, at_origin = away_m > radius_m + NEIGHBOURHOOD_M, (points.x == 0) & (points.y == 0)
        swapped = outside & (points.swapped().paired_m(middle) < away_m / 10)
        if len(
            strays := np.flatnonzero(
                swapped | (outside & at_origin) | (away_m > radius_m + FAR_OFF_M)
            )
        ):
            at, table = strays[0], tables.get(f"{noun}s")
            cure = "Check its coordinates, with their signs and their system."
            if swapped[at] or at_origin[at]:
                cure = (
                    "Its coordinates look swapped."
                    if swapped[at]
                    else "0/0 means no position: give it one."
                )
            more = f" The same goes for {counted(len(strays) - 1, f'other {noun}')}." * (
                len(strays) > 1
            )
            where = f"{table.name}, row {table.rows[at]}: the" if table else "The"
            yield (
                f"{where} {noun} {quoted(each.ids[at])} lies {away_m[at] / 1000:,.0f} km from the "
                f"middle of the zones. {cure}{more}"
            )


def _id_warnings(places: Mapping[str, Places], regions: tuple[str, ...]) -> Iterator[str]:
    for noun, ids in {
        **{noun: each.ids for noun, each in places.items()},
        "region": regions,
    }.items():
        if text := next(filter(MISSING.fullmatch, ids), None):
            yield f"A {noun} is named {quoted(text)}, which means no value. Name or remove it."
        if text := next(filter(ROUNDED.fullmatch, ids), None):
            yield f"A spreadsheet rounded a {noun}'s id to {quoted(text)}. Export ids as text."


def _speed_warnings(instance: Instance) -> Iterator[str]:
    speed_kmh = instance.settings.travel.speed_kmh
    if speed_kmh is not None and not SLOWEST_KMH <= speed_kmh <= FASTEST_KMH:
        yield (
            f"speed_kmh = {speed_kmh:g} is an implausible speed for an ambulance. "
            "Give kilometres an hour along the straight line; 25 to 70 is usual."
        )
    if (travel_s := instance.given_travel_s) is None:
        return
    speed_kmh = implied_speed_kmh(travel_s, instance.sites.points, instance.zones.points)
    if speed_kmh is not None and not SLOWEST_KMH <= speed_kmh <= FASTEST_KMH:
        slow = "distances in metres, or seconds read as minutes"
        yield (
            f"The travel times imply an implausible speed of {speed_kmh:,.1f} km/h. Are they "
            f"{'minutes read as seconds, or distances' if speed_kmh > FASTEST_KMH else slow}? "
            'Give times, and head the column, or a matrix\'s corner, "seconds" or "minutes".'
        )
    elif LONGEST_USUAL_DRIVE_S < (usual_s := np.median(travel_s.min(axis=0))) < np.inf:
        yield (
            f"The typical zone is {usual_s / 3600:,.1f} hours from its nearest site. "
            "Are the travel times distances, or seconds read as minutes? Check their unit."
        )


def _matrix_warnings(instance: Instance) -> Iterator[str]:
    travel_s, sites, zones = instance.given_travel_s, instance.sites.points, instance.zones.points
    if travel_s is None:
        return
    cure = 'Export the times again, and write "unreachable", not 0, where there is no route.'
    # Each site may well take no time to its own zone.
    if (zeros := travel_s.size - np.count_nonzero(travel_s)) > max(
        travel_s.size / 2, len(travel_s)
    ):
        yield f"{zeros:,} of the {travel_s.size:,} travel times are zero. {cure}"
    elif sites is not None and zones is not None:
        seconds, metres = _sampled_drives(travel_s, sites, zones)
        if (longest_m := metres[seconds == 0].max(initial=0)) > max(
            3000, np.median(metres) if len(metres) else 0
        ):
            yield f"A drive of {longest_m / 1000:,.1f} km has a travel time of zero. {cure}"
        elif _are_unrelated(seconds, metres):
            yield (
                "The travel times do not grow with the distances. Check that the router had "
                "these sites and zones, with these ids and in this order."
            )


def _are_unrelated(seconds: Floats, metres: Floats) -> bool:
    """Whether the rank correlation is low, on enough drives to tell."""
    if len(seconds) < 200 or not np.ptp(metres) or not np.ptp(seconds):
        return False
    return np.corrcoef(seconds.argsort().argsort(), metres.argsort().argsort())[0, 1] < 0.2


def _sampled_drives(travel_s: Floats, sites: Points, zones: Points) -> tuple[Floats, Floats]:
    """The seconds and straight-line metres of a sample of the pairs that have a route."""
    seconds = travel_s[_sample(sites), _sample(zones)]
    metres = sites[_sample(sites)].distances_m(zones[_sample(zones)])
    return seconds[np.isfinite(seconds)], metres[np.isfinite(seconds)]


def _gap_m(points: Points, zones: Points) -> float:
    """How far the typical point is from the zones."""
    return float(np.median(points[_sample(points)].distances_m(zones[_sample(zones)]).min(axis=1)))


def _sample(points: Points) -> slice:
    return slice(None, None, max(1, len(points.x) // SAMPLE_PLACES))
