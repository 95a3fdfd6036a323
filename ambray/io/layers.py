"""Map layers as tables: each feature's attributes, and its centre in degrees.

GeoJSON is parsed here, and GeoPackage and shapefiles by pyogrio. Rows count features from 1.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.errors import InputError
from ambray.io import crs, headers, outlines
from ambray.io.archives import File, PackedFile
from ambray.io.coordinates import centres
from ambray.io.dialect import Dialect, log
from ambray.io.frames import from_frame
from ambray.io.table import Table
from ambray.io.text import read_json
from ambray.model.ids import quoted

GEOPACKAGE, SHAPEFILE = b"SQLite format 3", b"\x00\x00\x27\x0a"
_POSITIONS = {headers.plain(name) for name in headers.POSITIONS} - {"location"}


def read_geojson(path: File, dialect: Dialect) -> Table:
    import shapely

    document = read_json(path, dialect)
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{path} is not a GeoJSON FeatureCollection. Export the layer as one.")
    shapes, rows = [], []
    for number, feature in enumerate(features, 1):
        try:
            shapes.append(feature["geometry"] and shapely.geometry.shape(feature["geometry"]))
            rows.append(dict(feature.get("properties") or {}))
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            raise InputError(
                f"{path}, feature {number}: it has no position. Give it a point or a polygon."
            ) from None
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = {key: [row.get(key) for row in rows] for key in keys}
    ids = [feature.get("id") for feature in features]
    if any(each is not None for each in ids) and "id" not in map(headers.plain, columns):
        columns[headers.FEATURE_NUMBER if _are_row_numbers(ids, columns) else "id"] = ids
    # Before 2016 the format could name a projection, and QGIS still does.
    named = re.search(r"'(?:name|code)': '?([^'}]*\d[^'}]*)", str(document.get("crs")))
    system = named and (f"EPSG:{named[1]}" if named[1].isdecimal() else named[1])
    return _as_table(str(path), columns, shapes, system, dialect)


def read_layer(path: File, dialect: Dialect) -> Table:
    """A shapefile; or a GeoPackage's layer that is named as the file, or else its only one."""
    import pyogrio
    import shapely
    from pyogrio import errors

    source = f"/vsizip/{path.archive}/{path.name}" if isinstance(path, PackedFile) else str(path)
    try:
        listed = dict(pyogrio.list_layers(source).tolist())
        layers = [name for name in listed if listed[name]] or [*listed]
        layer = _chosen_layer(path, layers, dialect.table)
        about, numbers, shapes, fields = pyogrio.raw.read(
            source,
            layer=layer,
            encoding=dialect.encoding,
            return_fids=True,
            datetime_as_string=True,
        )
        key = pyogrio.read_info(source, layer=layer)["fid_column"]
        shapes = [None] * len(numbers) if shapes is None else shapely.from_wkb(shapes)
    except (
        errors.DataSourceError,
        errors.DataLayerError,
        shapely.errors.ShapelyError,
        UnicodeError,
    ):
        raise InputError(
            f"{path} is not a map layer that can be read. Export it again, and keep a "
            "shapefile's .shx, .dbf and .prj files beside it."
        ) from None
    columns = dict(zip(about["fields"], fields, strict=True))
    if key:  # a GeoPackage's primary key, which may be the user's own id
        is_own = headers.plain(key) in headers.KNOWN and not _are_row_numbers(numbers.tolist(), {})
        columns[key if is_own else headers.FEATURE_NUMBER] = numbers
    return _as_table(str(path), columns, shapes, about["crs"], dialect)


def _chosen_layer(path: File, layers: list[str], table: str) -> str:
    wanted = {headers.plain(path.stem), table}
    named = [name for name in layers if headers.plain(name) in wanted]
    if len(named or layers) != 1:
        raise InputError(
            f"{path} has {len(layers)} map layers: {', '.join(map(quoted, layers))}. "
            f"Name the one to read {quoted(table or path.stem)}, or export it alone."
        )
    log.info(f"{path}: the layer {quoted((named or layers)[0])} is read.")
    return (named or layers)[0]


def _are_row_numbers(ids: list[Any], columns: dict[str, list[Any]]) -> bool:
    """Whether features' ids are the numbers that a GIS gave them, and so not the user's own."""
    texts = list(map(str, ids))
    counters = [list(range(first, first + len(ids))) for first in (0, 1)]
    counters += [
        cells for key, cells in columns.items() if headers.plain(key) in headers.ROW_NUMBER
    ]
    return any(texts == list(map(str, each)) for each in counters)


def _as_table(
    name: str, columns: dict[str, Any], shapes: Any, declared: str | None, dialect: Dialect
) -> Table:
    if dialect.table == "travel" or all(shape is None for shape in shapes):
        return from_frame(name, columns, replace(dialect, decimal=None))
    points = centres(shapes)
    if declared and re.search(r"Undefined (geographic|Cartesian)? ?SRS", declared):
        declared = None
    if declared and crs.is_degrees(declared) and not crs.fit_degrees(points):
        declared = None  # some exporters write the default system whatever the data's
    system = declared or ("EPSG:4326" if crs.fit_degrees(points) else dialect.crs)
    if system is None:
        raise InputError(
            f"{name} has projected coordinates, but does not name their coordinate system. "
            f"Say which, as in {dialect.crs_option}, or export the layer in WGS 84."
        )
    points = crs.to_degrees(name, points, system)
    columns = {key: cells for key, cells in columns.items() if headers.plain(key) not in _POSITIONS}
    for header, values in (("lon", points.x), ("lat", points.y)):
        columns[header] = pa.array(values, mask=np.isnan(values))
    if dialect.table == "zones" and outlines.are_polygons(shapes):
        in_degrees = outlines.in_degrees(name, np.array(shapes, object), system)
        columns[outlines.HEADER] = outlines.as_texts(in_degrees, geographic=True)
    # Text that holds a number follows no spreadsheet's conventions here.
    table = from_frame(name, columns, replace(dialect, decimal=None))
    if crs.is_degrees(system):
        return table
    log.info(f"{name}: positions are converted to degrees from {quoted(system)}.")
    return replace(table, declared_crs=system)
