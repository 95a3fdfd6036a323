"""Every job that uses workers gives one result: in one process, and stopped and resumed on Ray."""

import pytest

import ambray
from ambray.runtime.session import ray_session
from tests.runtime.rig import SMALL, essence, interrupt, starts_ray

pytestmark = starts_ray

TIERED = SMALL.parent / "tiered"
JOBS = {
    "cover": (SMALL, ambray.CoverSpec(minutes=7, max_moves=2, sweep=True)),
    "plan": (SMALL, ambray.PlanSpec(effort=0.2)),
    "reliability": (SMALL, ambray.ReliabilitySpec(minutes=12, alpha=0.8, width=2)),
    "rosa": (SMALL, ambray.RosaSpec(ambulances=5, scenarios=20)),
    "roster": (SMALL, ambray.RosterSpec(same_every_day=True, effort=0.01, width=2)),
    "spab": (SMALL, ambray.SpabSpec(hours=20)),
    "stap": (SMALL, ambray.StapSpec(hours=20)),
    "tiers": (TIERED, ambray.TiersSpec(fleet="ALS=2,BLS=3", bases=4, rounds=2)),
}


@pytest.fixture(scope="module", autouse=True)
def _ray():
    with ray_session(cpus=2):
        yield


@pytest.mark.parametrize("job", JOBS)
def test_a_run_that_is_resumed_on_ray_ends_as_a_serial_one(job, tmp_path):
    instance, spec = JOBS[job]
    interrupt(instance, spec, tmp_path, after=1)

    resumed = ambray.resume(tmp_path, workers=2)

    assert resumed._run.runtime["workers"] > 0
    assert essence(resumed) == essence(ambray.solve(instance, spec, serial=True))
