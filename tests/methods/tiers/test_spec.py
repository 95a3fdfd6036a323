import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

from ambray.errors import InputError
from ambray.methods.command import command_line
from ambray.methods.problem import Problem
from ambray.methods.tiers.spec import TiersSpec
from tests.cities import random_city
from tests.tiered import tiered_city


def test_text_and_python_give_the_same_spec():
    text = TiersSpec(fleet=" ALS = 2, BLS=1/5/3,", bases="3/4/4", max_per_site="ALS=1")
    python = TiersSpec(
        fleet={"ALS": np.int64(2), "BLS": [1, 5, 3]}, bases=[3, 4, 4], max_per_site={"ALS": 1}
    )
    assert text == python
    assert text.fleet == {"ALS": 2, "BLS": (1, 5, 3)}


def test_the_command_that_repeats_a_run_reads_back_as_its_spec():
    spec = TiersSpec(fleet={"Rapid car": [1, 2], "救急": 3}, bases=(3, 4), max_per_site=2)
    words = shlex.split(command_line(spec, "city"))[3:]
    options = {flag[2:].replace("-", "_"): v for flag, v in zip(*[iter(words)] * 2, strict=True)}
    assert TiersSpec(**options) == spec


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fleet": "ALS=2,BSL=3"}, '"BSL", which no priority uses. Did you mean "BLS"?'),
        ({"fleet": "ALS=5"}, 'may answer priority "B": --fleet has no BLS or FRV'),
        ({"fleet": "ALS=3/3/0,FRV=3"}, 'priority "A" in the period from 22:00'),
        ({"fleet": "8"}, "names no tier. Give a number for each, as in ALS=5,BLS=5,FRV=5"),
        ({"fleet": "ALS=2,ALS=3"}, "names ALS twice"),
        ({"fleet": "ALS=2,3"}, "Write it as ALS=25,BLS=25"),
        ({"fleet": "BLS=-1"}, 'whole number from 0 to 100,000 in place of "-1"'),
        ({"fleet": {"BLS": 2.5}}, 'in place of "2.5"'),
        ({"fleet": "BLS=4/5"}, "gives 2 numbers, but the instance has 3 periods (06:00, "),
        ({"fleet": "BLS=2"}, "ranks 3 bases, but --fleet has 2 vehicles"),
        ({"bases": 2}, "ranks 3 bases, but --bases allows 2 bases. Allow more, or pass --ranks 2"),
        ({"bases": "4,1,4"}, "allows 1 base in the period from 16:00"),
        ({"ranks": 6}, "the instance has room at 5 sites"),
        ({"max_per_site": 0}, "--max-per-site leaves no room"),
        ({"max_per_site": "ALS=1/2/3"}, "Give one number for the whole day"),
        ({"max_per_site": "XLS=1"}, '--max-per-site names the tier "XLS"'),
    ],
)
def test_bad_options_are_refused_with_a_cure(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Problem.checked(tiered_city(), TiersSpec(**{"fleet": "ALS=4,BLS=4"} | options))


def test_a_tier_is_refused_where_the_instance_names_none():
    with pytest.raises(InputError, match="Give the number alone"):
        Problem.checked(random_city(), TiersSpec(fleet="ALS=4"))


def test_sites_without_room_do_not_count_towards_the_ranks():
    city = tiered_city()
    city = replace(city, sites=replace(city.sites, capacity=np.array([0, 0, 0, 3, 3])))
    with pytest.raises(InputError, match="room at 2 sites"):
        Problem.checked(city, TiersSpec(fleet="BLS=4"))
