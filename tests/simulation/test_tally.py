"""The compiled sums against the same sums in plain NumPy."""

import numpy as np
import pytest
from hypothesis import given

from ambray.model.settings import DAY_S, Standard
from ambray.model.survival import Survival
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.histogram import percentile_s
from ambray.simulation.results.tables import result_tables
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import OTHER_WORK_S, OVERTIME_S
from tests.cities import random_city
from tests.simulation.cases import PERIODS, PRIORITIES, cases, random_plan

SAMPLE = Sample(seed=2, purpose="test", scenarios=3, hours=48, warm_up_hours=5)


@given(cases(realistic=True))
def test_every_call_and_every_second_is_accounted_for(case):
    city, plan, options = case
    calls, simulator = draw_calls(city, SAMPLE), Simulator(city, plan, **options)
    trace = simulator.run(calls)
    totals = Tally(simulator, Extras(batches=2))(calls, trace)
    served = calls.counted & (trace.ambulance >= 0)
    tables = result_tables(city, plan, totals)

    assert totals.calls == calls.counted.sum() == np.sum(tables["zones"]["calls"])
    assert totals.served == served.sum() == np.sum(tables["response_times"]["calls"])
    assert totals.served == np.sum(tables["ambulances"]["calls"])
    assert totals.batches.response_s.sum() == pytest.approx(trace.response_s[served].sum())
    assert totals.ambulance_response_s.sum() == pytest.approx(trace.response_s[served].sum())
    for priority, count in enumerate(totals.priority_served):
        assert count == (served & (calls.priority == priority)).sum()
    window = calls.open_s[calls.scenario], calls.end_s[calls.scenario]
    busy_s = np.nansum(np.clip(trace.free_s, *window) - np.clip(trace.sent_s, *window))
    other_s, overtime_s = trace.by_post[:, [OTHER_WORK_S, OVERTIME_S]].sum(axis=0)
    assert totals.ambulance_busy_s.sum() == pytest.approx(busy_s + other_s)
    hours = [6.5, 8.5, 9] if plan.periods else [24]
    duty_s = 6 * 3600 * plan.ambulances.sum(axis=(1, 2)) @ hours
    if plan.roster:
        instants_s = np.add.outer(calls.open_s, np.arange(0.5, 48 * 60) * 60).ravel()
        duty_s = 60 * plan.roster.on_duty(instants_s).sum() + overtime_s
    assert totals.ambulance_duty_s.sum() == pytest.approx(duty_s, rel=1e-3 if plan.roster else 1e-6)
    if served.any():
        median_s = np.percentile(trace.response_s[served], 50, method="inverted_cdf")
        assert percentile_s(totals.histogram, 50) == pytest.approx(median_s, abs=0.5, rel=0.011)


@pytest.mark.parametrize("details", [True, False])
def test_standards_count_their_own_region_and_priority(details):
    standards = [
        Standard(minutes=8, share=0.9, per="region"),
        Standard(minutes=45, share=0.9, until="hospital", priority="A"),
    ]
    city = random_city(
        regions=2, hospitals=1, standard=standards, priority=PRIORITIES, period=PERIODS
    )
    plan = random_plan(city, np.random.default_rng(0), tiers=True, periods=True)
    calls, simulator = draw_calls(city, SAMPLE), Simulator(city, plan)
    trace = simulator.run(calls)
    totals = Tally(simulator, Extras(details=details, survival=Survival()))(calls, trace)

    region, quick = city.zones.region[calls.zone], trace.response_s <= 480
    in_hospital = trace.response_s + 25 * 60 + city.hospital_drive_s[calls.zone] <= 45 * 60
    expected = [(region == 0, quick), (region == 1, quick), (calls.priority == 0, in_hospital)]
    for target, (due, on_time) in enumerate(expected):
        for sums, among in ((totals.batches.due, due), (totals.batches.on_time, due & on_time)):
            assert (sums[:, target] == np.bincount(calls.scenario, among & calls.counted)).all()

    fallback = (calls.priority == 0) & (simulator.fleet.tier[trace.ambulance] == 1)
    saved = np.where(fallback, 0.5, 1) / (1 + np.exp(-0.679 + 0.262 * trace.response_s / 60))
    assert totals.batches.survivors.sum() == pytest.approx(np.nansum(saved[calls.counted]))
    if details:
        hour = calls.time_s % DAY_S / 3600
        by_day = calls.counted & (hour >= 8.5) & (hour < 17)
        assert (totals.zone_on_time[1, :, 0] == np.bincount(calls.zone, by_day & quick)).all()
