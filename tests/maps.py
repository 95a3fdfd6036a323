"""Small OpenStreetMap files, and instances on them. Positions are metres east and north."""

import numpy as np

from ambray.io.assembly import from_frames
from ambray.io.roads.build import with_roads
from ambray.travel.geometry import EARTH_RADIUS_M

ORIGIN = np.array([10.0, 0.0])  # on the equator, where a degree is as long both ways
KMH_36 = {"highway": "residential", "maxspeed": "45"}  # 10 m a second


def lon_lat(points):
    return ORIGIN + np.degrees(np.reshape(points, (-1, 2)) / EARTH_RADIUS_M)


def road(*points, **tags):
    return points, KMH_36 | {key.replace("__", ":"): value for key, value in tags.items()}


def write_map(path, ways, *, node_tags=None, missing=(), sign=1):
    """Ways meet where they share a point. The `missing` points are referred to, but not listed."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items() if value)

    points = dict.fromkeys(point for line, _ in ways for point in line)
    number = {point: sign * at for at, point in enumerate(points, 1)}
    rows = ['<?xml version="1.0"?>', '<osm version="0.6">']
    for (point, at), (lon, lat) in zip(number.items(), lon_lat(list(points)), strict=True):
        if point not in missing:
            tags = tagged((node_tags or {}).get(point, {}))
            rows.append(f'<node id="{at}" lon="{lon:.7f}" lat="{lat:.7f}">{tags}</node>')
    for at, (line, tags) in enumerate(ways, 1):
        nodes = "".join(f'<nd ref="{number[point]}"/>' for point in line)
        rows.append(f'<way id="{at}">{nodes}{tagged(tags)}</way>')
    path.write_text("\n".join([*rows, "</osm>"]), encoding="utf-8")
    return path


def town(zones, sites, hospitals=(), **settings):
    """An instance on straight lines, whose ids are Z0, S0, H0 and so on."""

    def table(prefix, points):
        lon, lat = lon_lat(points).T
        return {"id": [f"{prefix}{at}" for at in range(len(lon))], "lon": lon, "lat": lat}

    return from_frames(
        zones=table("Z", zones) | {"calls_per_hour": np.full(len(zones), 4 / len(zones))},
        sites=table("S", sites) | {"existing": np.ones(len(sites), int)},
        hospitals=table("H", hospitals) if len(hospitals) else None,
        **{"travel": {"speed_kmh": 40}, "service": {"minutes": 30}} | settings,
    )


def on_roads(folder, ways, zones, sites, hospitals=(), speeds_kmh=None, **map_options):
    extract = write_map(folder / "map.osm", ways, **map_options)
    return with_roads(town(zones, sites, hospitals), extract, speeds_kmh)
