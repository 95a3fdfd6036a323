import numpy as np
import pandas as pd
import pytest

from ambray.calibration.demand import MONDAY_S, weekly_demand
from ambray.io.calls.log import read_log
from ambray.model.settings import DAY_S, HOUR_S, Log


def arrivals(rate_at, days, seed=0):
    """Poisson times from a Monday, with a rate for each hour since then."""
    rng, hours = np.random.default_rng(seed), np.arange(24 * days)
    hour = np.repeat(hours, rng.poisson(rate_at(hours)))
    return np.sort(MONDAY_S + HOUR_S * (hour + rng.random(len(hour))))


def test_a_steady_rate_is_not_given_the_shape_of_its_noise():
    times = arrivals(lambda hours: 3 + 0 * hours, 14)
    demand = weekly_demand(times, times)
    assert demand.calls.std() / demand.calls.mean() > 0.3
    assert demand.factors.std() < 0.1
    assert not demand.gaps


def test_a_busy_saturday_night_is_found():
    times = arrivals(lambda hours: np.where(hours % 168 == 143, 60, 20), 140)
    factors = weekly_demand(times, times).factors
    assert factors[143] == pytest.approx(3, rel=0.1)
    assert factors[:143] == pytest.approx(1, rel=0.2)


def test_gaps_do_not_lower_the_rate():
    times = arrivals(lambda hours: 10 + 0 * hours, 60)
    day = (times - MONDAY_S) / DAY_S
    times = times[((day < 10) | (day > 40)) & ((day < 50) | (day > 50.25))]
    demand = weekly_demand(times, times)
    assert [hours for _, hours in demand.gaps] == pytest.approx([720, 6], abs=0.7)
    assert demand.calls_per_hour == pytest.approx(10, rel=0.03)


def test_the_nights_of_a_day_service_are_no_gaps():
    times = arrivals(lambda hours: np.where(hours % 24 >= 12, 20, 0), 28)
    demand = weekly_demand(times, times)
    assert not demand.gaps
    assert demand.calls_per_hour == pytest.approx(10, rel=0.04)


def test_a_log_with_two_weekends_in_nine_days_gives_the_rate_of_a_week():
    times = arrivals(lambda hours: np.where(hours % 168 >= 120, 120, 50) * (hours >= 120), 14)
    assert weekly_demand(times, times).calls_per_hour == pytest.approx(70, rel=0.03)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_a_change_of_the_clocks_neither_adds_nor_takes_an_hour(start):
    instants = pd.date_range(start, periods=48 * 60 + 1, freq="min", tz="Europe/Amsterdam")
    frame = pd.DataFrame({"received": instants.tz_localize(None), "lat": 52.1, "lon": 5.1})
    log = read_log(frame.assign(call=frame.index), Log(), "")
    demand = weekly_demand(log.utc_s, log.wall_s)
    assert demand.hours.sum() == pytest.approx(48)
    assert demand.factors == pytest.approx(1, abs=0.02)
