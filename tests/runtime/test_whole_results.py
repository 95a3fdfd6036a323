"""A folder or URI opens as its old result or its new one, whatever fails, and has one writer."""

import errno
import itertools
import json
import math
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pytest
from click.testing import CliRunner

import ambray
from ambray import InputError
from ambray.cli.main import main
from ambray.client.result import Result
from ambray.client.solve import resume, solve
from ambray.io.instance_folder import fingerprint
from ambray.runtime import run_lock, stores
from ambray.runtime.execution import RunOptions
from ambray.runtime.run_request import RunRequest
from ambray.runtime.storage import writing_to
from ambray.runtime.submission import Submission
from ambray.runtime.token import seal, unseal
from tests.cities import random_city
from tests.runtime.drill import DrillSpec, expected_total
from tests.runtime.rig import ROOT, SMALL, know_the_drill
from tests.runtime.s3 import KEY, S3, SECRET

CITY, NEW = random_city(zones=3, sites=3), DrillSpec(iterations=2)


@pytest.fixture(autouse=True)
def _quick(monkeypatch, tmp_path):
    def add_report(run, folder):
        (folder / "report.html").write_text(str(run.outcome.objective))

    monkeypatch.setattr("ambray.runtime.run_writer.add_report", add_report)
    monkeypatch.setattr(os, "fsync", lambda file: None)
    monkeypatch.setattr(run_lock, "RENEW_S", 0.2)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    know_the_drill(monkeypatch)


@pytest.fixture(scope="module")
def s3():
    with closing(S3()) as server:
        yield server


@pytest.fixture(scope="module")
def old():
    """Unlike the new result in its instance, its plan and its tables."""
    run = solve(random_city(zones=2, sites=2, hospitals=2), DrillSpec(), serial=True)._run
    tables = {"moves": pa.table({"site": ["S0"]})}
    return Result(replace(run, outcome=replace(run.outcome, tables=tables)))


@pytest.fixture(scope="module")
def new():
    return solve(CITY, NEW, serial=True)


def facts(result):
    run = result._run
    plan = run.outcome.plan and run.outcome.plan.ambulances.tolist()
    return result.objective, plan, list(run.outcome.tables), fingerprint(run.instance), result.notes


def kept_elsewhere(error):
    return ambray.load_result(re.search(r"kept on this machine, in (.+)$", str(error))[1])


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


@pytest.mark.parametrize("failures", [1, math.inf], ids=["once", "for good"])
def test_each_write_of_a_run_fails_in_turn(tmp_path, monkeypatch, old, new, failures):
    first, out, seen = tmp_path / "first", tmp_path / "run", set()
    old.save(first)
    (first / "mine.txt").write_text("mine")
    solve(CITY, NEW, out=tmp_path / "clean", serial=True)
    clean = files_in(tmp_path / "clean") | {"mine.txt"}

    for failing in itertools.count():
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(first, out)
        writes, steps = itertools.count(), []

        def faulty(change, failing=failing, writes=writes):
            def attempt(path, *others, **options):
                counts = Path(path).is_relative_to(out) and Path(path).exists()
                if counts and 0 <= next(writes) - failing < failures:
                    raise OSError(errno.ENOSPC, "full")
                return change(path, *others, **options)

            return attempt

        with monkeypatch.context() as disk:
            disk.setattr(os, "replace", faulty(os.replace))
            disk.setattr(os, "unlink", faulty(os.unlink))
            try:
                solve(CITY, NEW, out=out, serial=True, on_progress=steps.append)
                error = None
            except InputError as raised:
                error = raised

        opened = ambray.load_result(out)
        assert facts(opened) in ([facts(old), facts(new)] if error else [facts(new)])
        seen.add(opened.objective)
        if error:
            assert "Free some space" in str(error)
            assert not steps or facts(kept_elsewhere(error)) == facts(new)
        if (out / "result.json").exists():  # as other programs see it
            plain = json.loads((out / "result.json").read_text())
            assert (out / "report.html").read_text() == str(plain["objective"])
            assert (out / "moves.csv").exists() == bool(plain["tables"])
        if steps and failures == math.inf:
            assert facts(resume(out, serial=True)) == facts(new)
            assert files_in(out) >= clean and not (out / "moves.csv").exists()
        if next(writes) <= failing:
            break
    assert seen == {old.objective, new.objective} and files_in(out) == clean


def test_a_store_that_fails_midway_keeps_a_whole_result_and_this_machine_the_new(s3, old, new):
    uri, seen = s3.uri("runs/midway"), set()
    for writes in itertools.count(10, 25):
        old.save(uri)
        s3.writes_left = writes
        try:
            new.save(uri)
            break
        except InputError as error:
            assert SECRET not in str(error) and facts(kept_elsewhere(error)) == facts(new)
        finally:
            s3.writes_left = math.inf
        opened = ambray.load_result(uri)
        assert facts(opened) in (facts(old), facts(new))
        seen.add(opened.objective)
    assert facts(ambray.load_result(uri)) == facts(new) and len(seen) == 2


