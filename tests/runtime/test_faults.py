"""Faults on real Ray: two nodes of one CPU each, which this process has joined as a user would."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
import ray
from ray.autoscaler.v2.sdk import get_cluster_status

from ambray import AmbrayError, InfeasibleError, connect, solve
from ambray.cli.summary import show_run
from ambray.runtime.local_cluster import LocalCluster
from ambray.runtime.session import embedded_token, join
from ambray.runtime.stats import RayStats
from ambray.runtime.worker_pool import ATTEMPTS, WorkerPool
from tests.cities import random_city
from tests.runtime.drill import COMPILE_S, FAULT_AT, ITEMS, DrillSpec, expected_total
from tests.runtime.rig import essence, starts_ray, wait_until

pytestmark = starts_ray

CITY = random_city()


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with pytest.MonkeyPatch.context() as patch:
        # By default Ray takes 20 s to give a node up.
        patch.setenv("RAY_health_check_period_ms", "300")
        cluster = LocalCluster(embedded_token(), nodes=2, cpus=1)
    with cluster:
        join(cluster)
        yield cluster
        ray.shutdown()


@pytest.fixture(autouse=True)
def _free_cpus(cluster):
    wait_until(lambda: ray.available_resources().get("CPU") == ray.cluster_resources()["CPU"])


@pytest.fixture(scope="module")
def undisturbed():
    return essence(solve(CITY, DrillSpec(), serial=True))


def test_a_job_works_on_both_nodes_while_it_asks_the_autoscaler_for_more(cluster):
    def demand():
        waiting = get_cluster_status(cluster.ray_address).resource_demands.ray_task_actor_demand
        return [(each.bundle, each.count) for group in waiting for each in group.bundles_by_count]

    def on_progress(row):
        if row["iteration"] == 1:
            wait_until(lambda: demand() == [({"CPU": 1.0}, 3)])

    handler = signal.getsignal(signal.SIGTERM)
    result = solve(CITY, DrillSpec(iterations=20, pause_s=0.02), workers=5, on_progress=on_progress)

    tasks = [node["tasks"] for node in result._run.runtime["nodes"].values()]
    assert (len(tasks), sum(tasks)) == (2, 20 * ITEMS)
    assert ray.is_initialized() and signal.getsignal(signal.SIGTERM) == handler


def test_a_narrow_job_gains_workers_within_its_first_round_and_is_told_of_a_wider_one(capsys):
    run = solve(CITY, DrillSpec(width=1, iterations=1, pause_s=1.5))._run
    show_run(run, None)
    assert (run.outcome.objective, run.runtime["workers"]) == (expected_total(1), 2)
    assert "There were 2 CPUs. To use more of them, pass --width 2." in capsys.readouterr().out


def test_a_worker_without_tasks_is_given_back_during_a_long_round(monkeypatch):
    pool = WorkerPool(CITY, DrillSpec(), 2, None, RayStats())
    pool.wait_until_ready()
    assert "CPU" not in ray.available_resources()
    monkeypatch.setattr("ambray.runtime.worker_pool.IDLE_S", 0.1)

    def wait_for_a_free_cpu(local, shared, item):
        return wait_until(lambda: ray.available_resources().get("CPU"))

    assert pool.map(wait_for_a_free_cpu, None, [0]) == [1]


def test_more_jobs_at_once_than_cpus_all_finish():
    with ThreadPoolExecutor(4) as at_once:
        results = at_once.map(lambda n: solve(CITY, DrillSpec(iterations=n)), range(1, 5))
    assert [result.objective for result in results] == list(map(expected_total, range(1, 5)))


def test_a_workers_compiling_is_not_charged_and_its_computing_is_counted():
    result = solve(CITY, DrillSpec(fault="compile", burn_s=0.005, time_limit=COMPILE_S), workers=1)
    runtime = result._run.runtime

    assert len(result.iterations) == 5 and runtime["compile_s"] >= COMPILE_S
    # In each of five rounds, the tasks take 0 to 5 units, and all but the longest take 10.
    assert runtime["work_s"] - runtime["critical_path_s"] == pytest.approx(5 * 10 * 0.005, rel=0.2)


def test_a_worker_killed_in_mid_iteration_changes_nothing(tmp_path, undisturbed):
    result = solve(CITY, DrillSpec(fault="die", once=str(tmp_path / "struck")))
    assert essence(result) == undisturbed
    assert result._run.runtime["workers_lost"] == 1


def test_a_killed_coordinator_changes_nothing(tmp_path, undisturbed):
    spec = DrillSpec(fault="die", where="coordinator", once=str(tmp_path / "struck"))
    result = solve(CITY, spec, workers=1)
    assert essence(result) == undisturbed
    assert result._run.runtime["coordinators_lost"] == 1


@pytest.mark.parametrize("where", ["worker", "coordinator"])
def test_an_actor_that_dies_each_time_ends_the_job_with_its_best_plan_kept(tmp_path, where):
    with pytest.raises(AmbrayError, match=f"{where} died {ATTEMPTS} times"):
        solve(CITY, DrillSpec(fault="die", where=where), workers=1, out=tmp_path)
    assert (tmp_path / "plan.csv").read_text().split()[1] == f"S0,{FAULT_AT - 1}"


def test_a_bug_in_a_task_is_raised_as_itself_with_the_workers_traceback():
    with pytest.raises(ZeroDivisionError, match="the drill divides") as raised:
        solve(CITY, DrillSpec(fault="bug"), workers=1)
    assert "in strike" in str(raised.value.__cause__)


def test_a_client_uses_the_users_ray_and_a_workers_verdict_reaches_it(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with connect() as client, pytest.raises(InfeasibleError, match=r"^No plan passes the drill\.$"):
        client.submit(CITY, DrillSpec(fault="infeasible"), workers=1).result()
    assert ray.is_initialized()


# Late, so that it sees the coordinators of the other tests too.
def test_the_coordinator_always_runs_on_the_drivers_node():
    def nodes():
        actors = ray._private.state.actors().values()
        return [
            each["Address"]["NodeID"] for each in actors if each["ActorClassName"] == "Coordinator"
        ]

    while len(nodes()) < 6:
        solve(CITY, DrillSpec(iterations=1), workers=1)
    assert set(nodes()) == {ray.get_runtime_context().get_node_id()}


# Last, because it leaves the cluster with one node.
def test_a_removed_node_changes_nothing(tmp_path):
    options = {"iterations": 8, "pause_s": 0.02}
    result = solve(CITY, DrillSpec(**options, fault="lose node", once=str(tmp_path / "struck")))
    assert essence(result) == essence(solve(CITY, DrillSpec(**options), serial=True))
    assert (tmp_path / "struck").exists() and result._run.runtime["workers_lost"] >= 1
