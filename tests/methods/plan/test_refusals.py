from dataclasses import replace

import numpy as np
import pytest

from ambray.errors import InfeasibleError, InputError
from ambray.methods.plan.spec import PlanSpec
from ambray.methods.problem import Problem
from tests.cities import random_city
from tests.running import outcome_of
from tests.tiered import PAPER

STANDARD = [{"minutes": 10, "share": 0.9, "per": "region"}]


def two_zones(travel_s, capacity=100, existing=0, **settings):
    """One site, and a region with three calls an hour in zone Z0 and one in Z1."""
    city = random_city(zones=2, sites=1, **{"standard": STANDARD} | settings)
    return replace(
        city,
        zones=replace(city.zones, calls_per_hour=np.array([3.0, 1.0])),
        sites=replace(city.sites, capacity=np.array([capacity]), existing=np.array([existing])),
        given_travel_s=np.array([travel_s], float),
    )


def test_an_unattainable_standard_names_the_region_the_share_and_the_zones():
    with pytest.raises(InfeasibleError, match=r"region R0: at most 75% .* near zone Z1"):
        Problem.checked(two_zones([60, 700]), PlanSpec())


def test_a_standard_that_only_the_rush_hour_breaks_is_unattainable():
    periods = [{"start": "00:00"}, {"start": "12:00", "travel": 1.5}]
    with pytest.raises(InfeasibleError, match=r"at most 87\.5%"):
        Problem.checked(two_zones([60, 500], period=periods), PlanSpec())


def test_sites_too_small_for_the_standard_are_named_with_what_they_attain():
    city = two_zones([60, 60], capacity=1, service={"minutes": 44})  # 3 erlangs: Erlang B is 75%
    with pytest.raises(InfeasibleError, match=r"region R0: with every site full, 2[45]\b.*Z0"):
        outcome_of(city, PlanSpec(effort=0.1))


def test_a_standard_of_every_call_is_unattainable():
    with pytest.raises(InfeasibleError, match="share below 1"):
        Problem.checked(two_zones([60, 60], standard=[{"minutes": 10, "share": 1}]), PlanSpec())


def test_a_fleet_that_cannot_keep_up_with_its_queue_is_reported_as_overloaded():
    city = two_zones([60, 60], dispatch={"overflow": "queue"})
    with pytest.raises(InfeasibleError, match=r"overloaded.* 3\.1 ambulances"):
        Problem.checked(city, PlanSpec(minimize="response", ambulances=3))


def test_an_overload_that_only_simulation_shows_is_reported_too():
    priorities = [{"name": n, "share": 0.5, "tiers": [n]} for n in ("ALS", "BLS")]
    city = two_zones([60, 60], dispatch={"overflow": "queue"}, priority=priorities)
    outcome = outcome_of(city, PlanSpec(fleet={"ALS": 1, "BLS": 5}, effort=0.02))
    assert outcome.metrics["overloaded"]
    assert "overloaded" in outcome.headline


@pytest.mark.parametrize(
    ("city", "options", "cure"),
    [
        ({}, {"max_moves": 2}, "column named existing"),
        ({}, {"minimize": "late"}, "--ambulances"),
        ({"standard": []}, {}, r"\[\[standard\]\]"),
        ({"capacity": 3}, {"ambulances": 4}, "room for 3"),
        ({"capacity": 3}, {"ambulances": 2, "curve": (5,)}, "--curve"),
        ({"existing": 5}, {"ambulances": 2, "max_moves": 1}, "at least 3"),
        ({}, {"minimize": "cost", "ambulances": 4}, "chooses the fleet itself"),
        ({}, {"demand_factor": 1e6}, "Check calls_per_hour"),
        ({}, {"ambulances": 0}, "--ambulances is 0"),
        ({}, {"fleet": "ALS=2"}, "Pass --ambulances instead"),
        ({"priority": PAPER}, {"fleet": "ALZ=2"}, 'Did you mean "ALS"'),
        ({"priority": PAPER}, {"fleet": "ALS=2"}, "Nobody could answer priority B"),
        ({"priority": PAPER}, {"fleet": "12"}, "ALS=10,BLS=15"),
    ],
)
def test_bad_options_are_refused_with_their_cure(city, options, cure):
    with pytest.raises(InputError, match=cure):
        Problem.checked(two_zones([60, 60], **city), PlanSpec(**options))
