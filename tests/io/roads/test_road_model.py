"""What a way's tags mean for an ambulance, after the OpenStreetMap wiki."""

import pytest

from ambray.errors import InputError
from ambray.io.roads.road_model import checked_speeds, limit_kmh, road_use


def use_of(text, **own_speeds):
    return road_use(dict(pair.split("=") for pair in text.split()), own_speeds)


@pytest.mark.parametrize(
    ("tags", "forward", "backward"),
    [
        ("highway=primary", True, True),
        ("highway=primary oneway=yes", True, False),
        ("highway=primary oneway=-1", False, True),
        ("highway=primary junction=roundabout", True, False),
        ("highway=motorway", True, False),
        ("highway=motorway oneway=no", True, True),
        ("highway=primary oneway=yes oneway:emergency=no", True, True),
        ("highway=primary access=no", False, False),
        ("highway=primary access=no emergency=yes", True, True),
        ("highway=primary access=no motor_vehicle=destination", True, True),
        ("highway=primary emergency=no", False, False),
        ("highway=service access=private", False, False),
        ("highway=service access=no service=emergency_access", True, True),
        ("highway=footway", False, False),
        ("highway=footway access=yes", False, False),
        ("highway=pedestrian emergency=designated", True, True),
        ("highway=busway access=no bus=designated", True, True),
        ("highway=construction", False, False),
        ("route=ferry motor_vehicle=yes", True, True),
        ("route=ferry foot=yes", False, False),
    ],
)
def test_a_way_is_open_in_the_directions_that_its_tags_allow(tags, forward, backward):
    speeds = (use_of(tags) or (0, 0))[:2]
    assert [each > 0 for each in speeds] == [forward, backward]


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        *[("50", 50), ("50 km/h", 50), ("30 mph", 48.28), ("30mph", 48.28), ("10 knots", 18.52)],
        *[("DE:urban", 50), ("DE:zone30", 30), ("DE:zone:30", 30), ("GB:nsl_single", 97)],
        *[("70;50", 50), ("walk", 7), ("none", 140), ("signals", None), ("0", None), ("", None)],
    ],
)
def test_a_limit_is_read_in_its_usual_spellings(text, kmh):
    assert limit_kmh(text) == pytest.approx(kmh, abs=0.01)


def test_a_speed_comes_from_the_user_or_else_the_limit_or_else_the_class():
    assert use_of("highway=residential")[:2] == (25, 25)
    assert use_of("highway=residential maxspeed=50 maxspeed:backward=40")[:2] == (40, 32)
    assert use_of("highway=residential maxspeed=50", residential=33)[:2] == (33, 33)


@pytest.mark.parametrize(
    ("speeds", "message"),
    [({"residental": 30}, '"residential"'), ({"primary": "fast"}, "kilometres an hour")],
)
def test_a_wrong_speed_is_refused_with_its_cure(speeds, message):
    with pytest.raises(InputError, match=message):
        checked_speeds(speeds)
