"""Map layers and coordinate systems. Distances are checked against pyproj's geodesic."""

import json
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Geod, Transformer

from ambray.errors import InputError
from ambray.io.instance_folder import load
from tests.folders import SETTINGS, write_folder

LON, LAT = [10.70, 10.79], [59.91, 59.91]
DRIVE_S = Geod(ellps="WGS84").line_length(LON, LAT) / 10  # at 36 km/h


def points_in(crs, lon=LON, lat=LAT):
    return shapely.points(*Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat))


def write_geojson(path, shapes, crs=None, ids=(), **columns):
    columns = columns or {"id": ["A", "B"], "calls_per_hour": [1, 1]}
    features = [
        {"geometry": shape.__geo_interface__, "properties": {k: v[at] for k, v in columns.items()}}
        | ({"id": ids[at]} if ids else {})
        for at, shape in enumerate(shapes)
    ]
    named = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{crs}"}}
    layer = {"type": "FeatureCollection", "features": features} | ({"crs": named} if crs else {})
    path.write_text(json.dumps(layer))


def write_layer(path, shapes, crs, **columns):
    fields = [
        np.array(each, object if isinstance(each[0], str) else None) for each in columns.values()
    ]
    geometry = (
        {} if shapes is None else {"geometry_type": shapes[0].geom_type, "crs": f"EPSG:{crs}"}
    )
    wkb = None if shapes is None else shapely.to_wkb(shapes)
    pyogrio.raw.write(path, wkb, fields, list(columns), **geometry)


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path, zones=None, sites=None)


@pytest.mark.parametrize(("zones", "sites"), [(3857, 3857), (25832, 25833), (4326, 25832)])
def test_each_layer_is_converted_from_the_system_that_it_declares(folder, zones, sites):
    write_geojson(folder / "zones.geojson", points_in(zones), zones)
    write_geojson(folder / "sites.geojson", points_in(sites), sites)
    instance = load(folder)
    assert instance.travel_s[0] == pytest.approx([0, DRIVE_S], rel=0.005, abs=0.01)
    assert instance.zones.points.geographic


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".zip"])
def test_polygons_in_feet_are_read_from_a_geopackage_or_a_shapefile(folder, suffix):
    lon, lat = [-73.99, -73.9], [40.7, 40.7]
    shapes = shapely.buffer(points_in(2263, lon, lat), 900)
    path = folder / f"zones{suffix}".replace("zip", "shp")
    write_layer(path, shapes, 2263, zone=["007", "Å"], calls_day=[24, 48])
    if suffix == ".zip":
        with zipfile.ZipFile(folder / "zones.zip", "w") as archive:
            for part in {*folder.glob("zones.*")} - {folder / "zones.zip"}:
                archive.write(part, f"export/{part.name}")
                part.unlink()
    zones = load(folder).zones
    assert (zones.ids, zones.calls_per_hour.tolist()) == (("007", "Å"), [1, 2])
    assert [*zones.points.x, *zones.points.y] == pytest.approx(lon + lat, abs=1e-6)


@pytest.mark.parametrize("name", ["zones.geojson", "zones.csv"])
def test_a_grid_that_is_not_declared_can_be_named_in_the_settings(folder, name):
    shapes = points_in(25832)
    if name == "zones.csv":
        rows = (f"{at},{each.x},{each.y},1\n" for at, each in enumerate(shapes))
        write_folder(folder, zones="id,x,y,calls_per_hour\n" + "".join(rows), sites=None)
    else:
        write_geojson(folder / name, shapes)
        with pytest.raises(InputError, match=r'as in crs = "EPSG:25832" under \[files\]'):
            load(folder)
    (folder / "instance.toml").write_text(SETTINGS + '[files]\ncrs = "EPSG:25832"\n')
    assert load(folder).zones.points.x == pytest.approx(LON)


def test_a_polygon_across_the_antimeridian_lies_near_it(folder):
    halves = [shapely.box(179.98, -17, 180, -16.9), shapely.box(-180, -17, -179.96, -16.9)]
    write_geojson(
        folder / "zones.geojson", [shapely.Point(179.99, -16.95), shapely.union_all(halves)]
    )
    instance = load(folder)
    assert instance.zones.points.x[1] == pytest.approx(-179.99)
    assert instance.travel_s[0, 1] == pytest.approx(213, abs=1)


def test_the_number_of_a_feature_does_not_beat_its_zone(folder):
    columns = {"OBJECTID": [1, 2], "zone": [2, 1], "calls_per_hour": [0.9, 0.1]}
    write_geojson(folder / "zones.geojson", points_in(4326), ids=[1, 2], **columns)
    assert load(folder).zones.ids == ("2", "1")


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize("name", ["travel.gpkg", "travel.shp", "travel.geojson"])
def test_travel_times_may_be_a_layer_of_lines_or_a_table_in_a_geopackage(folder, name):
    write_geojson(folder / "zones.geojson", points_in(4326))
    costs = dict.fromkeys(("network_cost", "total_cost"), (0.0, 400.0, 500.0, 0.0))
    lines = None if name == "travel.gpkg" else [shapely.linestrings(LON, LAT)] * 4
    write_layer(folder / name, lines, 4326, origin_id=[*"AABB"], destination_id=[*"ABAB"], **costs)
    assert load(folder).travel_s.tolist() == [[0, 400], [500, 0]]
