"""The estimators, each on samples from a distribution that is known."""

from types import SimpleNamespace

import numpy as np
import pytest

import ambray
from ambray.calibration.distances import fit_line, fit_tilt
from ambray.calibration.distributions import fit_shape, hourly_factors
from ambray.calibration.priorities import default_standards, ranked_priorities
from ambray.model.spreads import Spread
from ambray.simulation.durations import multiples_at

COUNT = 20_000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_lognormal_is_written_as_its_coefficient_of_variation(rng):
    shape, mean = fit_shape(rng.lognormal(4, 0.5, COUNT))
    assert shape == {"cv": pytest.approx(np.expm1(0.25) ** 0.5, rel=0.03)}
    assert mean == pytest.approx(np.exp(4.125), rel=0.02)


def test_a_tail_that_a_lognormal_misses_is_kept_by_percentiles(rng):
    shape, mean = fit_shape(rng.uniform(100, 200, COUNT) + 1000 * (rng.random(COUNT) < 0.2))
    found = mean * multiples_at(Spread(step="drive", **shape), np.array([0.4, 0.9]))
    assert found == pytest.approx([150, 1150], rel=0.02)


def test_hours_get_factors_only_where_they_differ(rng):
    hour = rng.integers(24, size=COUNT)
    calls = SimpleNamespace(hour=hour, priority=np.full(COUNT, -1), members=[hour >= 0])
    seconds = rng.gamma(4, 15, COUNT)
    assert hourly_factors(seconds, calls) is None
    found = hourly_factors(seconds * np.where(hour < 6, 1.5, 1), calls)
    assert found[1:5].mean() / found[7:23].mean() == pytest.approx(1.5, rel=0.06)


def test_a_line_is_not_bent_by_forgotten_time_stamps(rng):
    travel_s = rng.uniform(30, 600, COUNT)
    drive_s = (90 + 0.7 * travel_s) * rng.lognormal(0, 0.3, COUNT)
    drive_s[::50] = 7200
    assert fit_line(travel_s, drive_s) == pytest.approx((90, 0.7), rel=0.06)


@pytest.mark.parametrize(("powers", "tilt"), [((1, 1), 0), ((2, 0), -1), ((0.5, 1.5), 0.5)])
def test_the_tilt_finds_the_part_of_the_drive_that_varies(rng, powers, tilt):
    typical_s = np.array([np.full(COUNT, 120.0), rng.uniform(20, 600, COUNT)])
    chance = rng.lognormal(0, 0.3, COUNT)
    drive_s = typical_s[0] * chance ** powers[0] + typical_s[1] * chance ** powers[1]
    assert fit_tilt(typical_s, drive_s) == pytest.approx(tilt, abs=0.1)


@pytest.mark.parametrize(
    ("classes", "order"),
    [
        ({"1": (500, 400), "2": (500, 600), "5": (3, 100)}, "1 2 5"),
        ({"10": (500, 480), "2": (500, 500)}, "2 10"),
        ({"1": (3, 100), "2": (500, 700), "3": (500, 400)}, "3 2 1"),
        ({"amber": (500, 600), "green": (500, 900), "red": (500, 400)}, "red amber green"),
        (dict.fromkeys(["Non-urgent", "Other", "Urgent"], (500, 500)), "Urgent Other Non-urgent"),
    ],
    ids=["a rare one is quick by luck", "alike", "counted downwards", "words", "words that say it"],
)
def test_priorities_keep_the_order_of_their_names_unless_the_log_shows_another(rng, classes, order):
    counts, seconds = np.array(list(classes.values())).T
    codes = np.repeat(np.arange(len(counts)), counts)
    response_s = seconds[codes] * rng.lognormal(0, 0.3, len(codes))
    names, position = ranked_priorities(
        SimpleNamespace(priority=(list(classes), codes), response_s=response_s)
    )
    assert " ".join(names) == order
    assert [names[at] for at in position] == [list(classes)[code] for code in codes]


@pytest.mark.parametrize(("far_calls", "minutes"), [(0.05, 4), (0.2, 15)])
def test_a_standard_is_raised_only_where_no_plan_could_meet_the_logs(far_calls, minutes):
    rates = [1 - far_calls, far_calls]
    city = ambray.Instance.from_frames(
        zones={"id": ["near", "far"], "x": [1000, 8900], "y": [0, 0], "calls_per_hour": rates},
        sites={"id": ["S"], "x": [0], "y": [0]},
        travel={"speed_kmh": 36},
        service={"minutes": 10},
    )
    log = SimpleNamespace(response_s=np.full(50, 200.0), priorities=(), members=[])
    assert default_standards(city, log) == [{"minutes": minutes, "share": 0.9}]
