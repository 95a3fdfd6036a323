"""The compiled kernels against SimPy, call by call."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import DETAILS
from tests.simulation.cases import cases

SAMPLE = Sample(seed=1, purpose="test", scenarios=2, hours=30, warm_up_hours=2)


def assert_same(trace, expected):
    np.testing.assert_array_equal(trace.ambulance, expected.ambulance)
    np.testing.assert_allclose(trace[1:4], expected[1:4], rtol=0, atol=1e-5)
    for name in DETAILS.names:
        np.testing.assert_allclose(trace.details[name], expected.details[name], rtol=0, atol=1e-5)
    if len(expected.by_post):
        np.testing.assert_allclose(trace.by_post, expected.by_post, rtol=0, atol=1e-4)


def draw(city, ties):
    """With `ties`, times are round, so that many events fall on the same instant."""
    calls = draw_calls(city, SAMPLE)
    if not ties:
        return calls
    return calls._replace(
        start_s=calls.start_s // 300 * 300,
        time_s=calls.time_s // 300 * 300,
        service_s=calls.service_s // 300 * 300,
    )


@settings(max_examples=60)
@given(cases(realistic=False), st.booleans())
def test_all_four_engines_agree_on_a_steady_fleet(case, ties):
    city, plan, options = case
    calls = draw(city, ties)
    expected = Simulator(city, plan, engine="simpy", **options).run(calls, detailed=True)
    for engine, steady in [("compiled", True), ("compiled", False), ("simpy", False)]:
        simulator = Simulator(city, plan, engine=engine, **options)
        assert simulator.steady
        simulator.steady = steady
        assert_same(simulator.run(calls, detailed=True), expected)


@settings(max_examples=150)
@given(cases(realistic=True), st.booleans())
def test_both_engines_agree_on_a_realistic_day(case, ties):
    city, plan, options = case
    calls = draw(city, ties)
    expected = Simulator(city, plan, engine="simpy", **options).run(calls, detailed=True)
    assert_same(Simulator(city, plan, **options).run(calls, detailed=True), expected)
