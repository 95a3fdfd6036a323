"""The recorded day against the trace of the compiled engine, on a straight road."""

import numpy as np
import pytest

from ambray.model.plan import Plan
from ambray.simulation import status
from ambray.simulation.playback import play_day
from tests.simulation.cases import calls_at, road


def played(city, plan, calls):
    places = [
        np.column_stack([p.points.x, p.points.y]) for p in (city.zones, city.hospitals, city.sites)
    ]
    return play_day(city, plan, np.vstack(places), 0, calls)


def test_an_ambulance_is_followed_to_the_scene_the_hospital_and_half_way_home():
    settings = {"response": {"turnout_s": 50}, "standard": [{"minutes": 3, "share": 0.9}]}
    city = road([1000], [0], [4000], mission={"transport_share": 1}, **settings)
    day = played(city, Plan.of([1]), calls_at([0, 1350], handover_s=200))
    assert [point[:3] for point in day.tracks[0][1:9]] == [
        pytest.approx(each)
        for each in [
            (0, status.TO_SCENE, 0),
            (50, status.TO_SCENE, 0),
            (150, status.ON_SCENE, 1000),
            (750, status.TO_HOSPITAL, 1000),
            (1050, status.HANDING_OVER, 4000),
            (1250, status.TO_POST, 4000),
            (1350, status.TO_SCENE, 3000),
            (1550, status.ON_SCENE, 1000),
        ]
    ]
    assert day.reached_s == pytest.approx([150, 1550])
    assert day.late_s == pytest.approx([np.nan, 1350 + 180], nan_ok=True)


def test_the_busiest_day_of_a_log_is_played():
    day = played(road([0], [0]), Plan.of([3]), calls_at(86_400 * np.array([0.5, 2.1, 2.2, 3.5])))
    assert (day.start_s, day.end_s, len(day.call_s)) == (2 * 86_400, 3 * 86_400, 2)
