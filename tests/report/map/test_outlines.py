"""Zones that have real shapes are drawn as those shapes."""

import json
import re

import h3
import numpy as np
import pytest
import shapely

import ambray
from ambray.io.instance_folder import fingerprint
from ambray.report.map.outlines import shapes_of
from tests.folders import write_folder

WITH_HOLE = (
    "POLYGON ((0 0, 4000 0, 4000 1000, 0 1000, 0 0), (10 10, 510 10, 510 510, 10 510, 10 10))"
)
TRIANGLE = "POLYGON ((0 1000, 4000 1000, 0 3000, 0 1000))"


def areas_km2(zones):
    """By the shoelace formula on the map's paths, in which a hole runs the other way."""
    areas = []
    for path in shapes_of(zones, zones.points).cells:
        rings = [np.array(re.findall(r"-?\d+", ring), float) for ring in path.split("Z")[:-1]]
        signed = sum(r[::2] @ np.roll(r[1::2], -1) - r[1::2] @ np.roll(r[::2], -1) for r in rings)
        areas.append(abs(signed) / 2e6)
    return areas


def test_polygons_in_a_table_are_drawn_and_survive_saving(tmp_path):
    zones = f'id,wkt,calls_per_hour\nA,"{WITH_HOLE}",1\nB,"{TRIANGLE}",1\n'
    town = ambray.load(write_folder(tmp_path / "town", zones=zones))
    assert areas_km2(town.zones) == pytest.approx([3.75, 4])
    town.save(tmp_path / "copy")
    assert fingerprint(ambray.load(tmp_path / "copy")) == fingerprint(town)


def test_a_projected_layer_of_detailed_polygons_is_converted_and_simplified(tmp_path):
    discs = [shapely.Point(x, 463_000).buffer(1000, quad_segs=2000) for x in (150_000, 155_000)]
    features = [
        {"properties": {"id": at, "calls_per_hour": 1}, "geometry": each.__geo_interface__}
        for at, each in enumerate(discs)
    ]
    layer = {"crs": {"properties": {"name": "EPSG:28992"}}, "features": features}
    folder = write_folder(tmp_path / "town", zones=None, sites=None)
    (folder / "zones.geojson").write_text(json.dumps(layer))
    town = ambray.load(folder)
    assert areas_km2(town.zones) == pytest.approx([np.pi] * 2, rel=0.01)
    assert max(map(len, town.zones.outlines)) < 32_767  # the most that Excel's cell holds
    town.save(tmp_path / "copy")
    assert ambray.load(tmp_path / "copy").zones.outlines == town.zones.outlines


def test_h3_cells_are_drawn_as_their_hexagons():
    cells = [h3.latlng_to_cell(52, lon, 8) for lon in (5, 5.01, 5.2)]
    lat, lon = np.array([h3.cell_to_latlng(cell) for cell in cells]).T
    zones = {"id": cells, "lon": lon, "lat": lat, "calls_per_hour": [1] * 3}
    town = ambray.Instance.from_frames(
        zones=zones, travel={"speed_kmh": 40}, service={"minutes": 9}
    )
    assert areas_km2(town.zones) == pytest.approx(list(map(h3.cell_area, cells)), rel=0.005)
    assert shapes_of(town.zones, town.zones.points).borders(np.zeros(3, int)).count("M") == 2
