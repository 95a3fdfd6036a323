from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ambray.methods.plan.spec import PlanSpec
from ambray.model.plan import Plan
from ambray.report.page import write_report
from tests.cities import random_city
from tests.report.runs import Page, placed, run_of, simulated, town

PLAN = Plan.of([2, 1, 0, 1, 0])


@pytest.fixture(scope="module")
def page_of(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"

    def written(*runs, names=None):
        write_report(runs, path, names)
        return Page(path.read_text("utf-8"))

    return written


def judged(share, fleet=4):
    entry = {"region": None, "share": share, "low": share, "high": share, "met": share >= 0.9}
    instance = random_city(standard=[{"minutes": 8, "share": 0.9}])
    return run_of(instance, Plan.of([fleet, 0, 0, 0, 0]), metrics={"standards": [entry]})


def test_the_answer_and_the_verdict_come_before_all_else(page_of):
    text = page_of(judged(0.85)).text
    parts = ["The answer.", "Not met 90% within 8 min", "Map", "The plan", "Assumptions", "repeat"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert "ambray example" in text[places[-1] :]


def test_an_instance_without_coordinates_gets_all_but_the_map(page_of):
    whole = page_of(simulated(town(), PLAN))
    mapless = page_of(simulated(placed(town(), lambda _: None), PLAN))
    assert "no coordinates" in mapless.text
    assert mapless.figures == whole.figures[2:]  # after the map and its replay


def test_a_plan_that_was_never_simulated_gets_a_map_and_no_verdict(page_of):
    text = page_of(run_of(town(), PLAN, status="interrupted")).text
    assert "does not say whether the standards are met" in text
    assert "Time from the nearest base" in text


def test_a_run_without_a_plan_still_shows_its_demand(page_of):
    text = page_of(run_of(town(), None)).text
    assert "Calls a day" in text
    assert "The plan" not in text


@pytest.mark.parametrize(
    "damage",
    [
        {"metrics": {"standards": "lost", "busy_fraction": "half"}},
        {"metrics": {"standards": [{"share": 1}]}},
        {"tables": dict.fromkeys(("zones", "ambulances", "response_times"), pa.table({"a": [1]}))},
        {"tables": {"zones": pa.table({"zone": ["elsewhere"], "response_s": [60.0]})}},
        {"tables": {"ambulances": pa.table({"site": ["elsewhere"], "workload": [0.5]})}},
    ],
)
def test_parts_that_make_no_sense_are_left_out(page_of, damage):
    text = page_of(run_of(town(), PLAN, **damage)).text
    assert "Base Ambulances S0 2 S1 1 S3 1" in text


def test_assumptions_are_those_of_the_what_if_that_was_run(page_of):
    spec = PlanSpec(demand_factor=2, extra_handover_minutes=5)
    run = run_of(town(calls_per_hour=3), PLAN)
    text = page_of(replace(run, job=spec.job, spec=spec._stored())).text
    assert "6 calls an hour" in text
    assert "busy for 50 min" in text


@settings(max_examples=12)
@given(zones=st.integers(1, 6), side_m=st.sampled_from([0, 1, 5e4]), fleet=st.integers(0, 3))
def test_every_zone_of_a_tiny_instance_is_drawn_once(page_of, zones, side_m, fleet):
    instance = random_city(zones=zones, sites=1, side_m=side_m)
    layers = page_of(run_of(instance, Plan.of(np.array([fleet])))).figures[0]
    for (whole_day,) in layers["shading"]:
        drawn = [zone for fill in whole_day["fills"] for zone in fill["zones"]]
        assert sorted(drawn) == list(range(zones))


@pytest.mark.parametrize(
    ("runs", "headline"),
    [
        ([(0.8, 4), (0.7, 3)], "None of these 2 runs meets every standard"),
        ([(0.8, 4), (0.95, 6)], "only “b” meets every standard"),
        ([(0.8, 4), (0.95, 6), (0.91, 5)], "The fewest ambulances among them, 5, are in “c”."),
    ],
)
def test_a_comparison_first_names_the_leanest_run_that_meets_the_standards(page_of, runs, headline):
    names = "abc"[: len(runs)]
    assert headline in page_of(*(judged(*each) for each in runs), names=names).text


def test_a_comparison_warns_only_where_assumptions_differ(page_of):
    warning = "do not share all their assumptions"
    usual, busier = run_of(town(), PLAN), run_of(town(calls_per_hour=7), PLAN)
    assert warning not in page_of(usual, usual).text
    text = page_of(usual, busier).text
    assert warning in text
    assert text.index("7 calls an hour") < text.index("in common") < text.index("40 km/h")


def test_compared_maps_give_a_colour_one_meaning(page_of):
    runs = [simulated(town(), Plan.of(counts)) for counts in ([3, 3, 3, 3, 3], [0, 0, 0, 0, 4])]

    def legend(layers):
        return [trace["name"] for trace in layers["shading"][0][0]["legend"]]

    assert legend(page_of(runs[0]).figures[0]) != legend(page_of(runs[1]).figures[0])
    *_, first, second = page_of(*runs).figures
    assert legend(first) == legend(second)
