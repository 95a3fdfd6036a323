import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ambray.simulation.results.certificate import lower_bounds, risk_of_attempt
from ambray.simulation.results.intervals import standard_errors

CALLS, TRUE_SHARE = 1000, 0.98


def clumped_hits(rng, scenarios, columns, clump=8):
    """Misses come in runs of `clump` on average, as they do while a base is empty."""
    runs = rng.poisson(CALLS * (1 - TRUE_SHARE) / clump, (scenarios, columns))
    return CALLS - runs - rng.poisson((clump - 1) * runs)


def test_the_attempts_spend_the_whole_risk_and_no_more():
    assert 0.0499 < sum(risk_of_attempt(attempt) for attempt in range(1, 10_000)) <= 0.05


def test_bounds_hold_together_over_regions_looks_and_attempts_where_binomial_ones_fail():
    rng, sizes = np.random.default_rng(0), (32, 64, 128)
    ours = binomial = 0
    for _ in range(200):
        looks = [
            (attempt, hits[:size])
            for attempt in (1, 2, 3)
            for hits in [clumped_hits(rng, sizes[-1], 10)]
            for size in sizes
        ]
        ours += any(
            (lower_bounds(hits, CALLS, attempt=attempt, looks=len(sizes)) > TRUE_SHARE).any()
            for attempt, hits in looks
        )
        hits = looks[0][1].sum(axis=0)
        binomial += (stats.beta.ppf(0.005, hits, sizes[0] * CALLS - hits + 1) > TRUE_SHARE).any()
    assert ours <= 0.05 * 200
    assert binomial > 0.5 * 200


def test_with_much_evidence_the_bound_is_the_normal_one():
    hits = clumped_hits(np.random.default_rng(1), 200_000, 1)
    error = hits.std() / CALLS / np.sqrt(len(hits))
    margin = hits.mean() / CALLS - lower_bounds(hits, CALLS)[0]
    assert standard_errors(hits, CALLS)[0] == pytest.approx(error, rel=1e-3)
    assert margin == pytest.approx(stats.norm.isf(0.01) * error, rel=0.02)


def test_no_misses_are_no_proof_of_perfection_and_no_calls_prove_nothing():
    hits = np.full((64, 2), [100, 0])
    perfect, empty = lower_bounds(hits, hits)
    assert 0.98 < perfect < stats.beta.ppf(0.05, 6400, 1)
    assert empty == 0


@given(st.integers(0, 1000), st.integers(1, 40), st.integers(1, 30))
def test_a_bound_lies_below_the_share_and_falls_with_each_attempt(seed, scenarios, attempt):
    rng = np.random.default_rng(seed)
    totals = rng.poisson(rng.uniform(0, 50), (scenarios, 3))
    hits = rng.binomial(totals, rng.random(3))
    low = lower_bounds(hits, totals, attempt=attempt)
    assert (low <= hits.sum(axis=0) / np.maximum(totals.sum(axis=0), 1)).all()
    assert (lower_bounds(hits, totals, attempt=attempt + 1) <= low).all()
