import numpy as np
import pytest

from ambray.methods.reliability.solver.parameters import (
    InteractionParameters,
    LoopSettings,
    ShareLimits,
)


def observed(*shares):
    return ShareLimits.observed(np.array(shares), np.array([0, 0, 3]))


def test_the_first_limit_on_busy_time_is_the_root_that_independence_gives():
    assert InteractionParameters.initial(2, 0.96).max_busy == pytest.approx(0.2)


def test_the_limit_falls_by_a_tenth_of_a_shortfall_and_rises_by_the_whole_of_a_surplus():
    first, shares = InteractionParameters(2, 0.3), observed(1, 1, 1)
    assert first.updated(0.9, 0.8, shares).max_busy == pytest.approx(0.29)
    assert first.updated(0.9, 0.95, shares).max_busy == pytest.approx(0.35)


def test_the_limit_stays_a_busy_fraction():
    assert InteractionParameters(1, 0.01).updated(0.99, 0.0, observed(1, 1, 1)).max_busy > 0
    assert InteractionParameters(9, 0.95).updated(0.5, 1.0, observed(1, 1, 1)).max_busy == 1


def test_the_limits_on_shares_are_the_means_of_those_observed_in_each_group():
    parameters = InteractionParameters(2, 0.3)
    for shares in [(0.9, 0.5, 0.1), (0.2, 0.6, 0.2), (0.2, 0.3, 0.6)]:
        parameters = parameters.updated(0.9, 0.8, observed(*shares))
    limits = parameters.limits
    assert limits.least[[0, 1, 3]] == pytest.approx([0.3, 0, 0.3])
    assert limits.most[[0, 1, 3]] == pytest.approx([0.6, 1, 0.3])
    assert limits.total[[0, 1, 3]] == pytest.approx([0.9, 0, 0.3])


def test_without_a_step_mb_f_falls_as_far_as_independent_ambulances_would_need():
    settings, first = LoopSettings(step_down=None), InteractionParameters(2, 0.4)
    assert first.updated(0.91, 0.84, observed(1, 1, 1), settings).max_busy == pytest.approx(0.3)
