import numpy as np

from ambray.methods.certification import Certification
from ambray.methods.comparison import score_plans
from ambray.methods.sequential_test import LOOKS
from ambray.methods.workers import SerialWorkers
from ambray.model.plan import Plan
from ambray.queueing.erlang import erlang_b
from ambray.simulation.sample import Sample
from tests.cities import random_city

# One base with four ambulances and 2.25 erlangs, at which only a lost call is late.
CITY = random_city(
    sites=1,
    calls_per_hour=3,
    service={"minutes": 45, "includes_travel": True},
    standard=[{"minutes": 600, "share": 0.8}],
)
PLAN, TRUE_SHARE = Plan.of([4]), 1 - erlang_b(4, 2.25)


def certified(required, seed, attempt=1):
    so_far = Certification(PLAN.ambulances, attempt, 0, np.array([required]))
    workers = SerialWorkers(CITY)
    while so_far.scores is None or not so_far.test.over:
        sample = so_far.next_batch(Sample(seed, so_far.purpose, scenarios=10, hours=320))
        so_far = so_far.after(*score_plans(CITY, [PLAN], sample, workers))
    return so_far


def test_a_plan_just_short_of_its_standard_is_seldom_certified_however_often_it_tries():
    tests = [[certified(TRUE_SHARE + 1e-9, seed, n).test for n in (1, 2, 3)] for seed in range(40)]
    assert sum(any(test.passed for test in tries) for tries in tests) <= 0.05 * 40
    # Taking the simulated share at its word would have let most of them through.
    lucky = sum(any(test.share[0] > TRUE_SHARE for test in tries) for tries in tests)
    assert lucky > 15


def test_a_plan_with_a_point_to_spare_passes_and_one_with_plenty_passes_at_once():
    assert all(certified(TRUE_SHARE - 0.01, seed).test.passed for seed in range(5))
    assert certified(TRUE_SHARE - 0.05, 0).test.batches == 1


def test_a_hopeless_plan_is_given_up_early():
    test = certified(TRUE_SHARE + 0.02, 0).test
    assert not test.passed
    assert test.batches < LOOKS[-1] / 4


def test_no_two_batches_or_attempts_share_their_calls():
    first, second = (certified(TRUE_SHARE - 0.008, 0, attempt) for attempt in (1, 2))
    totals_s = np.append(first.evidence.response_s, second.evidence.response_s)
    assert first.test.batches > 1
    assert len(set(totals_s)) == len(totals_s)
