import numpy as np
import pytest

from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.by_hour import seconds_by_hour
from ambray.simulation.results.tables import result_tables
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from tests.cities import random_city


def test_a_span_is_shared_among_its_hours_even_past_sunday():
    hours = seconds_by_hour(3600 * np.array([1.5, 335.75]), 3600 * np.array([3.25, 336.5])) / 3600

    assert {at: each for at, each in enumerate(hours) if each} == {
        0: 0.5,
        1: 0.5,
        2: 1.0,
        3: 0.25,
        167: 0.25,
    }


def test_the_hours_of_a_roster_add_up_to_its_week_and_show_when_nobody_is_on_duty():
    city = random_city(standard=[{"minutes": 12, "share": 0.9}], mean_standard=[{"minutes": 10}])
    weekdays = 3600.0 * (7 + 24 * np.arange(5))
    roster = Roster.of(np.zeros(5, int), weekdays, np.full(5, 12 * 3600.0), np.full(5, 4))
    plan = Plan.of_roster(roster, len(city.sites))
    calls = draw_calls(city, Sample(1, "test", 20, 168, whole_week=True))

    totals = Tally(Simulator(city, plan), Extras())(calls)
    hours = result_tables(city, plan, totals)["hours"].to_pandas()

    assert totals.hour_calls.sum() == totals.calls
    assert totals.hour_busy_s.sum() == pytest.approx(totals.ambulance_busy_s.sum())
    late, minutes = totals.hour_losses.sum(axis=0) * [1, 100]
    assert late == totals.calls - totals.batches.on_time.sum()
    assert 60 * minutes == pytest.approx(totals.batches.mean_total_s.sum())
    staffed = hours.day.isin(["mon", "tue", "wed", "thu", "fri"]) & hours.start.between("07", "19")
    assert ((hours.share_response > 0) == staffed).all()
    assert (roster.crews_by_hour().sum(axis=0) == 4 * staffed).all()
    assert hours.calls.mean() == pytest.approx(3, rel=0.03)
