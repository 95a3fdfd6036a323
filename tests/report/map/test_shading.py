from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.model.plan import Plan
from ambray.report.map.shading import WHOLE_DAY, measures
from ambray.report.style import COOL, HEAT
from tests.cities import random_city
from tests.report.runs import STANDARD, run_of


def classes_of(column, values, ids=None, **outcome):
    """The label of the class of each zone, given a table of zones with that column."""
    instance = random_city(zones=len(values), standard=[STANDARD])
    zones = pa.table({"zone": ids or instance.zones.ids, column: pa.array(values, pa.float64())})
    run = run_of(instance, Plan.of([1] * 5), tables={"zones": zones}, **outcome)
    members = measures(instance, run.outcome)[0].members(WHOLE_DAY)
    labels = {zone: label for label, _, zones in members for zone in zones}
    return [labels[zone] for zone in range(len(values))]


def test_the_required_share_is_a_break_between_classes():
    assert classes_of("share_response", [0.9, 0.8999, 0.1, None]) == [
        "90 to 95%",
        "80 to 90%",
        "Under 50%",
        "No calls",
    ]


def test_reliability_is_classed_against_the_runs_own_alpha():
    found = classes_of("reliability", [0.96, 0.94], metrics={"alpha": 0.95})
    assert found == ["95 to 98%", "90 to 95%"]


def test_rows_are_matched_to_zones_by_id():
    assert classes_of("share_response", [1, 0], ids=["Z1", "Z0"]) == ["Under 50%", "95% or more"]


@given(st.lists(st.integers(0, 20_000), min_size=1, max_size=20))
def test_a_response_time_lies_within_the_range_that_its_class_states(seconds):
    for time, label in zip(seconds, classes_of("response_s", seconds), strict=True):
        match label.split():
            case ["Under", high, "min"]:
                assert time < 60 * float(high) + 1e-6
            case [low, "min", "or", "more"]:
                assert time >= 60 * float(low) - 1e-6
            case [low, "to", high, "min"]:
                assert 60 * float(low) - 1e-6 <= time < 60 * float(high) + 1e-6
            case _:
                pytest.fail(label)


@pytest.mark.parametrize("colours", [HEAT, (*COOL, *HEAT[2:])])
def test_each_class_is_darker_than_the_last_for_readers_who_see_no_hue(colours):
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    lightness = np.cbrt(channels**2.2 @ [0.2126, 0.7152, 0.0722])
    assert (np.diff(lightness) < -0.04).all()


def test_far_zones_with_hardly_any_calls_do_not_put_the_whole_town_in_one_class():
    instance = random_city(zones=8, standard=[STANDARD])
    rates = np.array([1.0] * 4 + [0.001] * 4)
    instance = replace(instance, zones=replace(instance.zones, calls_per_hour=rates))
    zones = pa.table({"zone": instance.zones.ids, "response_s": [200, 330, 450, 600] + [5000] * 4})
    run = run_of(instance, Plan.of([1] * 5), tables={"zones": zones})
    members = measures(instance, run.outcome)[0].members(WHOLE_DAY)
    assert sum(bool((zones < 4).any()) for _, _, zones in members) >= 3
