import numpy as np
import pandas as pd
import pytest

from ambray import InputError, Instance
from ambray.travel.geometry import EARTH_RADIUS_M, Points

ZONES = pd.DataFrame({"id": [1011.0, 1012.0], "x": [0, 1000], "y": 0, "calls_per_hour": [1, 2]})
SETTINGS = {"travel": {"speed_kmh": 36}, "service": {"minutes": 45}}


def test_settings_come_as_a_dict_or_as_keywords():
    by_dict = Instance.from_frames(zones=ZONES, settings=SETTINGS)
    assert by_dict.settings == Instance.from_frames(zones=ZONES, **SETTINGS).settings
    assert by_dict.zones.ids == ("1011", "1012")
    assert by_dict.travel_s.tolist() == [[0, 100], [100, 0]]


def test_an_index_may_hold_the_ids_of_zones_and_of_a_matrix():
    travel = pd.DataFrame([[300, 200]], index=["S"], columns=[1012, 1011])
    instance = Instance.from_frames(
        zones=ZONES.set_index("id"), sites={"id": ["S"]}, travel=travel, settings=SETTINGS
    )
    assert instance.travel_s.tolist() == [[200, 300]]


def test_a_later_change_to_the_frame_leaves_the_instance_alone():
    frame = ZONES.astype({"calls_per_hour": float})
    instance = Instance.from_frames(zones=frame, **SETTINGS)
    frame.loc[0, "calls_per_hour"] = 9
    assert instance.zones.calls_per_hour.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zones": ZONES.assign(calls_per_hour=[1, np.nan])}, "zones, row 2: calls_per_hour is"),
        ({"zones": ZONES.assign(calls_per_hour=[1, "many"])}, 'row 2: calls_per_hour is "many"'),
        ({"zones": [1, 2]}, "Give a DataFrame"),
        ({"servise": {}}, 'Did you mean "service"'),
    ],
)
def test_a_faulty_frame_or_keyword_is_an_input_error(change, message):
    with pytest.raises(InputError, match=message):
        Instance.from_frames(**{"zones": ZONES} | SETTINGS | change)


def test_an_instance_shows_its_size_and_its_name_stays_text():
    instance = Instance.from_frames(zones=ZONES, name="<b>x", **SETTINGS)
    assert repr(instance) == "<Instance '<b>x': 2 zones, 2 sites and 3 calls an hour>"
    assert "&lt;b&gt;x" in instance._repr_html_()


def test_distances_follow_the_globe_across_the_date_line():
    points = Points(np.array([179.5, -179.5, 0.0]), np.array([0.0, 0.0, 90.0]), geographic=True)
    degrees = np.degrees(points.distances_m(points)[0] / EARTH_RADIUS_M)
    assert degrees == pytest.approx([0, 1, 90])
    assert points[:1].nearest(points[1:])[0] == 0
