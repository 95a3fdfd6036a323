"""A table between all zones, as a source of travel times."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ambray.compiled import kernel
from ambray.travel import steps
from ambray.travel.geometry import Points
from ambray.travel.interface import NO_ROAD_S
from ambray.travel.zone_table import ZoneTable

SECONDS = np.array([[10.0, 100, 200], [110, 20, 300], [210, 310, 30]])


def three_in_a_row(seconds=SECONDS):
    """Zones 1 km apart, with the hospital in the last and the site in the first."""
    zones = Points(np.array([0.0, 1000, 2000]), np.zeros(3), geographic=False)
    places = {"zone": (3, zones), "hospital": (1, None), "site": (1, None)}
    return ZoneTable(seconds, np.array([0, 1, 2, 2, 0])).travel(places, seconds[:1])


def test_each_drive_takes_the_time_of_its_own_direction():
    travel = three_in_a_row()
    assert travel.seconds("site", "zone").tolist() == [[10, 100, 200]]
    assert travel.seconds("zone", "hospital").tolist() == [[200], [300], [30]]
    assert travel.to_site_s(travel.position_of("hospital", 0), 0) == 210
    assert travel.to_site_s(travel.position_of("zone", 1), 0) == 110


def test_an_ambulance_on_its_way_back_answers_from_the_zone_that_it_is_passing():
    travel = three_in_a_row()
    ends = travel.position_of("hospital", 0), travel.position_of("site", 0)
    answers = [travel.to_zone_s(travel.on_the_way(*ends, done), 1) for done in (0.2, 0.3, 0.7, 0.8)]
    assert answers == [310, 20, 20, 100]


def test_a_patient_gets_to_hospital_even_where_the_table_has_no_route():
    travel = three_in_a_row(np.where(SECONDS == 300, np.inf, SECONDS))
    assert travel.seconds("zone", "hospital")[1] == NO_ROAD_S
    assert travel.no_road_to_hospital.tolist() == [False, True, False]


@kernel
def zone_passed(drives, origin, goal, done):
    return steps.on_the_way(drives, steps.position_of(drives, origin), goal, done).place


@given(st.integers(0, 10**6))
def test_the_compiled_search_finds_the_nearest_zone(seed):
    rng = np.random.default_rng(seed)
    xy = rng.normal(0, 1000, (60, 2)) * rng.lognormal(0, 1, (60, 1))
    places = {"zone": (60, Points(*xy.T, False)), "hospital": (0, None), "site": (1, None)}
    travel = ZoneTable(np.ones((60, 60)), np.r_[:60, 0]).travel(places, None)
    drives = travel.tables(np.array([0]))
    for origin, goal in rng.integers(60, size=(20, 2)).tolist():
        done = rng.random()
        here = xy[origin] + done * (xy[goal] - xy[origin])
        assert zone_passed(drives, origin, goal, done) == np.hypot(*(xy - here).T).argmin()
