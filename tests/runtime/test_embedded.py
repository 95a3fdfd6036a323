"""Ray that starts and ends with a job."""

import os
import signal

import psutil
import pytest

import ambray
from ambray.client.solve import resume
from ambray.io.checkpoint import read_checkpoint
from ambray.runtime.session import ray_session
from benchmarks import faults
from tests.runtime.drill import FAULT_AT, expected_total
from tests.runtime.rig import (
    PATIENCE_S,
    SMALL,
    essence,
    hosts_of,
    know_the_drill,
    living,
    package_with_drill,
    started,
    starts_ray,
    wait_until,
)

pytestmark = starts_ray

ROSA = {"ambulances": 5, "scenarios": 100, "hours": 1000}


@pytest.fixture(scope="module")
def serial_rosa():
    return essence(ambray.solve(SMALL, ambray.RosaSpec(**ROSA), serial=True))


def test_result_is_the_same_for_one_two_and_three_workers(serial_rosa):
    before, environment = psutil.Process().children(recursive=True), dict(os.environ)
    with ray_session(cpus=3):
        for workers in (1, 2, 3):
            result = ambray.solve(SMALL, ambray.RosaSpec(**ROSA), workers=workers)
            assert essence(result) == serial_rosa
            assert result._run.runtime["mode"] == "ray"
        ray_processes = set(psutil.Process().children(recursive=True)) - set(before)

    assert ray_processes and not living(ray_processes)
    assert dict(os.environ) == environment


def test_ctrl_c_within_a_long_step_keeps_the_plan_and_leaves_no_process(tmp_path, monkeypatch):
    struck, package = tmp_path / "struck", package_with_drill(tmp_path / "package")
    command = ("drill", SMALL, "--fault", "hang", "--once", struck, "--workers", 1, "--out", "run")
    with started(*command, cwd=tmp_path, package=package) as job:
        wait_until(struck.exists)
        wait_until(lambda: len(read_checkpoint(tmp_path / "run").snapshot.rows) == FAULT_AT - 1)
        tree = job.children(recursive=True)
        assert hosts_of([job, *tree]) - {"::1"} == {"127.0.0.1"}
        os.killpg(job.pid, signal.SIGINT)
        _, errors = job.communicate(timeout=PATIENCE_S)

    assert job.returncode == 130 and "ambray resume run" in errors and "Traceback" not in errors
    assert not living(tree)
    kept = ambray.load_result(tmp_path / "run")
    assert (kept.status, kept.plan["ambulances"].sum()) == ("interrupted", FAULT_AT - 1)
    know_the_drill(monkeypatch)
    assert resume(tmp_path / "run", serial=True).objective == expected_total(5)


@pytest.mark.parametrize("number", [0, 2], ids=["worker", "every process"])
def test_a_kill_at_a_random_moment_changes_nothing_and_leaves_no_process(number):
    kill = faults.kill(number)
    assert (kill.is_same, kill.left_behind) == (True, 0)


@pytest.mark.parametrize("victim", ["gcs_server", "raylet"])
def test_a_lost_head_node_ends_the_command_and_says_how_to_resume(tmp_path, victim):
    struck, package = tmp_path / "struck", package_with_drill(tmp_path / "package")
    command = ("drill", SMALL, "--fault", "hang", "--once", struck, "--workers", 1, "--out", "run")
    with started(*command, cwd=tmp_path, package=package) as job:
        wait_until(struck.exists)
        wait_until(lambda: read_checkpoint(tmp_path / "run").snapshot.rows)
        tree = job.children(recursive=True)
        next(each for each in living(tree) if each.name() == victim).kill()
        _, errors = job.communicate(timeout=40)

    assert "head node" in errors and "`ambray resume run`" in errors and "Traceback" not in errors
    assert job.returncode == 1 and not living(tree)


def test_ray_ends_with_a_job_that_is_killed_while_it_starts(tmp_path):
    with started("rosa", SMALL, "--ambulances", 5, cwd=tmp_path) as job:
        wait_until(lambda: len(job.children(recursive=True)) >= 3)
        tree = job.children(recursive=True)
    wait_until(lambda: not living(tree))
