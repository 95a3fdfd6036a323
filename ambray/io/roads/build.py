"""Gives an instance the times of all its drives, from an OpenStreetMap extract."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ambray.errors import InputError
from ambray.io.dialect import log
from ambray.io.roads.extract import another_place, no_roads, read_extract
from ambray.io.roads.road_model import SPEEDS_KMH, checked_speeds
from ambray.model.instance import Instance
from ambray.model.limits import MOST_PAIRS
from ambray.travel.geometry import Points
from ambray.travel.road_tables import TOO_FAR_M, RoadTables
from ambray.travel.roads.islands import across_the_sea
from ambray.travel.roads.routing import find_routes, place_graph
from ambray.travel.roads.snapping import snap, usable_roads


def with_roads(
    instance: Instance,
    extract: str | PathLike[str],
    speeds_kmh: Mapping[str, object] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Instance:
    """The roads replace any table or straight-line speed. `progress` is told of each step."""
    path, tell = Path(extract).expanduser(), progress or (lambda _: None)
    own_speeds, places = checked_speeds(speeds_kmh or {}), _all_points(instance)
    zones, first_site = len(instance.zones), len(instance.zones) + len(instance.hospitals)

    tell(f"Reading {path.name}")
    network, streets = read_extract(path, places, own_speeds)
    tell("Joining the places to the roads")
    network = usable_roads(network, places[first_site:])
    if not network.has_kerb.any():
        raise no_roads(path)
    snaps = snap(network, places)
    if max(np.median(snaps.moved_m[:zones]), snaps.moved_m[first_site:].min()) > TOO_FAR_M:
        roads = network.vertices[network.start]
        raise another_place(path, np.median([roads.x, roads.y], axis=1), places)
    off_road_s = 3.6 * snaps.moved_m / (SPEEDS_KMH | own_speeds)["off_road"]
    off_road_s[snaps.moved_m > TOO_FAR_M] = np.inf
    off_road_s[across_the_sea(streets.get("coast"), network, places, snaps)] = np.inf
    graph, nodes = place_graph(network, places, snaps, off_road_s)
    del network  # which is the largest thing in memory

    routes = find_routes(
        graph, nodes, zones, lambda done, count: tell(f"Finding routes: {done:,} of {count:,}")
    )
    site_zone_s = routes.from_waypoint_s[:zones].T[routes.waypoint[first_site:]]
    return replace(
        _without_straight_lines(instance),
        given_travel_s=np.ascontiguousarray(site_zone_s, np.float64),
        travel_tables=RoadTables(*routes, snaps.moved_m.round(), path.name, streets),
    )


def _without_straight_lines(instance: Instance) -> Instance:
    """A backtest's verdict goes with them, since it judged other drives."""
    settings, response = instance.settings, instance.settings.response
    if settings.travel.speed_kmh is None:
        return instance
    if settings.backtest or response.drive_fixed_s or response.drive_scale != 1:
        log.warning(
            f"{instance.name} was calibrated on straight lines, and that does not carry over to "
            "the roads. To calibrate on them, run `ambray fit` again with --roads."
        )
    travel = settings.travel.model_copy(update={"speed_kmh": None, "fixed_s": 0.0})
    return instance.with_settings(travel=travel, backtest=None)


def _all_points(instance: Instance) -> Points:
    """Those of the zones, the hospitals and the sites, in that order."""
    kinds = {"zones": instance.zones, "hospitals": instance.hospitals, "sites": instance.sites}
    x, y = [], []
    for noun, places in kinds.items():
        if places.points is not None and places.points.geographic:
            x.append(places.points.x)
            y.append(places.points.y)
        elif len(places):
            raise InputError(
                f"The {noun} have no longitude and latitude, so they cannot be put on a map. Add "
                "the columns lon and lat; or name the system of x and y, as with "
                'crs = "EPSG:25832" under [files] in instance.toml.'
            )
    count, ends = sum(map(len, x)), len(instance.hospitals) + len(instance.sites)
    if count * ends > MOST_PAIRS:
        raise InputError(
            f"{ends:,} sites and hospitals by {count:,} places make {count * ends:,} routes; the "
            f"limit is {MOST_PAIRS:,}. Merge neighbouring zones, or list fewer sites in sites.csv."
        )
    return Points(np.concatenate(x), np.concatenate(y), geographic=True)
