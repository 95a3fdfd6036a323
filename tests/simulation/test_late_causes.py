"""Services that are built to be late for one cause. A place 1,000 m away is 100 s away."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.tables import result_tables
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from tests.simulation.cases import cases, road

FIVE_MINUTES = [{"minutes": 5, "share": 0.9}]
FROM_DISPATCH = {"clock_starts": "dispatch", "clock_stops": "ambulance"}
QUEUE = {"overflow": "queue"}
DAYS_ONLY = Roster.of(
    np.array([0] * 7 + [1]), 86_400.0 * np.r_[:7, 0], 3600.0 * np.r_[[12] * 7, 168], np.full(8, 12)
)
AT_HOSPITAL = {"mission": {"transport_share": 1, "handover_minutes": 60}}
CAR = [{"name": "A", "share": 1, "tiers": ["van"], "first_responders": ["car"]}]


def tables_of(city, plan, hours=336, **options):
    simulator = Simulator(city, plan, **options)
    totals = Tally(simulator, Extras(causes=True))(draw_calls(city, Sample(0, "test", 2, hours)))
    return result_tables(city, plan, totals), totals


def town(sites, hospitals=(), **settings):
    return road([0], sites, hospitals, **{"standard": FIVE_MINUTES} | settings)


def with_short_scenes(city):
    service = city.settings.service.model_copy(update={"scene_minutes": 0})
    return city.with_settings(service=service)


@pytest.mark.parametrize(
    ("cause", "city", "plan"),
    [
        ("no_base_near", town([3100, 0], dispatch=QUEUE), Plan.of([1, 0])),
        ("no_base_near", town([2000], period=[{"start": "00:00", "travel": 2}]), Plan.of([12])),
        ("no_crew_on_duty", town([0, 9000]), Plan.of_roster(DAYS_ONLY, 2)),
        (
            "no_crew_on_duty",
            town([0, 9000], period=[{"start": "06:00"}, {"start": "18:00"}]),
            Plan(np.array([[[12, 0]], [[0, 12]]]), periods=("06:00", "18:00")),
        ),
        ("busy_on_calls", town([0, 9000]), Plan.of([1, 12])),
        ("busy_on_calls", town([0]), Plan.of([1])),
        ("busy_on_calls", town([0, 90_000], mission={}), Plan.of([1, 12])),
        ("busy_at_hospital", with_short_scenes(town([0], [0], **AT_HOSPITAL)), Plan.of([1])),
        ("waited_in_queue", town([0], dispatch=QUEUE), Plan.of([2])),
        ("waited_in_queue", town([0], dispatch=QUEUE, mission={}), Plan.of([1])),
        (
            "waited_in_queue",
            town([0, 0], priority=CAR, dispatch=QUEUE, standard=[FIVE_MINUTES[0] | FROM_DISPATCH]),
            Plan(np.array([[[1, 0], [0, 12]]]), tiers=("van", "car")),
        ),
        ("slow_handling_or_turnout", town([1000], response={"handling_s": 250}), Plan.of([12])),
        (
            "slow_handling_or_turnout",
            town([1000], response={"turnout_s": 100}, spread=[{"step": "turnout", "cv": 1}]),
            Plan.of([12]),
        ),
        ("slow_drive", town([2500], spread=[{"step": "drive", "cv": 0.5}]), Plan.of([12])),
        (
            "slow_drive",
            town([9000, 2500], priority=CAR, spread=[{"step": "drive", "cv": 0.2}]),
            Plan(np.array([[[12, 0], [0, 12]]]), tiers=("van", "car")),
        ),
    ],
)
def test_a_service_with_one_fault_gets_that_cause(cause, city, plan):
    if len(plan.ambulances) > 1:  # without coordinates, a move between sites takes no time
        city = replace(city, given_travel_s=city.travel_s, sites=replace(city.sites, points=None))
    causes = tables_of(city, plan)[0]["late_causes"].to_pydict()
    assert causes["cause"] == [cause]
    assert causes["calls"][0] >= 10


def test_late_calls_fall_in_the_hours_without_a_crew():
    tables, _ = tables_of(town([0, 9000]), Plan.of_roster(DAYS_ONLY, 2))
    assert {hour % 24 for hour in tables["late_causes_by_hour"]["hour"].to_pylist()} == {
        *range(12, 24)
    }


@given(cases(realistic=True))
def test_every_late_call_has_one_cause(case):
    city, plan, options = case
    tables, totals = tables_of(city, plan, hours=30, **options)
    if not city.settings.travel.cv:  # nothing else in these cases varies by chance
        assert not {"slow_drive", "slow_handling_or_turnout"} & {
            *tables["late_causes"]["cause"].to_pylist()
        }
    zones, causes = tables["zones"].to_pandas(), tables["late_causes"].to_pandas()
    late = (zones["calls"] * (1 - zones["share_response"].fillna(1))).round()
    assert (
        causes.groupby("zone")["calls"].sum().reindex(zones["zone"], fill_value=0).tolist()
        == late.tolist()
    )
    assert totals.late_by_hour.sum() == late.sum()
