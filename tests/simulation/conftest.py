import pytest

from ambray.simulation.simulator import Simulator


@pytest.fixture(params=["compiled", "simpy"])
def run(request):
    """Plays calls against a plan, in each engine."""
    return lambda city, plan, calls, **options: Simulator(
        city, plan, engine=request.param, **options
    ).run(calls)
