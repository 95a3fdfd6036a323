"""What the tests of the runtime and of the client share."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import ambray
from ambray.runtime import run_request
from tests.runtime.drill import DrillSpec

ROOT = Path(__file__).resolve().parents[2]
SMALL = ROOT / "instances" / "small"
PATIENCE_S = 120  # only a test that has hung waits this long
_NOT_INHERITED = ("AMBRAY_ADDRESS", "RAY_AUTH_MODE")

starts_ray = pytest.mark.xdist_group("ray")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def know_the_drill(monkeypatch):
    """Let this process read a checkpoint of the drill, which is not among the jobs."""
    others = run_request.spec_type
    monkeypatch.setattr(
        run_request, "spec_type", lambda job: DrillSpec if job == "drill" else others(job)
    )


def package_with_drill(folder):
    """Copy the package into `folder`, with the drill added as a new job would be."""
    shutil.copytree(
        Path(ambray.__file__).parent,
        folder / "ambray",
        ignore=shutil.ignore_patterns("*.nbc"),
    )
    with (folder / "ambray" / "methods" / "catalog.py").open("a") as catalog:
        catalog.write("from tests.runtime.drill import DrillSpec\n_SPECS += (DrillSpec,)\n")
    return folder


@contextmanager
def started(*arguments, cwd, package=ROOT, **environment):
    """The ambray command as a terminal would start it. Whatever is left of it is ended."""
    path = os.pathsep.join(filter(None, [str(package), str(ROOT), os.environ.get("PYTHONPATH")]))
    inherited = {name: text for name, text in os.environ.items() if name not in _NOT_INHERITED}
    with psutil.Popen(
        [sys.executable, "-m", "ambray", *map(str, arguments)],
        cwd=cwd,
        env=inherited | {"PYTHONPATH": path} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def living(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return list(filter(is_alive, processes))


def hosts_of(processes):
    """Every address on which some processes listen, or to which they are connected."""
    hosts = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            for connection in process.net_connections():
                hosts |= {end.ip for end in (connection.laddr, connection.raddr) if end}
    return {host.removeprefix("::ffff:") for host in hosts}


def interrupt(instance, spec, out, after=2):
    """Leave in `out` a run that was stopped after so many iterations."""

    def on_progress(row):
        if row["iteration"] == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match="ambray resume"):
        ambray.solve(instance, spec, out=out, serial=True, on_progress=on_progress)


def essence(result):
    """All of a result that must not depend on where it was computed, or on any fault."""
    tables = result.tables | {"plan": result.plan, "dispatch": result.dispatch}
    tables["iterations"] = result.iterations.drop(columns="seconds")
    as_text = {name: table.to_json(double_precision=15) for name, table in tables.items()}
    return result.status, result.objective, result.bound, result.metrics, as_text
