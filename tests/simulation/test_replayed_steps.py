"""A replay keeps what was logged. The zone is 100 s from the site and 300 s from the hospital."""

import pandas as pd
import pytest

import ambray
from ambray.model.plan import Plan
from tests.running import outcome_of

CITY = ambray.Instance.from_frames(
    zones={"id": ["A"], "x": [1000], "y": [0], "calls_per_hour": [1]},
    sites={"id": ["S"], "x": [0], "y": [0]},
    hospitals={"id": ["H"], "x": [4000], "y": [0]},
    travel={"speed_kmh": 36},
    response={"handling_s": 50},
    dispatch={"overflow": "queue"},
    mission={"transport_share": 0.5, "handover_minutes": 10},
    hospital=[{"id": "H", "handover_minutes": 25}],
)
STEPS = ["received", "dispatched", "on_scene", "transport", "at_hospital", "available"]


def replayed(rows, ambulances=1, **options):
    """Each row has the minutes of its steps from one midnight."""
    minutes = pd.DataFrame(rows, columns=STEPS, dtype=float)
    log = minutes.apply(lambda step: pd.Timestamp("2024-03-05") + pd.to_timedelta(step, "min"))
    spec = ambray.SimulateSpec(
        plan=Plan.of([ambulances]), replay=log.assign(zone="A", unit="U"), records=True, **options
    )
    return outcome_of(CITY, spec).tables["calls"].to_pydict()


@pytest.mark.parametrize("extra", [0, 7])
def test_each_call_keeps_its_handling_its_transport_and_its_time_at_hospital(extra):
    rows = [[60, 63, 70, 80, 92, 130], [300, 301, 310, None, None, 325]]
    calls = replayed(rows, extra_handover_minutes=extra)
    assert calls["response_s"] == pytest.approx([180 + 100, 60 + 100])
    assert calls["transported"] == [True, False]
    assert calls["busy_s"] == pytest.approx([100 + 60 * (60 + extra), 100 + 60 * 15])


def test_a_logged_wait_for_the_unit_is_not_kept_as_handling():
    rows = [[60, 61, 70, None, None, 100], [80, 100, 105, None, None, 120]]
    calls = replayed([*rows, [300, 301, 310, None, None, 325]], ambulances=2)
    assert calls["response_s"] == pytest.approx([60 + 100, 50 + 100, 60 + 100])
