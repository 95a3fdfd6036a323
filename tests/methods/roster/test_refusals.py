from dataclasses import replace

import numpy as np
import pytest

from ambray import InfeasibleError, InputError, RosterSpec
from ambray.methods.problem import Problem
from ambray.methods.roster.hour_ranges import named_hours
from ambray.model.roster import Roster
from tests.cities import random_city

STANDARD = [{"minutes": 20, "share": 0.9}]
DAYS_ONLY = [{"hours": 12, "starts": ["07:00"]}]
MONDAY = Roster.of(np.array([0, 1]), np.zeros(2), np.full(2, 8 * 3600.0), np.array([2, 1]))


@pytest.mark.parametrize(
    ("settings", "options", "error", "words"),
    [
        ({"standard": []}, {}, InputError, "Add a [[standard]]"),
        ({"standard": [{"minutes": 20, "share": 1}]}, {}, InfeasibleError, "share below 1"),
        ({"standard": [{"minutes": 1, "share": 0.9}]}, {}, InfeasibleError, "Add a site near"),
        ({"shift": DAYS_ONLY}, {}, InfeasibleError, "every day 19:00 to 07:00, when 50.0%"),
        ({"shift": DAYS_ONLY}, {}, InfeasibleError, "40.0 points short"),
        ({"shift": DAYS_ONLY}, {"hourly_floor": 0.1}, InfeasibleError, "cannot be kept"),
        ({}, {"budget_hours": 5}, InfeasibleError, "3 hours short"),
        ({"dispatch": {"overflow": "queue"}}, {"budget_hours": 200}, InfeasibleError, "every hour"),
        ({}, {"max_changes": 2}, InputError, "Put a roster.csv"),
        ({}, {"minimize": "late"}, InputError, "--budget-hours"),
        ({}, {"minimize": "cost", "budget_hours": 9}, InputError, "chooses the hours itself"),
        ({}, {"tier_costs": "ALS=2"}, InputError, "no priority uses"),
        ({}, {"hourly_floor": 80}, InputError, "less than 1"),
    ],
)
def test_what_cannot_be_done_is_refused_at_once_with_its_cure(settings, options, error, words):
    with pytest.raises(error) as refusal:
        Problem.checked(random_city(**{"standard": STANDARD} | settings), RosterSpec(**options))

    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"same_every_day": True}, "differs from day to day"),
        ({"close": ["S0"]}, "Pass at least 2"),
        ({"max_vehicles": 2}, "Pass at least 3"),
    ],
)
def test_changes_that_cannot_start_from_todays_roster_are_refused(options, words):
    city = replace(random_city(standard=STANDARD), roster=MONDAY)

    with pytest.raises(InputError, match=words):
        Problem.checked(city, RosterSpec(max_changes=1, **options))


@pytest.mark.parametrize(
    ("hours", "name"),
    [
        ([167, 0, 1], "Sun 23:00 to 02:00"),
        ([3, 4, 27, 28, 100], "Mon/Tue 03:00 to 05:00 and Fri 04:00 to 05:00"),
        ([1, 2, 25, 26, 27, 49, 74, 75, 96, 97, 98, 130], "mostly 01:00 to 03:00"),
        (range(115, 168), "Fri 19:00 to Mon 00:00"),
    ],
)
def test_hours_are_named_as_ranges(hours, name):
    assert named_hours(np.isin(np.arange(168), hours)) == name
