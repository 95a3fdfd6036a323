"""The loop, its checkpoints and its run folder, in one process."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from dataclasses import make_dataclass

import pandas as pd
import pytest

import ambray
from ambray import InfeasibleError, InputError
from ambray.client.solve import resume, solve
from ambray.io.checkpoint import read_checkpoint
from ambray.runtime.run_request import RunRequest
from ambray.runtime.run_writer import RunWriter
from ambray.runtime.storage import Destination
from tests.cities import random_city
from tests.runtime.drill import FAULT_AT, Drill, DrillSpec, expected_total
from tests.runtime.rig import (
    PATIENCE_S,
    ROOT,
    SMALL,
    essence,
    interrupt,
    know_the_drill,
    package_with_drill,
    started,
    wait_until,
)

CITY = random_city()


@pytest.fixture(autouse=True)
def _drill(monkeypatch):
    know_the_drill(monkeypatch)


def test_each_iteration_is_reported_once_its_checkpoint_and_plan_are_on_disk(tmp_path):
    seen = []

    def on_progress(row):
        saved = read_checkpoint(tmp_path).snapshot
        plan = (tmp_path / "plan.csv").read_text().split()[1]
        seen.append((row["iteration"], row["objective"], len(saved.rows), plan))

    result = solve(
        CITY, DrillSpec(iterations=3), out=tmp_path, serial=True, on_progress=on_progress
    )
    assert seen == [(n, expected_total(n), n, f"S0,{n}") for n in (1, 2, 3)]
    assert list(result.iterations["objective"]) == [15, 45, 90]


def test_a_saved_result_reads_back_the_same(tmp_path):
    result = solve(CITY, DrillSpec(), serial=True)
    result.save(tmp_path)
    back = ambray.load_result(tmp_path)
    assert essence(back) == essence(result)
    assert back.plan.to_dict("records") == [{"site": "S0", "ambulances": 5}]
    assert repr(back) == "<Result of drill, done: The drill is over.>"
    assert "The drill is over." in (tmp_path / "report.html").read_text()


def test_a_time_limit_ends_a_loop_that_would_go_on():
    result = solve(CITY, DrillSpec(iterations=10**9, time_limit=0.2), serial=True)
    assert result.objective == expected_total(len(result.iterations))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_within_a_long_step_keeps_the_best_plan(tmp_path, number):
    struck, out = tmp_path / "struck", tmp_path / "run"
    spec, earlier = DrillSpec(fault="hang", once=str(struck)), signal.getsignal(number)
    sender = threading.Thread(
        target=lambda: wait_until(struck.exists) and os.kill(os.getpid(), number)
    )
    sender.start()
    with pytest.raises(KeyboardInterrupt):
        solve(CITY, spec, out=out, serial=True)

    kept = ambray.load_result(out)
    assert (kept.status, kept.plan["ambulances"].sum()) == ("interrupted", FAULT_AT - 1)
    assert signal.getsignal(number) == earlier


def test_a_hang_up_is_ignored_under_nohup():
    earlier = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        hang_up = lambda row: signal.raise_signal(signal.SIGHUP)  # noqa: E731
        assert solve(CITY, DrillSpec(), serial=True, on_progress=hang_up).status == "done"
    finally:
        signal.signal(signal.SIGHUP, earlier)


def test_a_hang_up_within_a_compiled_call_saves_and_exits_without_waiting_for_it(tmp_path):
    struck, package = tmp_path / "struck", package_with_drill(tmp_path / "package")
    command = ("drill", SMALL, "--fault", "spin", "--once", struck, "--serial", "--out", "run")
    with started(*command, cwd=tmp_path, package=package) as job:
        wait_until(struck.exists)
        job.stdout.close()
        job.stderr.close()
        job.send_signal(signal.SIGHUP)
        assert job.wait(PATIENCE_S) == 130

    kept = ambray.load_result(tmp_path / "run")
    assert (kept.status, kept.plan["ambulances"].sum()) == ("interrupted", FAULT_AT - 1)


def test_compiling_is_not_charged_to_the_time_limit(monkeypatch):
    monkeypatch.setattr("tests.runtime.drill.COMPILE_S", 1.0)
    result = solve(CITY, DrillSpec(fault="compile", time_limit=1), serial=True)
    assert len(result.iterations) == 5 and result._run.runtime["compile_s"] >= 1


def test_a_width_that_the_job_cannot_use_is_cut_with_a_note():
    assert not any("width" in note for note in solve(CITY, DrillSpec(width=6), serial=True).notes)
    notes = solve(CITY, DrillSpec(width=7), serial=True).notes
    assert "--width 7 was cut to 6, the most that this job can use here." in notes


@pytest.mark.parametrize("width", [0, 1025, 1.5])
def test_a_width_out_of_range_is_refused(width):
    with pytest.raises(InputError, match=f"--width is {width}"):
        DrillSpec(width=width)


def test_the_critical_path_has_only_the_longest_task_of_each_round():
    runtime = solve(CITY, DrillSpec(burn_s=0.005), serial=True)._run.runtime
    # In each of five rounds, the tasks take 0, 1, 2, 3, 4 and 5 units.
    assert runtime["work_s"] == pytest.approx(5 * 15 * 0.005, rel=0.2)
    assert runtime["critical_path_s"] == pytest.approx(5 * 5 * 0.005, rel=0.2)


@pytest.mark.parametrize("after", [1, 4, 5])
def test_a_resumed_run_ends_as_an_undisturbed_one(tmp_path, after):
    interrupt(CITY, DrillSpec(), tmp_path, after)
    steps = []
    resumed = resume(tmp_path, serial=True, on_progress=lambda row: steps.append(row["iteration"]))

    assert steps == list(range(after + 1, 6))
    assert essence(resumed) == essence(solve(CITY, DrillSpec(), serial=True))
    assert resumed.iterations["seconds"].is_monotonic_increasing
    assert essence(ambray.load_result(tmp_path)) == essence(resumed)


def test_resuming_a_finished_run_changes_nothing(tmp_path):
    solve(CITY, DrillSpec(), out=tmp_path, serial=True)
    before = (tmp_path / "result.json").read_text()
    assert resume(tmp_path, serial=True).objective == expected_total(5)
    assert (tmp_path / "result.json").read_text() == before


def test_a_resume_against_an_edited_instance_needs_consent(tmp_path):
    city = shutil.copytree(SMALL, tmp_path / "city")
    interrupt(city, DrillSpec(), tmp_path / "run")
    ambray.io.instance_folder.save(ambray.load(city).with_demand(2), city)

    with pytest.raises(InputError, match=r"has changed .* --old-instance"):
        resume(tmp_path / "run", serial=True)
    assert resume(tmp_path / "run", serial=True, old_instance=True).status == "done"


def test_a_run_whose_own_copy_of_the_instance_was_edited_is_refused(tmp_path):
    interrupt(CITY, DrillSpec(), tmp_path)
    ambray.io.instance_folder.save(CITY.with_demand(2), tmp_path / "instance")
    with pytest.raises(InputError, match="has changed"):
        resume(tmp_path, serial=True, old_instance=True)


def test_a_run_goes_on_elsewhere_without_the_original_instance(tmp_path):
    interrupt(shutil.copytree(SMALL, tmp_path / "city"), DrillSpec(), tmp_path / "run")
    shutil.rmtree(tmp_path / "city")
    assert resume((tmp_path / "run").rename(tmp_path / "moved"), serial=True).status == "done"


def test_a_checkpoint_holds_a_plan_that_was_given_as_a_dataframe(tmp_path):
    plan = pd.DataFrame({"site": ["S1", "S3"], "ambulances": [2, 3]})
    spec = ambray.SimulateSpec(plan=plan, scenarios=2, hours=100)
    RunWriter(RunRequest.new(CITY, spec), Destination(tmp_path))
    assert essence(resume(tmp_path, serial=True)) == essence(solve(CITY, spec, serial=True))


def test_a_checkpoint_of_a_method_whose_state_has_changed_is_refused(tmp_path, monkeypatch):
    interrupt(CITY, DrillSpec(), tmp_path)
    monkeypatch.setattr(Drill, "state_type", make_dataclass("Renamed", ["step", "sums"]))
    with pytest.raises(InputError, match="another version of the job drill"):
        resume(tmp_path, serial=True)


def test_a_job_that_fails_before_its_first_plan_leaves_an_earlier_result(tmp_path, monkeypatch):
    solve(CITY, DrillSpec(), out=tmp_path, serial=True)
    monkeypatch.setattr("tests.runtime.drill.FAULT_AT", 1)
    with pytest.raises(InfeasibleError):
        solve(CITY, DrillSpec(fault="infeasible"), out=tmp_path, serial=True)
    assert json.loads((tmp_path / "result.json").read_text())["objective"] == expected_total(5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "at least 1"),
        ({"workers": 2, "serial": True}, "one process"),
        ({"out": SMALL}, "something other than an Ambray run"),
        ({"out": "nowhere://bucket/run"}, "Cannot use nowhere://bucket/run"),
    ],
)
def test_bad_options_are_refused_before_ray_starts(monkeypatch, options, message):
    monkeypatch.setattr("ambray.runtime.execution.ray_session", pytest.fail)
    with pytest.raises(InputError, match=message):
        solve(CITY, DrillSpec(), **options)


def test_a_job_that_wants_no_workers_does_not_even_import_ray():
    script = (
        "import sys, ambray; from tests.runtime.drill import *; Drill.wants_workers = False; "
        f"print(ambray.solve({str(SMALL)!r}, DrillSpec()).objective, 'ray' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert printed.split() == ["225.0", "False"]
