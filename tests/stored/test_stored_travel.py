"""Stored instances whose tables list every drive. Never rewrite one: add another."""

from pathlib import Path

import ambray

SAMPLES = Path(__file__).parent / "travel"


def test_an_instance_on_roads_keeps_its_times_its_routes_and_its_streets():
    """A one-way ring of 4 km, driven at 10 m a second."""
    city = ambray.load(SAMPLES / "roads-1")
    travel = city.travel
    assert city.travel_s.tolist() == [[50, 170], [310, 30]]
    assert city.hospital_drive_s.tolist() == [290, 170]
    ends = travel.position_of("site", 0), travel.position_of("site", 1)
    assert round(travel.to_zone_s(travel.on_the_way(*ends, 0.5), 1)) == 100
    assert list(city.travel_tables.streets) == ["street"]


def test_an_instance_with_a_table_between_all_zones_keeps_each_direction():
    city = ambray.load(SAMPLES / "zone-table-1")
    assert city.travel_s.tolist() == [[240, 0, 300]]
    assert city.travel.seconds("hospital", "site").item() == 420
