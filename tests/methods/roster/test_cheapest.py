"""The job's roster against every other roster, on cases that are small enough to list them."""

import itertools

import numpy as np
import pytest

from ambray import RosterSpec
from ambray.methods.comparison import score_plans
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.queueing.erlang import erlang_b
from ambray.simulation.sample import Sample
from tests.cities import random_city
from tests.running import outcome_of

DAY_AND_NIGHT = [{"hours": 12, "starts": ["07:00", "19:00"]}]


def least_shifts(loads, share):
    """One base, whose every shift is an Erlang loss system: the best loss for each total."""
    best = {0: 0.0}
    for load in loads:
        lost = [load / sum(loads) * erlang_b(crews, load) for crews in range(8)]
        options = [(n + more, loss + lost[more]) for n, loss in best.items() for more in range(8)]
        best = dict(sorted(options, reverse=True))
    return min(n for n, loss in best.items() if loss <= 1 - share)


@pytest.mark.parametrize(("seed", "share"), [(0, 0.88), (1, 0.75)])
def test_one_base_gets_the_fewest_shifts_that_erlangs_formula_allows(seed, share):
    factors = np.random.default_rng(seed).uniform(0.1, 1.9, 14)
    village = random_city(
        zones=1,
        sites=1,
        calls_per_hour=10,
        side_m=100,
        service={"minutes": 3, "includes_travel": True},  # so short that each shift is steady
        demand={"hour_of_week": np.roll(factors.repeat(12), 7).tolist()},
        standard=[{"minutes": 8, "share": share}],
        shift=DAY_AND_NIGHT,
    )
    fewest = least_shifts(0.5 * factors, share)
    assert fewest == least_shifts(0.5 * factors, share + 0.003)  # it has a margin to certify

    outcome = outcome_of(village, RosterSpec(effort=0.25, width=2))

    assert outcome.status == "certified"
    assert outcome.metrics["shifts"] == fewest


def test_no_cheaper_daily_roster_of_three_sites_meets_the_standard():
    town = random_city(
        3,
        sites=3,
        calls_per_hour=1.0,
        period=[{"start": "07:00", "demand": 1.5}, {"start": "22:00", "demand": 0.3}],
        standard=[{"minutes": 9, "share": 0.8}],
        shift=DAY_AND_NIGHT,
    )
    outcome = outcome_of(town, RosterSpec(same_every_day=True, effort=0.1, width=2))
    one_fewer = outcome.metrics["shifts"] // 7 - 1

    def daily(shifts):
        site, night = np.divmod(np.repeat(shifts, 7), 2)
        start_s = 3600.0 * (7 + 12 * night + 24 * np.tile(np.arange(7), len(shifts)))
        return Plan.of_roster(Roster.of(site, start_s, 0 * start_s + 12 * 3600, 0 * site + 1), 3)

    cheaper = list(map(daily, itertools.combinations_with_replacement(range(6), one_fewer)))
    scores = score_plans(town, cheaper, Sample(9, "test", 2, 168 * 60), SerialWorkers(town))

    assert outcome.status == "certified"
    assert len(cheaper) > 20
    assert min(each.late_share for each in scores) > 0.2
