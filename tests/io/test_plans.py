from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.errors import InputError
from ambray.io.export import write_csv
from ambray.io.plans import plan_from_tables, plan_tables, read_plan
from ambray.model.plan import NO_SITE, Plan
from tests.cities import random_city

CITY = random_city(
    zones=3,
    sites=4,
    priority=[{"name": "A", "share": 1, "tiers": ["ALS", "BLS"]}],
    period=[{"start": "00:00"}, {"start": "14:00"}],
)


def read(source, city=CITY):
    return plan_from_tables(read_plan(source, city), city)


@given(st.integers(0, 999), st.booleans(), st.booleans(), st.booleans())
def test_a_plan_comes_back_from_its_folder(tmp_path_factory, seed, tiered, timed, shared_lists):
    rng, shape = np.random.default_rng(seed), (1 + timed, 1 + tiered)
    lists = rng.random((*shape, 3, 4)).argsort()[..., :2]
    lists[..., 0, 1] = NO_SITE
    if shared_lists:
        lists[:] = lists[:, :1]
    names = ("ALS", "BLS") * tiered, ("00:00", "14:00") * timed
    plan = Plan(rng.integers(0, 3, (*shape, 4)) + np.array([1, 0, 0, 0]), lists, *names)
    folder = tmp_path_factory.mktemp("run")
    for name, table in plan_tables(plan, CITY).items():
        write_csv(table, folder / f"{name}.csv")
    assert read(folder) == read(folder / "plan.csv") == plan


def test_periods_survive_a_spreadsheet(tmp_path):
    (path := tmp_path / "mine.csv").write_text(
        "Station;Vehicles;Period\nS1;2;0:00\nS2;1;2:00:00 PM\n"
    )
    assert read(path).ambulances[:, 0].tolist() == [[0, 2, 0, 0], [0, 0, 1, 0]]


def test_existing_is_the_fleet_of_today():
    today = replace(CITY, sites=replace(CITY.sites, existing=np.array([0, 2, 0, 1])))
    assert read("existing", today) == Plan.of([0, 2, 0, 1])
    with pytest.raises(InputError, match="no existing ambulances"):
        read("existing")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"site": ["S1", "S9"]}, 'row 2: site is "S9"'),
        ({"site": ["S1", "S1"]}, "row 2.*Row 1 has it too"),
        ({"ambulances": [0, 0]}, "has no ambulances"),
        ({"ambulances": [1, -1]}, "row 2.*whole number"),
        ({"ambulances": [1, 4]}, "row 2.*room for 3"),
        ({"ambulances": [1, 10**6]}, "at most 100,000"),
        ({"tier": ["ALS", "HEMS"]}, "are ALS and BLS"),
        ({"period": ["00:00", "09:00"]}, "are 00:00 and 14:00"),
    ],
)
def test_a_faulty_plan_is_refused_by_row(columns, message):
    city = replace(CITY, sites=replace(CITY.sites, capacity=np.full(4, 3)))
    with pytest.raises(InputError, match=message):
        read(pd.DataFrame({"site": ["S1", "S2"], "ambulances": [1, 1]} | columns), city)


def test_a_dispatch_list_may_not_name_a_site_twice(tmp_path):
    (tmp_path / "plan.csv").write_text("site,ambulances\nS1,1\n")
    (tmp_path / "dispatch.csv").write_text("zone,rank,site\nZ0,1,S1\nZ0,2,S1\n")
    with pytest.raises(InputError, match=r"dispatch.csv, row 3: site"):
        read(tmp_path)
