from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from ambray.model.survival import Survival
from ambray.queueing.erlang import erlang_b
from ambray.queueing.tiered import TieredApproximation, loss, traffic_of
from tests.cities import random_city
from tests.tiered import MUTUAL, PAPER, plain_survivors, tiered_city


def one_station(city, servers, **options):
    traffic = traffic_of(city, Survival(), **options)
    lists = np.zeros((len(traffic.drive), len(city.zones), 1), np.int64)
    return TieredApproximation.of(traffic, np.full((len(lists), 1, 1), servers), lists)


@pytest.mark.parametrize("servers", [1, 2, 5, 200])
def test_one_station_is_blocked_as_erlang_b_predicts(servers):
    city = random_city(sites=1, calls_per_hour=servers)
    load = float(city.calls_per_s @ (city.travel_s[0] + 45 * 60))
    expected, lost = one_station(city, servers), erlang_b(servers, load)
    assert expected.blocked.item() == pytest.approx(lost)
    assert expected.workload.item() == pytest.approx(load * (1 - lost) / servers)
    assert expected.answered.sum() == pytest.approx(24 * servers * (1 - lost))


@given(st.integers(0, 300), st.floats(0, 1000))
def test_the_printed_form_gives_erlang_b_the_load_that_is_carried(servers, offered):
    root = brentq(lambda lost: erlang_b(servers, offered * (1 - lost)) - lost, 0, 1, xtol=1e-14)
    assert loss(servers, offered, True)[0] == pytest.approx(root, abs=1e-8)


@given(st.integers(1, 8), st.floats(0.01, 20), st.booleans())
def test_the_slope_of_the_loss_is_its_derivative(servers, offered, carried):
    below, above = (loss(servers, offered + step, carried)[0] for step in (-1e-4, 1e-4))
    assert loss(servers, offered, carried)[1] == pytest.approx((above - below) / 2e-4, abs=1e-6)


@given(
    st.integers(0, 10**6),
    st.sampled_from([PAPER, MUTUAL]),
    st.integers(1, 4),
    st.booleans(),
    st.booleans(),
)
def test_the_compiled_approximation_equals_the_plain_one(seed, priority, ranks, carried, overflow):
    rng = np.random.default_rng(seed)
    city = tiered_city(seed, priority=priority, zones=5, calls_per_hour=rng.uniform(0.5, 12))
    tiers, starts = city.settings.tiers, [period.start for period in city.settings.periods]
    vehicles = rng.integers(1, 4, (3, len(tiers), 5)) * (rng.random((3, len(tiers), 5)) < 0.6)
    vehicles[:, 0, 0] = 1
    lists = rng.random((3, 5, 5)).argsort()[..., :ranks].copy()
    fleets = {start: {} for start in starts}
    for period, tier, site in zip(*vehicles.nonzero(), strict=True):
        fleets[starts[period]][f"S{site}", tiers[tier]] = vehicles[period, tier, site]
    ranked = {
        start: {f"Z{zone}": [f"S{site}" for site in sites] for zone, sites in enumerate(own)}
        for start, own in zip(starts, lists, strict=True)
    }
    traffic = traffic_of(city, Survival(), carried=carried, overflow_depth=4 * overflow)
    compiled = TieredApproximation.of(traffic, vehicles, lists)
    plain = plain_survivors(city, fleets, ranked, carried=carried, overflow=overflow)
    assert compiled.survivors.sum() == pytest.approx(plain, rel=1e-8)


def test_a_station_with_no_road_to_a_zone_passes_its_calls_on():
    city = random_city(zones=1, sites=2)
    city = replace(city, given_travel_s=np.array([[np.inf], [300.0]]))
    traffic = traffic_of(city, Survival())
    expected = TieredApproximation.of(traffic, np.array([[[1, 2]]]), np.array([[[0, 1]]]))
    assert expected.blocked.ravel() == pytest.approx([0, erlang_b(2, 3 * 50 / 60)])


@pytest.mark.parametrize(
    "settings",
    [
        {"response": {"handling_s": 50, "turnout_s": 70}},
        {"service": {"minutes": 40, "includes_travel": True}, "response": {"turnout_s": 70}},
        {"service": {}, "mission": {"transport_share": 0.6, "dispatch_on_return": False}},
    ],
)
def test_a_period_has_the_load_and_response_of_a_city_that_is_always_so(settings):
    period = [{"start": "03:00", "demand": 1.5, "travel": 2.0}]
    city = random_city(sites=1, hospitals=2, period=period, **settings)
    slow = random_city(sites=1, hospitals=2, travel={"speed_kmh": 20}, **settings).with_demand(1.5)
    lost = erlang_b(3, float(slow.calls_per_s @ slow.busy_s[0]))
    saved = 24 * (1 - lost) * slow.zones.calls_per_hour @ Survival().chance(slow.response_s[0])
    assert one_station(city, 3).survivors.sum() == pytest.approx(saved)


def test_a_weekly_profile_is_averaged_within_each_period():
    profile = {"hour_of_week": [3.0] * 12 + [1.0] * 156}
    city = tiered_city(period=[{"start": "00:00"}, {"start": "12:00"}], demand=profile)
    calls = traffic_of(city, Survival()).calls.sum(axis=(1, 2))
    assert calls == pytest.approx([36 * 9 / 7, 36])
