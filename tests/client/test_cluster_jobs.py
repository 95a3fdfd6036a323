"""Jobs on `ambray cluster`. Its own Ambray has no drill, so that job's code must travel."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

import ambray
from ambray import AmbrayError, InputError
from ambray.client.solve import resume
from tests.cities import random_city
from tests.runtime.drill import FAULT_AT, DrillSpec, expected_total
from tests.runtime.rig import (
    PATIENCE_S,
    ROOT,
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


@dataclass
class Cluster:
    process: psutil.Process
    env_file: Path
    settings: dict[str, str]
    package: Path  # the analyst's own Ambray

    def start(self, *arguments, cwd):
        return started(*arguments, cwd=cwd, package=self.package, **self.settings)

    def ambray(self, *arguments, cwd, status=0):
        with self.start(*arguments, cwd=cwd) as command:
            printed, errors = command.communicate(timeout=PATIENCE_S)
        assert command.returncode == status, errors
        return printed if status == 0 else errors


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    env_file = folder / "cluster.env"
    with started("cluster", "--nodes", 2, "--cpus", 1, "--env", env_file, cwd=folder) as process:
        assert "ready" in process.stdout.readline()
        lines = env_file.read_text().splitlines()
        settings = dict(line.removeprefix("export ").split("=") for line in lines)
        yield Cluster(process, env_file, settings, package_with_drill(folder / "package"))


@pytest.fixture
def client(cluster, monkeypatch):
    know_the_drill(monkeypatch)
    monkeypatch.setattr(ambray, "__file__", str(cluster.package / "ambray" / "__init__.py"))
    for name, value in cluster.settings.items():
        monkeypatch.setenv(name, value)
    with ambray.connect() as client:
        yield client


def job_file(folder, **keys):
    keys = {"job": "drill", "instance": os.path.relpath(SMALL, folder)} | keys
    (folder / "job.toml").write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items()))
    return folder / "job.toml"


def test_a_job_file_goes_from_submit_to_fetch_and_both_nodes_work(cluster, tmp_path):
    store = (tmp_path / "store").as_uri()
    file = job_file(tmp_path, iterations=20, pause_s=0.02, out=store)
    job_id = cluster.ambray("submit", file, cwd=ROOT / "instances").strip()
    printed = cluster.ambray("fetch", job_id, "--wait", "--out", "run", "--json", cwd=tmp_path)

    result = json.loads(printed)
    assert (result["objective"], len(result["runtime"]["nodes"])) == (expected_total(20), 2)
    assert (tmp_path / "run" / "report.html").exists()
    assert essence(ambray.load_result(store)) == essence(ambray.load_result(tmp_path / "run"))
    assert f"{job_id}  succeeded" in cluster.ambray("status", cwd=tmp_path)
    assert "The drill is over." in cluster.ambray("logs", job_id, cwd=tmp_path)


def test_rosa_gives_the_same_result_on_a_cluster_as_here(client, tmp_path):
    city = random_city(name="$(touch x); `y` 'z", sites=8)
    spec, seen = ambray.RosaSpec(ambulances=4, scenarios=8, hours=200), []
    there = ambray.solve(city, spec, workers=1, out=tmp_path, on_progress=seen.append)

    assert essence(there) == essence(ambray.solve(city, spec, serial=True))
    assert (there._run.runtime["mode"], there._run.instance.name) == ("ray", city.name)
    assert [row["iteration"] for row in seen] == list(there.iterations["iteration"])


def test_ctrl_c_stops_the_clusters_job_and_its_checkpoint_comes_back(cluster, client, tmp_path):
    file = job_file(tmp_path, fault="hang", once=str(tmp_path / "struck"), workers=1)
    with cluster.start("run", file, "--out", "run", cwd=tmp_path) as command:
        wait_until((tmp_path / "struck").exists)
        job = client.job(client.jobs()[-1].id)
        wait_until(lambda: job.progress().get("iteration") == FAULT_AT - 1)
        with pytest.raises(AmbrayError, match="still running"):
            job.fetch(tmp_path / "early")
        command.send_signal(signal.SIGINT)
        assert command.wait(PATIENCE_S) == 130

    assert job.status() == "stopped"
    assert ambray.load_result(tmp_path / "run").status == "interrupted"
    for folder in ("early", "run"):
        assert (tmp_path / folder / "plan.csv").read_text().endswith(f",{FAULT_AT - 1}\n")
    assert resume(tmp_path / "early", serial=True).objective == expected_total(5)
    assert list(resume(tmp_path / "run", workers=1).iterations["iteration"]) == [1, 2, 3, 4, 5]


def test_a_sweep_on_a_cluster_tells_of_a_point_without_a_plan(cluster, client, tmp_path):
    table = client.sweep(random_city(), DrillSpec(), fault=[None, "infeasible"])
    assert list(table["status"]) == ["done", "infeasible"]
    errors = cluster.ambray("fetch", table["job"][1], "--out", "run", cwd=tmp_path, status=3)
    assert errors == "No plan passes the drill.\n"


def test_a_job_file_works_with_a_plain_ray_job_submit(cluster, tmp_path):
    work = package_with_drill(tmp_path / "work")
    ambray.io.instance_folder.save(random_city(), work / "city")
    job_file(work, instance="city", workers=1)
    ray = [Path(sys.executable).with_name("ray"), "job", "submit", "--working-dir", "."]
    printed = subprocess.check_output(
        [*ray, "--", "ambray", "run", "job.toml", "--out", tmp_path / "run"],
        cwd=work,
        env=os.environ | cluster.settings,
        text=True,
    )
    assert "The drill is over." in printed
    [node] = ambray.load_result(tmp_path / "run")._run.runtime["nodes"]
    assert any(f"--node_id={node}" in each.cmdline() for each in living(tree_of(cluster)))


def test_a_wrong_token_and_an_unknown_id_are_bad_input(cluster, client):
    with pytest.raises(InputError, match="refused the token") as raised:
        ambray.connect(token="not-the-token")
    assert "not-the-token" not in str(raised.value)
    with pytest.raises(InputError, match="asks for a token"):
        ambray.connect(token="")
    for job_id in ("rosa-0123456789", "../version", "a; touch b"):
        with pytest.raises(InputError, match="There is no job"):
            client.job(job_id)


def tree_of(cluster):
    return cluster.process.children(recursive=True)


# Last, because it reads what the other tests' jobs have left, and then ends the cluster.
def test_the_cluster_keeps_to_itself_and_its_end_leaves_only_a_run_to_resume(
    cluster, client, tmp_path, monkeypatch
):
    token, tree = cluster.settings["RAY_AUTH_TOKEN"], living(tree_of(cluster))
    assert cluster.env_file.stat().st_mode & 0o777 == 0o600
    assert hosts_of(tree) - {"::1"} == {"127.0.0.1"}
    assert not any(token in " ".join(each.as_dict(["cmdline"])["cmdline"] or []) for each in tree)
    folder = Path(tree[0].environ()["HOME"])
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert files and [path for path in files if token.encode() in path.read_bytes()] == []

    def end_the_cluster(row):
        if cluster.process.poll() is None:
            cluster.process.send_signal(signal.SIGINT)
        cluster.process.wait(PATIENCE_S)

    monkeypatch.setattr("ambray.client.job.PATIENCE_S", 1)
    spec, out = DrillSpec(fault="hang", once=str(tmp_path / "struck")), tmp_path / "run"
    with pytest.raises(AmbrayError, match=r"(?s)head node.*ambray resume .*run` goes on"):
        ambray.solve(SMALL, spec, workers=1, out=out, on_progress=end_the_cluster)
    (tmp_path / "struck").touch()
    steps = []
    assert resume(out, serial=True, on_progress=steps.append).objective == expected_total(5)
    assert len(steps) < 5
    assert cluster.process.wait(PATIENCE_S) == 130
    assert not (living(tree) or folder.exists() or cluster.env_file.exists())
