"""What Ray costs, and jobs on a local cluster from submit to fetch.

python -m benchmarks.cluster [coordination] [long-job] [many-jobs]
"""

import json
import os
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import ray
import tomli_w

import ambray
from ambray.model.instance import Instance
from ambray.model.outcome import Run
from ambray.runtime.session import ray_session
from ambray.runtime.stats import RayStats
from ambray.runtime.worker_pool import WorkerPool
from benchmarks.harness import ROOT, data, run_cases, scratch, table, timed, warm_up

WORKERS = (1, 2, 4, 8)
LONG_SCENARIOS = 5000
PROJECTED = (100, 1000)
EMPTY_ROUNDS = 200
SPAB_LIMITS_S = (100, 600)
JOBS_AT_ONCE = 10


def coordination() -> None:
    """ROSA's traffic against the number of workers, and what that implies for many."""
    city, spec = ambray.load(data("instances/montreal")), ambray.RosaSpec(ambulances=60)
    warm_up("rosa")
    runs, empty_s = [], []
    with ray_session(cpus=max(WORKERS)):
        for workers in WORKERS:
            runs.append(ambray.solve(city, spec, workers=workers)._run)
            each_bytes = _per_round(runs[0].runtime, "broadcast_bytes")
            empty_s.append(_empty_round_s(city, workers, int(each_bytes)))
        longer = ambray.RosaSpec(ambulances=60, scenarios=LONG_SCENARIOS)
        long_run = ambray.solve(city, longer, workers=2)._run

    table(
        "Coordination of ROSA on montreal, 60 ambulances, in each round of broadcast and gather",
        ["Scenarios", "Workers", "Run, s", "Sent, kB", "Gathered, kB", "Coordination, ms", "Share"],
        map(_traffic, [*runs, long_run]),
    )
    table(
        "A round whose tasks do nothing",
        ["Workers", *map(str, WORKERS)],
        [["Median, ms", *(f"{seconds * 1e3:.1f}" for seconds in empty_s)]],
    )

    sent = np.polyfit(WORKERS, [_per_round(run.runtime, "broadcast_bytes") for run in runs], 1)
    each_s = np.polyfit(WORKERS, empty_s, 1)[0]
    fixed_s = _per_round(runs[0].runtime, "coordination_s") - each_s
    rows = []
    for cores in PROJECTED:
        round_s = fixed_s + each_s * cores
        # Coordination is a twentieth of a round in which each core works 19 times as long.
        work_s = 19 * round_s * cores
        rows.append(
            [cores, f"{np.polyval(sent, cores) / 1e6:.1f}", f"{round_s:.2f}", f"{work_s:,.0f}"]
        )
    table(
        "A projection from those tables, not a measurement",
        ["Cores", "Sent, MB", "Coordination, s", "CPU seconds a round needs for that to be 5%"],
        rows,
    )


def long_job() -> None:
    spab = {"job": "spab", "instance": str(data("instances/netherlands")), "hours": 1000}
    for limit_s in SPAB_LIMITS_S:
        title = f"SPAB on netherlands, 1000 hours, limit {limit_s} s"
        _on_two_nodes(title, [spab | {"time_limit": limit_s}])


def many_jobs() -> None:
    rosa = {"job": "rosa", "instance": str(ROOT / "instances/small")}
    fleets = [rosa | {"ambulances": 4 + more} for more in range(JOBS_AT_ONCE)]
    _on_two_nodes(f"{JOBS_AT_ONCE} ROSA jobs on small, submitted at once", fleets)


def _on_two_nodes(title: str, jobs: list[dict]) -> None:
    with scratch() as folder, _cluster(Path(folder)):
        table(
            f"{title}: from submit to fetch on two local nodes of one CPU",
            ["Fetched", "Seconds", "Of which at work", "Busy by node, s", "Coordination"],
            [_submit_and_fetch(jobs, Path(folder))],
        )


def _traffic(run: Run) -> list[str]:
    return [
        f"{run.spec['scenarios']:,}",
        run.runtime["workers"],
        f"{run.seconds:.1f}",
        f"{_per_round(run.runtime, 'broadcast_bytes') / 1e3:,.0f}",
        f"{_per_round(run.runtime, 'gathered_bytes') / 1e3:,.0f}",
        f"{_per_round(run.runtime, 'coordination_s') * 1e3:.0f}",
        f"{run.runtime['coordination_s'] / run.seconds:.1%}",
    ]


def _per_round(stats: dict, name: str) -> float:
    return stats[name] / stats["rounds"]


def _empty_round_s(city: Instance, workers: int, broadcast_bytes: int) -> float:
    """The median time of a round whose tasks do nothing."""
    pool = WorkerPool(city, ambray.RosaSpec(ambulances=1), workers, workers, RayStats())
    while pool.count < workers:
        pool.wait_until_ready()

    def one_round() -> None:
        pool.map(lambda local, shared, item: item, bytes(broadcast_bytes), range(workers))

    seconds = statistics.median(timed(one_round)[1] for _ in range(EMPTY_ROUNDS))
    for worker in pool._ready:
        ray.kill(worker)
    return seconds


def _submit_and_fetch(jobs: list[dict], folder: Path) -> list[str]:
    def submit(number: int) -> str:
        (file := folder / f"job-{number}.toml").write_text(tomli_w.dumps(jobs[number]))
        return _command("submit", file).strip()

    started = time.perf_counter()
    with ThreadPoolExecutor(len(jobs)) as at_once:
        ids = list(at_once.map(submit, range(len(jobs))))
    fetches = (_command("fetch", each, "--wait", "--json", "--out", folder / each) for each in ids)
    results = list(map(json.loads, fetches))
    seconds = time.perf_counter() - started

    busy_s: dict[str, float] = {}
    for result in results:
        for node, work in result["runtime"]["nodes"].items():
            busy_s[node] = busy_s.get(node, 0) + work["busy_s"]
    at_work_s = sum(result["seconds"] for result in results)
    coordination_s = sum(result["runtime"]["coordination_s"] for result in results)
    return [
        f"{len(results)} of {len(jobs)}",
        f"{seconds:.0f}",
        f"{at_work_s:.0f}",
        " and ".join(f"{each:.0f}" for each in busy_s.values()),
        f"{coordination_s / at_work_s:.1%}",
    ]


def _command(*arguments: object) -> str:
    return subprocess.check_output(
        [sys.executable, "-m", "ambray", *map(str, arguments)], text=True
    )


@contextmanager
def _cluster(folder: Path) -> Iterator[None]:
    """Run `ambray cluster`, and point this process's commands at it."""
    env_file, earlier = folder / "cluster.env", dict(os.environ)
    command = [sys.executable, "-m", "ambray", "cluster", "--cpus", "1", "--env", str(env_file)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as cluster:
        try:
            cluster.stdout.readline()  # it speaks once it is ready
            lines = env_file.read_text().splitlines()
            os.environ.update(line.removeprefix("export ").split("=") for line in lines)
            yield
        finally:
            cluster.send_signal(signal.SIGINT)
            os.environ.clear()
            os.environ.update(earlier)


if __name__ == "__main__":
    run_cases(coordination, long_job, many_jobs)