def test_a_run_outlasts_a_store_that_fails_for_a_while(s3, caplog, new):
    def on_progress(row):
        s3.writes_left = 0 if row["iteration"] == 1 else math.inf

    solve(CITY, NEW, out=s3.uri("runs/outage"), serial=True, on_progress=on_progress)
    assert facts(ambray.load_result(s3.uri("runs/outage"))) == facts(new)
    assert "The job goes on" in caplog.text and SECRET not in caplog.text


def test_a_killed_run_beside_an_earlier_result_is_the_one_that_resumes(tmp_path, old):
    old.save(tmp_path / "run")
    with pytest.raises(SystemExit):
        solve(
            CITY, DrillSpec(iterations=3), out=tmp_path / "run", serial=True, on_progress=sys.exit
        )
    assert facts(ambray.load_result(tmp_path / "run")) == facts(old)
    assert resume(tmp_path / "run", serial=True).objective == expected_total(3)
    assert not (tmp_path / "run" / "unfinished-run").exists()


@pytest.mark.parametrize(
    ("path", "key", "cure"),
    [("absent/run", KEY, "Create the bucket"), ("runs/a", "WRONG", "credentials")],
)
def test_a_store_that_cannot_be_used_is_refused_before_any_work(s3, path, key, cure):
    with pytest.raises(InputError, match=f"s3://{path}.*{cure}") as raised:
        solve(CITY, NEW, out=s3.uri(path, key), serial=True, on_progress=pytest.fail)
    assert SECRET not in str(raised.value)


def test_a_full_disk_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "LEAST_FREE_BYTES", math.inf)
    with pytest.raises(InputError, match=r"disk is full.*Free some space"):
        solve(CITY, NEW, out=tmp_path / "run", serial=True, on_progress=pytest.fail)


@pytest.mark.parametrize("where", ["folder", "uri"])
def test_a_second_run_is_refused_and_names_the_first_until_that_is_killed(tmp_path, s3, where):
    out = str(tmp_path / "run") if where == "folder" else s3.uri("runs/busy")
    holder = (
        "import sys; from ambray.runtime import run_lock, run_place; run_lock.RENEW_S = 0.05\n"
        "with run_place.RunPlace.held(sys.argv[1], 'ambray plan first'): input('held\\n')"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder, out], cwd=ROOT, **pipes) as first:
        first.stdout.readline()
        second = CliRunner().invoke(main, ["rosa", str(SMALL), "--ambulances", "2", "--out", out])
        first.kill()
    assert second.exit_code == 2
    assert f"in use by `ambray plan first` (process {first.pid} " in second.output
    assert solve(CITY, NEW, out=out, serial=True).status == "done"


def test_a_lease_that_another_machine_no_longer_renews_blocks_nobody(s3):
    dead = run_lock.Holder("ambray plan", "elsewhere", os.getpid(), "yesterday")
    stores.open_store(s3.uri("runs/dead")).write(".ambray-run", dead.signature)
    with writing_to(s3.uri("runs/dead"), "ambray rosa"):
        assert b"ambray rosa" in stores.open_store(s3.uri("runs/dead")).read(".ambray-run")


def test_no_command_prints_a_key_and_no_file_holds_one(s3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    uri = s3.uri("runs/quiet")
    job = ["hypercube", str(SMALL), "existing", "--approximate", "--serial"]
    commands = {
        (*job, "--out", uri): 0,
        ("resume", uri): 0,
        ("report", uri): 0,
        ("resume", s3.uri("runs/none")): 2,
        (*job, "--out", uri.replace(SECRET, f"{SECRET}/ x")): 2,
        (*job, uri): 2,
    }
    for command, status in commands.items():
        ended = CliRunner().invoke(main, command)
        assert (ended.exit_code, SECRET in ended.output) == (status, False), ended.output
    store = stores.open_store(uri)
    assert not any(SECRET.encode() in store.read(name) for name in store.names(""))


def test_a_submitted_job_gets_its_key_and_its_files_do_not_hold_it(tmp_path, monkeypatch):
    submission = Submission(RunOptions(), f"s3://{KEY}:{SECRET}@runs/a")
    submission.save(tmp_path, RunRequest.new(CITY, NEW), "token")
    stored = (tmp_path / "request.json").read_text()
    assert SECRET not in stored and SECRET.encode().hex() not in stored

    monkeypatch.setenv("RAY_AUTH_TOKEN", "token")
    assert Submission.read(tmp_path) == submission
    monkeypatch.setenv("RAY_AUTH_TOKEN", "another")
    assert Submission.read(tmp_path).out == "s3://runs/a"


def test_a_sealed_uri_that_was_changed_on_the_way_is_not_used():
    sealed = seal("s3://key:secret@runs/a", "token")
    for at in range(0, len(sealed) - 4, 7):
        changed = sealed[:at] + ("A" if sealed[at] != "A" else "B") + sealed[at + 1 :]
        assert unseal(changed, "token") is None
