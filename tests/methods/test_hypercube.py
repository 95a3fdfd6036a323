import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from ambray.errors import InputError
from ambray.io.instance_folder import load
from ambray.methods.hypercube.spec import HypercubeSpec
from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b, erlang_c
from tests.cities import random_city
from tests.running import outcome_of

ONE_HOUR = {"minutes": 60, "includes_travel": True}


def evaluated(city, ambulances, **options):
    return outcome_of(city, HypercubeSpec(plan=Plan.of(ambulances), **options))


@pytest.mark.parametrize(
    ("approximate", "workloads", "error"),
    # The textbook stops its iterations at the fourth decimal.
    [(False, [0.5574, 0.4734, 0.4693], 5e-5), (True, [0.5627, 0.4716, 0.4657], 2e-4)],
)
def test_the_workloads_are_those_of_larson_and_odonis_example(
    shared_data, approximate, workloads, error
):
    spec = HypercubeSpec(plan="existing", overflow="queue", approximate=approximate)
    outcome = outcome_of(load(shared_data / "instances/larson-3"), spec)
    assert outcome.metrics["workloads"] == pytest.approx(workloads, abs=error)


def test_one_base_with_a_queue_waits_as_long_as_erlang_c_predicts():
    city = random_city(sites=1, service=ONE_HOUR, dispatch={"overflow": "queue"})
    metrics = evaluated(city, [4]).metrics
    wait_s = 3600 * erlang_c(4, 3) / (4 - 3)
    drive_s = np.average(city.travel_s[0], weights=city.calls_per_s)
    assert metrics["workloads"] == pytest.approx([0.75] * 4)
    assert metrics["mean_wait_s"] == pytest.approx(wait_s)
    assert metrics["expected_response_s"] == pytest.approx(wait_s + drive_s)


def test_the_tables_name_zones_and_sites_and_account_for_every_call():
    outcome = evaluated(random_city(sites=3, service=ONE_HOUR), [2, 0, 1])
    shares = outcome.tables["shares"].to_pandas()
    assert outcome.tables["ambulances"]["site"].to_pylist() == ["S0", "S0", "S2"]
    assert shares.groupby("zone").share.sum().tolist() == pytest.approx([1 - erlang_b(3, 3)] * 12)
    assert outcome.metrics["lost_share"] == pytest.approx(erlang_b(3, 3))
    assert outcome.notes == ["The model was never tested on real calls."]


@pytest.mark.parametrize("approximate", [False, True])
def test_a_zone_out_of_reach_is_named_and_counts_only_if_it_has_calls(approximate):
    city = random_city(zones=2, sites=1, service=ONE_HOUR)
    city = replace(city, given_travel_s=np.array([[60.0, 600]]))
    quiet = replace(city, zones=replace(city.zones, calls_per_hour=np.array([1.0, 0])))
    outcome = evaluated(city, [1], minutes=5, approximate=approximate)
    assert outcome.metrics["min_reliability"] == 0
    assert any("zone Z1" in note for note in outcome.notes)
    metrics = evaluated(quiet, [1], minutes=5, approximate=approximate).metrics
    assert metrics["min_reliability"] == pytest.approx(0.5)


def test_a_hypercube_too_large_for_memory_is_refused_before_it_is_allocated():
    city = random_city(sites=30, calls_per_hour=10)
    tracemalloc.start()
    with pytest.raises(InputError, match="--approximate"):
        evaluated(city, [1] * 30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert len(evaluated(city, [1] * 30, approximate=True).metrics["workloads"]) == 30


@pytest.mark.parametrize("approximate", [False, True])
def test_a_queue_with_as_much_load_as_ambulances_is_reported_as_unstable(approximate):
    with pytest.raises(InputError, match=r"unstable.* 3\.00 ambulances"):
        evaluated(
            random_city(sites=1, service=ONE_HOUR), [3], overflow="queue", approximate=approximate
        )


def test_a_queue_that_some_base_cannot_serve_is_refused():
    city = random_city(zones=2, sites=2, calls_per_hour=0.1)
    city = replace(city, given_travel_s=np.array([[60, 60], [60, np.inf]]))
    with pytest.raises(InputError, match="no road to zone Z1"):
        evaluated(city, [1, 1], overflow="queue")


def test_a_plan_that_changes_through_the_day_is_refused_and_a_steady_one_gets_a_note():
    city = random_city(sites=1, period=[{"start": "00:00"}, {"start": "12:00", "demand": 2}])
    plan = Plan(np.array([[[1]], [[2]]]), periods=("00:00", "12:00"))
    with pytest.raises(InputError, match="ambray simulate"):
        outcome_of(city, HypercubeSpec(plan=plan))
    assert any("average hour" in note for note in evaluated(city, [2]).notes)
