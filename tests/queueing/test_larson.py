from math import comb, factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.queueing.erlang import erlang_b
from ambray.queueing.larson import corrections, log_correction_factors


def test_the_factors_are_those_of_larson_and_odonis_example():
    found = np.exp(log_correction_factors(3, 1.5, queue=True))
    assert found == pytest.approx([1, 0.73684, 0.63158], abs=1e-5)


@given(servers=st.integers(1, 12), busy=st.floats(0.05, 0.95), queue=st.booleans())
def test_q_is_the_chance_of_drawing_j_busy_then_an_idle_one_over_independence(servers, busy, queue):
    load = busy * servers
    chance = np.array([load**k / factorial(k) for k in range(servers + 1)])
    chance[-1] /= 1 - busy if queue else 1
    chance /= chance.sum()
    q = chance @ np.arange(servers + 1) / servers
    drawn = [
        sum(
            p * comb(k, j) / comb(servers, j) * (servers - k) / (servers - j)
            for k, p in enumerate(chance)
        )
        for j in range(servers)
    ]
    expected = drawn / (q ** np.arange(servers) * (1 - q))
    assert np.exp(log_correction_factors(servers, load, queue=queue)) == pytest.approx(expected)


def test_fleets_of_different_sizes_do_not_disturb_one_another():
    log_q, all_busy = corrections(np.array([2, 7]), np.array([1.0, 9.0]), queue=False)
    assert log_q[0] == pytest.approx([*log_correction_factors(2, 1.0), 0, 0, 0, 0, 0])
    assert all_busy == pytest.approx([erlang_b(2, 1.0), erlang_b(7, 9.0)])


def test_the_logarithms_stay_finite_for_a_fleet_of_thousands():
    assert np.isfinite(log_correction_factors(3000, 20.0)).all()
