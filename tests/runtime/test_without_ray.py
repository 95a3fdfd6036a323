"""Windows, an Intel Mac and an unfit Ray: jobs run in one process, and say so."""

import json
import os
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from packaging.requirements import Requirement

import ambray
from ambray.cli.main import main
from ambray.runtime import ray_support
from tests.cities import random_city
from tests.runtime.drill import DrillSpec, expected_total
from tests.runtime.rig import ROOT, SMALL, know_the_drill, starts_ray

pytestmark = starts_ray  # it starts none, and no other test's may be running

# The libraries load first, since each has its own code for Windows.
AS_ON_WINDOWS = """
import os, signal, sys, types
import ambray.cli.main, ambray.client.solve, ambray.report.page
import ambray.runtime.ray_support as support
for name in ("SIGHUP", "SIGKILL", "SIGALRM", "SIGUSR1"):
    delattr(signal, name)
for name in ("fork", "killpg", "setsid", "wait", "sched_getaffinity"):
    delattr(os, name)
sys.modules["ray"] = sys.modules["resource"] = None
support.sys = types.SimpleNamespace(platform="win32")
ambray.cli.main.main()
"""


def test_a_command_needs_neither_ray_nor_unix_nor_utf_8(tmp_path):
    job = ["rosa", SMALL, "--ambulances", "5", "--scenarios", "5", "--out", tmp_path / "run"]
    printed = subprocess.check_output(
        [sys.executable, "-c", AS_ON_WINDOWS, *job],
        cwd=ROOT,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert b"The job ran in one process, because on this system" in printed
    assert (
        json.loads((tmp_path / "run" / "result.json").read_bytes())["runtime"]["mode"] == "serial"
    )


@pytest.mark.parametrize(("version", "why"), [(None, "not installed"), ("2.49.2", "2.49.2 is")])
def test_a_client_works_without_a_fit_ray(monkeypatch, tmp_path, version, why):
    monkeypatch.setattr(ray_support, "ray_version", lambda: version)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    know_the_drill(monkeypatch)
    with ambray.connect() as client:
        result = client.submit(random_city(), DrillSpec()).result()
    assert result.objective == expected_total(5) and why in result.notes[-1]


def test_a_local_cluster_is_refused_on_windows(monkeypatch, tmp_path):
    monkeypatch.setattr(ray_support, "sys", SimpleNamespace(platform="win32"))
    ended = CliRunner().invoke(main, ["cluster", "--env", str(tmp_path / "cluster.env")])
    assert ended.exit_code == 2 and "No cluster can run on this machine" in ended.output


@pytest.mark.parametrize(
    ("system", "machine", "has_ray"),
    [
        ("linux", "x86_64", True),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", False),
        ("win32", "AMD64", False),
    ],
)
def test_ray_is_required_only_where_it_can_be_embedded(system, machine, has_ray):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    [ray] = (each for each in map(Requirement, project["dependencies"]) if each.name == "ray")
    assert ray.specifier == ray_support.RAY_VERSIONS
    assert ray.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_ray
