"""What users stored with an earlier release still opens. Never rewrite a folder here: add one."""

import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import ambray
from ambray.cli.main import main
from ambray.io.packing import unpack
from ambray.runtime.run_request import RunRequest
from ambray.solvers.deadline import Deadline

FORMATS = sorted(Path(__file__).parent.glob("format-*"))
STOPPED = [run for folder in FORMATS for run in sorted((folder / "stopped").iterdir())]


def name_of(folder):
    return str(folder.relative_to(Path(__file__).parent))


@pytest.mark.parametrize("run", STOPPED, ids=name_of)
def test_every_jobs_checkpoint_gives_back_its_state(run):
    request = RunRequest.read(run)
    method = request.problem.method(Deadline())
    assert (
        method.best_plan(unpack(request.snapshot.state, method.state_type)) == request.snapshot.plan
    )


@pytest.mark.parametrize("stored", FORMATS, ids=name_of)
def test_a_stopped_run_resumes_to_the_plan_of_the_finished_one(stored, tmp_path):
    run = shutil.copytree(stored / "stopped" / "rosa", tmp_path / "run")
    finished = ambray.load_result(stored / "finished")

    resumed = ambray.resume(run, serial=True)

    assert resumed.plan.equals(finished.plan)
    assert resumed.dispatch.equals(finished.dispatch)


@pytest.mark.parametrize("stored", FORMATS, ids=name_of)
def test_a_finished_run_opens_whole(stored):
    result = ambray.load_result(stored / "finished")
    assert result.plan["ambulances"].sum() == 4
    assert result.zones["calls"].sum() == result.metrics["calls"]
    assert len(result.iterations) == result.metrics["iterations"]


@pytest.mark.parametrize("stored", FORMATS, ids=name_of)
def test_a_job_file_and_its_instance_still_run(stored):
    result = CliRunner().invoke(main, ["run", str(stored / "job.toml"), "--serial"])
    assert result.stdout.startswith("With 4 ambulances")


def test_a_fitted_instance_keeps_its_spreads_profiles_roster_and_verdict():
    instance = ambray.load(Path(__file__).parent / "fitted-instance")
    assert (len(instance.weeks), instance.roster.hours) == (2, 2684)
    result = ambray.solve(instance, ambray.SimulateSpec(plan="existing", scenarios=20), serial=True)
    # The mean response of the log that it was fitted to.
    assert result.metrics["simulated_response_s"] == pytest.approx(351, rel=0.03)
    assert "passed its backtest" in result.notes[-1]


def test_a_run_with_every_rule_of_the_control_room_opens_and_repeats():
    folder = Path(__file__).parent / "control-room-run"
    stored = ambray.load_result(folder)
    assert (stored.roster["ambulances"].sum(), len(stored.posting)) == (54, 3)
    assert ambray.load(folder / "instance").zones.outlines[1].startswith("POLYGON")
    spec = ambray.SimulateSpec(plan=stored, scenarios=20)
    again = ambray.solve(folder / "instance", spec, serial=True)
    for name in ("simulated_response_s", "paid_hours", "bay_wait_hours", "diverted_share"):
        assert again.metrics[name] == pytest.approx(stored.metrics[name], rel=0.2)
