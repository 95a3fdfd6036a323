"""GeoJSON features as a table: their properties, and a point for each."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.io import headers
from ambray.io.dialect import Dialect
from ambray.io.frames import from_frame
from ambray.io.table import Table
from ambray.io.text import first_bytes, opened
from ambray.model.limits import MOST_DOCUMENT_BYTES

_DEGREES = re.compile(r"CRS84|:(4326|4258|4269|4283)$")
_POSITIONS = {
    headers.plain(name)
    for name in (*headers.LONGITUDE, *headers.LATITUDE, *headers.EASTING, *headers.NORTHING)
}


def read_json(path: Path, dialect: Dialect) -> Any:
    first_bytes(path, MOST_DOCUMENT_BYTES, "Give the table as CSV or Parquet.")
    with opened(path, dialect) as file:
        text = file.read()
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Export it again.") from None


def read_geojson(path: Path, dialect: Dialect) -> Table:
    """A polygon stands at its centroid. Rows are the features, counted from 1."""
    document = read_json(path, dialect)
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{path} is not a GeoJSON FeatureCollection. Export the layer as one.")
    # Before 2016 the format could name a projection, and QGIS still does.
    system = re.search(r"'name': '([^']*:[^']*)'", str(document.get("crs")))
    across, up = ("x", "y") if system and not _DEGREES.search(system[1]) else ("lon", "lat")
    rows = []
    for number, feature in enumerate(features, 1):
        try:
            x, y = _centre(feature["geometry"])
            properties = (feature.get("properties") or {}).items()
        except (AttributeError, LookupError, TypeError, ValueError):
            raise InputError(
                f"{path}, feature {number}: it has no position. Give it a point or a polygon."
            ) from None
        row = {key: value for key, value in properties if headers.plain(key) not in _POSITIONS}
        if "id" in feature and not any(headers.plain(key) == "id" for key in row):
            row["id"] = feature["id"]
        rows.append(row | {across: x, up: y})
    keys = dict.fromkeys(key for row in rows for key in row)
    return from_frame(str(path), {key: [row.get(key) for row in rows] for key in keys})


def _centre(geometry: dict[str, Any]) -> list[float]:
    kind, coordinates = geometry["type"], geometry["coordinates"]
    if kind in ("Point", "MultiPoint"):
        return _plane([coordinates] if kind == "Point" else coordinates).mean(axis=0).tolist()
    polygons = {"Polygon": [coordinates], "MultiPolygon": coordinates}[kind]
    origin = _plane(polygons[0][0]).mean(axis=0)  # near the shape, to keep the digits
    area, moment = 0.0, np.zeros(2)
    for polygon in polygons:
        for at, ring in enumerate(polygon):
            here = _plane(ring) - origin
            there = np.roll(here, -1, axis=0)
            triangles = here[:, 0] * there[:, 1] - there[:, 0] * here[:, 1]
            # The first ring adds and holes take away, whichever way they wind.
            triangles *= np.sign(triangles.sum()) * (-1 if at else 1)
            area += triangles.sum()
            moment += triangles @ (here + there) / 3
    return (origin + (moment / area if area > 0 else 0)).tolist()


def _plane(positions: list[list[float]]) -> Floats:
    return np.array([(x, y) for x, y, *_ in positions], np.float64)[:, :2]
