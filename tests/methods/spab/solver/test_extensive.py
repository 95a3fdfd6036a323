import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ambray.methods.spab.solver.extensive import ExtensiveForm
from tests.samples import STANDARDS, assert_feasible, city, least_cost, model_of


@settings(max_examples=20)
@given(
    seed=st.integers(0, 999),
    standards=st.sampled_from(list(STANDARDS)),
    ambulance_cost=st.sampled_from([0.3, 1.0, 10.0]),
    capacity=st.sampled_from([9, 1, [0, 2, 1]]),
)
def test_the_printed_model_finds_what_brute_force_finds(seed, standards, ambulance_cost, capacity):
    instance = city(seed, standards, sites=3, calls_per_hour=1.8, capacity=capacity, cost=[1, 2.5])
    sample, model = model_of(instance, 4, ambulance_cost)
    scenarios, needed = sample.scenarios, sample.attainable
    assume(needed.any())
    optimum = least_cost(instance, scenarios, needed, ambulance_cost)

    solved = ExtensiveForm(sample.requirements, scenarios, model.costs).solve_printed(needed)
    short = ExtensiveForm(sample.requirements, scenarios, model.costs).cover_most(needed, math.inf)

    assert solved.bound == pytest.approx(optimum)
    assert (short.bound > 0.5) == math.isinf(optimum)
    if math.isfinite(optimum):
        assert model.costs.of(solved.solution.ambulances) == pytest.approx(optimum)
        assert_feasible(instance, scenarios, needed, solved.solution)
        extensive = ExtensiveForm(sample.requirements, scenarios, model.costs)
        stronger = extensive.solve_from(needed, short.solution, 10_000, math.inf)
        assert stronger.bound == pytest.approx(optimum)
