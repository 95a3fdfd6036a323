from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from ambray.model.plan import Plan
from ambray.report.bases import Bases
from ambray.travel.geometry import Points
from tests.report.runs import town, with_today

SHIFTS = Plan(
    np.array([[[1, 0, 0, 0, 0], [0, 2, 0, 0, 0]], [[1, 0, 0, 0, 0], [1, 0, 0, 0, 0]]]),
    tiers=("ALS", "BLS"),
    periods=("00:00", "06:00"),
)


def on_a_line(existing):
    instance = with_today(town(), existing)
    points = Points(1000.0 * np.arange(5), np.zeros(5), False)
    return replace(instance, sites=replace(instance.sites, points=points))


def shifts(**tables):
    instance = town(period=[{"start": start} for start in SHIFTS.periods])
    return Bases(instance, SHIFTS, {name: pa.table(table) for name, table in tables.items()})


def test_moves_from_todays_plan_are_the_shortest_that_reach_the_new_one():
    bases = Bases(on_a_line([1, 0, 1, 0, 2]), Plan.of([0, 1, 1, 1, 1]), {})
    assert bases.moves() == [(0, 1), (4, 3)]


def test_an_ambulance_that_is_added_is_no_move():
    assert Bases(on_a_line([1, 0, 0, 0, 0]), Plan.of([1, 0, 0, 0, 1]), {}).moves() == []


def test_a_jobs_own_list_of_moves_is_the_one_drawn():
    moves = pa.table({"from_site": ["S0", "S4", None], "to_site": ["S3", "S1", "S2"]})
    bases = Bases(on_a_line([1, 0, 0, 0, 1]), Plan.of([0, 1, 1, 1, 0]), {"moves": moves})
    assert bases.moves() == [(0, 3), (4, 1)]


def test_relocations_are_those_of_the_chosen_period_and_tier():
    sites = {"from_site": ["S1", "S0"], "to_site": ["S0", "S1"]}
    bases = shifts(relocations={"period": ["06:00", "00:00"], "tier": ["BLS", "BLS"], **sites})
    assert bases.relocations("06:00") == bases.relocations("06:00", "BLS") == [(1, 0)]
    assert bases.relocations("06:00", "ALS") == []


def test_a_bases_workload_weighs_each_ambulance_by_its_hours_on_duty():
    posts = {"period": ["00:00", "06:00", "06:00"], "tier": ["ALS", "ALS", "BLS"]}
    bases = shifts(ambulances={"site": ["S0"] * 3, "workload": [0.1, 0.5, 0.7], **posts})
    assert bases.workload()[0] == pytest.approx((6 * 0.1 + 18 * 0.5 + 18 * 0.7) / 42)
    assert bases.workload("06:00")[0] == pytest.approx(0.6)
    assert bases.workload(tier="ALS")[0] == pytest.approx(0.4)
    assert np.isnan(bases.workload()[1:]).all()


def test_table_shows_closures_and_changes_from_today():
    table = Bases(on_a_line([1, 0, 2, 0, 0]), Plan.of([0, 3, 2, 0, 0]), {}).table()
    assert table.columns == ["Base", "Ambulances", "Today", "Change"]
    assert table.rows == [["S0", "–", "1", "-1"], ["S1", "3", "–", "+3"], ["S2", "2", "2", ""]]


def test_table_has_a_column_for_each_period_and_names_the_tiers():
    assert shifts().table().rows == [["S0", "1 ALS", "1 ALS, 1 BLS"], ["S1", "2 BLS", "–"]]
