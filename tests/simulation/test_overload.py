import numpy as np
import pytest

from ambray.model.plan import Plan
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.overload import is_overloaded
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from tests.cities import random_city


def overloaded(plan, load, *, scenarios=20, hours=1000, **settings):
    service = {"minutes": 60, "includes_travel": True}
    city = random_city(sites=1, calls_per_hour=load, service=service, **settings)
    calls = draw_calls(city, Sample(0, "test", scenarios, hours))
    totals = Tally(Simulator(city, plan, overflow="queue"), Extras())(calls)
    return is_overloaded(totals, city.settings.dispatch.reserve)


@pytest.mark.parametrize("servers", [1, 10])
@pytest.mark.parametrize("utilisation", [0.5, 0.95, 1.05, 3])
def test_a_queue_is_overloaded_when_its_load_exceeds_its_servers(servers, utilisation):
    assert overloaded(Plan.of([servers]), servers * utilisation) == (utilisation > 1)


def test_a_few_hours_of_a_sound_fleet_are_not_overload():
    assert not overloaded(Plan.of([2]), 1.6, scenarios=2, hours=3)


def test_one_overloaded_tier_is_found_in_a_fleet_with_time_to_spare():
    priorities = [{"name": name, "share": 0.5, "tiers": [name]} for name in "AB"]
    assert overloaded(Plan(np.array([[[1], [9]]]), tiers=("A", "B")), 2.4, priority=priorities)


@pytest.mark.parametrize("servers", [2, 3, 6])
def test_a_reserve_overloads_a_fleet_that_has_too_few_ambulances_besides_it(servers):
    priorities = [{"name": "urgent", "share": 0.1}, {"name": "other", "share": 0.9}]
    rules = {"priority": priorities, "dispatch": {"reserve": 2}}
    assert overloaded(Plan.of([servers]), 1.5, **rules) == (servers - 2 < 0.9 * 1.5)


def test_a_queue_that_clears_every_night_is_not_overload():
    periods = [{"start": "08:00", "demand": 1.5}, {"start": "16:00", "demand": 0.3}]
    assert not overloaded(Plan.of([4]), 4, period=periods)
