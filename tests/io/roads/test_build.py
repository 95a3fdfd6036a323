"""From an extract to an instance's drives, on maps whose times can be worked out by hand."""

import gzip
from dataclasses import replace

import numpy as np
import osmium
import pytest
from numpy.testing import assert_allclose

from ambray.errors import InputError
from ambray.io.roads import osm_file
from ambray.io.roads.build import with_roads
from ambray.model.backtest import Backtest
from ambray.model.drives import drive_warnings
from ambray.travel.interface import NO_ROAD_S
from tests.cities import random_city
from tests.maps import on_roads, road, town, write_map

STREET = [road((0, 0), (1000, 0), (2000, 0), (3000, 0))]
DETOUR = [*STREET, road((0, 0), (0, 1000), (3000, 1000), (3000, 0))]
ISLANDS = [road(*((x, 0) for x in range(0, 60_000, 1000))), road((0, 4000), (1000, 4000))]


def test_every_drive_goes_its_own_way_round_a_one_way_ring(tmp_path):
    ring = road((0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0), oneway="yes")
    city = on_roads(tmp_path, [ring], [(600, 0)], [(100, 0), (1000, 500)], [(0, 500)])
    assert city.travel.seconds("site", "zone").tolist() == [[50], [310]]
    assert city.travel.seconds("zone", "site").tolist() == [[350, 90]]
    assert city.travel.seconds("zone", "hospital").tolist() == [[290]]
    assert city.travel.seconds("hospital", "site").tolist() == [[60, 200]]
    assert city.travel.seconds("site", "site").tolist() == [[0, 140], [260, 0]]


def test_a_place_joins_a_street_and_not_the_nearer_motorway_and_the_last_stretch_takes_time(
    tmp_path,
):
    motorway = road((0, 0), (0, 310), (3000, 310), (3000, 0), highway="motorway", maxspeed="45")
    city = on_roads(tmp_path, [*STREET, motorway], [(1500, 300)], [(0, 0)])
    assert city.travel_tables.moved_m.tolist() == [300, 0]
    assert city.travel_s.item() == 150 + 300 * 3.6 / 15


def test_a_users_speeds_replace_the_limits(tmp_path):
    speeds = {"residential": 72, "off_road": 3.6}
    assert on_roads(tmp_path, STREET, [(2000, 30)], [(0, 0)], (), speeds).travel_s.item() == 130


@pytest.mark.parametrize(
    ("tags", "seconds"),
    [({"barrier": "bollard"}, 500), ({"barrier": "bollard", "emergency": "yes"}, 300)],
)
def test_a_bollard_forces_a_detour_unless_it_lets_ambulances_through(tmp_path, tags, seconds):
    city = on_roads(tmp_path, DETOUR, [(3000, 0)], [(0, 0)], node_tags={(1000, 0): tags})
    assert city.travel_s.item() == seconds


def test_a_clipped_extract_loses_only_the_stretches_whose_nodes_are_missing(tmp_path):
    city = on_roads(tmp_path, DETOUR, [(2000, 0)], [(0, 0)], missing=[(1000, 0)])
    assert city.travel_s.item() == 600


def test_a_ferry_takes_its_stated_time_and_a_wait(tmp_path):
    ferry = [(0, 0), (0, 4000)], {"route": "ferry", "duration": "00:20", "motorcar": "yes"}
    city = on_roads(tmp_path, [*ISLANDS, ferry], [(500, 4000)], [(1000, 0)])
    assert city.travel_s.item() == 100 + 1200 + 300 + 50


def test_an_island_with_a_site_serves_itself_and_is_said_to_have_no_hospital(tmp_path):
    city = on_roads(tmp_path, ISLANDS, [(500, 0), (700, 4000)], [(0, 0), (0, 4000)], [(900, 0)])
    assert city.travel_s.tolist() == [[50, np.inf], [np.inf, 70]]
    assert city.hospital_drive_s.tolist() == [40, NO_ROAD_S]
    [warning] = drive_warnings(city)
    assert "hospital from 1 zone: Z1" in warning


def test_nobody_drives_across_the_water_to_an_island_without_a_site(tmp_path):
    ways = [ISLANDS[0], road((0, 4000), (6000, 4000))]
    city = on_roads(tmp_path, ways, [(500, 0), (700, 4000)], [(0, 0)])
    assert city.travel_s.tolist() == [[50, np.inf]]
    assert "No site has a road to 1 zone: Z1." in next(drive_warnings(city))


