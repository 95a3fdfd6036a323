import pytest

import ambray
from ambray.model.plan import Plan
from tests.running import outcome_of

SEEN = {"calls": 900, "error_points": 2.5, "long_drive_s": 400, "mean_response_s": 160}


def simulated(ambulances, **backtest):
    """Two zones 600 s apart, each 100 s from its own site."""
    city = ambray.Instance.from_frames(
        zones={"id": ["A", "B"], "x": [0, 6000], "y": [0, 0], "calls_per_hour": [1, 1]},
        sites={"id": ["S", "T"], "x": [1000, 5000], "y": [0, 0]},
        travel={"speed_kmh": 36},
        service={"minutes": 10},
        backtest=backtest or None,
    )
    return outcome_of(city, ambray.SimulateSpec(plan=Plan.of(ambulances), scenarios=2, hours=100))


def test_a_model_that_passed_says_how_well_and_leaves_the_headline_alone():
    tested, untested = simulated([1, 1], verdict="passed", **SEEN), simulated([1, 1])
    assert "900 later calls reached in time to within 2.5 points" in tested.notes[-1]
    assert untested.notes[-1] == "The model was never tested on real calls."
    assert tested.headline == untested.headline


@pytest.mark.parametrize(
    ("ambulances", "changes", "warning"),
    [
        ([1, 1], {"verdict": "failed"}, "The model failed its backtest"),
        ([2, 0], {}, "far outside what the log showed: 50% of calls are over 7 min from any base"),
        ([1, 1], {"mean_response_s": 60}, "and the log's 1.0"),
    ],
)
def test_the_headline_warns_where_the_model_cannot_be_trusted(ambulances, changes, warning):
    assert warning in simulated(ambulances, **{"verdict": "passed"} | SEEN | changes).headline