def test_nobody_drives_across_the_sea_to_an_island_without_roads(tmp_path):
    shore = [(900, 900), (1200, 900), (1200, 1200), (900, 1200), (900, 900)]
    zones = [(1000, 1000), (2000, 1000), (0, -1000)]
    city = on_roads(tmp_path, [*STREET, (shore, {"natural": "coastline"})], zones, [(0, 0)])
    assert city.travel_s.tolist() == [[np.inf, 440, 240]]


def test_a_street_that_cannot_be_left_is_not_used(tmp_path):
    trap = road((1000, 0), (1000, 100), oneway="yes")
    city = on_roads(tmp_path, [*STREET, trap], [(3000, 0)], [(1000, 100)])
    assert city.travel_s.item() == 24 + 200


def test_far_and_unreachable_places_are_named(tmp_path):
    zones = [(0, 0), (100, 0), (200, 0), (1000, 800), (1000, 9000)]
    far, cut_off = drive_warnings(on_roads(tmp_path, STREET, zones, [(0, 0)]))
    assert "1 zone, Z3 (800 m)" in far
    assert "1 zone: Z4 (9,000 m)" in cut_off


def as_pbf(path):
    with osmium.SimpleWriter(pbf := path.with_name("map.osm.pbf")) as writer:
        osmium.apply(path, writer)
    return pbf


def test_every_form_of_a_file_gives_the_same_times(tmp_path):
    plain = write_map(tmp_path / "map.osm", DETOUR)
    (packed := tmp_path / "map.osm.gz").write_bytes(gzip.compress(plain.read_bytes()))
    misnamed = as_pbf(plain).rename(tmp_path / "kärta (1)")
    drawn = write_map(tmp_path / "drawn.osm", DETOUR, sign=-1)
    for path in (plain, as_pbf(plain), packed, misnamed, drawn):
        assert with_roads(town([(2000, 1000)], [(0, 0)]), path).travel_s.item() == 300


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda xml, pbf: pbf[:-20], "cut off or damaged.*Download it again"),
        (lambda xml, pbf: pbf[:-40] + bytes(20) + pbf[-20:], "cut off or damaged"),
        (lambda xml, pbf: xml[:-30], "cut off or damaged"),
        (lambda xml, pbf: b"", "not an OpenStreetMap file"),
        (lambda xml, pbf: b"<html>Not found</html>", "not an OpenStreetMap file"),
        (lambda xml, pbf: xml.replace(b"residential", b"footway"), "has no roads"),
        (lambda xml, pbf: xml.replace(b'lon="10', b'lon="50'), "does not cover.*longitude 50"),
        (lambda xml, pbf: xml.replace(b'lon="10.0', b'lon="10.3'), "does not cover"),
    ],
)
def test_a_bad_extract_is_refused_with_its_cure(tmp_path, spoil, message):
    path = write_map(tmp_path / "map.osm", DETOUR)
    path.write_bytes(spoil(path.read_bytes(), as_pbf(path).read_bytes()))
    with pytest.raises(InputError, match=message):
        with_roads(town([(0, 0)], [(0, 0)]), path)


def test_an_extract_past_the_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(osm_file, "MOST_EXTRACT_BYTES", 100)
    with pytest.raises(InputError, match="smaller region"):
        on_roads(tmp_path, STREET, [(0, 0)], [(0, 0)])


def test_an_instance_in_metres_is_told_how_to_get_degrees(tmp_path):
    with pytest.raises(InputError, match=r"no longitude and latitude.*crs"):
        with_roads(random_city(), write_map(tmp_path / "map.osm", STREET))


def test_a_verdict_on_straight_lines_does_not_pass_to_the_roads(tmp_path, caplog):
    city = town([(0, 0)], [(0, 0)]).with_settings(backtest=Backtest.model_construct())
    city = with_roads(city, write_map(tmp_path / "map.osm", STREET))
    assert city.settings.backtest is None
    assert "--roads" in caplog.text


def test_the_average_hour_scales_every_drive(tmp_path):
    periods = [{"start": "00:00", "travel": 1}, {"start": "12:00", "travel": 2}]
    city = on_roads(tmp_path, STREET, [(1000, 0)], [(0, 0)], [(3000, 0)])
    settings = town([(0, 0)], [(0, 0)], period=periods).settings
    steady = replace(city, settings=settings).steady
    assert_allclose([steady.travel_s.item(), steady.hospital_drive_s.item()], [150, 300])
