"""A job's worker actors: those that are ready work, while the others wait for a CPU."""

import pickle
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from ambray.clock import clock
from ambray.errors import AmbrayError
from ambray.methods.spec import Spec
from ambray.methods.workers import Item, Shared, Task, Value
from ambray.model.instance import Instance
from ambray.runtime.stats import NodeStats, RayStats
from ambray.runtime.worker import BatchResult, Worker, dumps

ATTEMPTS = 3

_GRACE_S = 6.0  # how long the first worker waits for those that started with it
_RECOUNT_S = 5.0  # between two looks at the cluster's CPUs
_DIRECT_BYTES = 4_000_000  # in all; more goes through the object store, once to each node


class WorkerPool:
    """The `Workers` of a method on Ray. A lost worker's items go to the others."""

    def __init__(self, instance: Instance, spec: Spec, wanted: int | None, stats: RayStats):
        """Ask for `wanted` workers, or else for one on each CPU that the cluster has or gains."""
        self._instance = ray.put(dumps(replace(instance)))  # a copy, without its cached matrices
        self._spec = dumps(spec)
        self._wanted = wanted
        self._stats = stats
        self._ready: list[Any] = []
        self._starting: dict[Any, Any] = {}  # by the call that says when each is ready
        self._failed_starts = 0
        self._free_cpus = int(ray.available_resources().get("CPU", 0))
        self._count_cpus()
        self._start_workers()

    @property
    def count(self) -> int:
        return max(1, len(self._ready))

    def wait_until_ready(self) -> None:
        """Wait for a worker, and a moment longer for the others that found a free CPU."""
        self._add_ready_workers()
        if (expected := min(len(self._starting), self._free_cpus - len(self._ready))) > 0:
            ray.wait(list(self._starting), num_returns=expected, timeout=_GRACE_S)
        self._add_ready_workers()

    def map(
        self, task: Task[Shared, Item, Value], shared: Shared, items: Sequence[Item]
    ) -> list[Value]:
        started, working_s = clock.wall_s(), 0.0
        broadcast = dumps((task, shared))
        values: dict[int, Value] = {}
        for attempt in range(1, ATTEMPTS + 1):
            undone = {at: item for at, item in enumerate(items) if at not in values}
            busy_s, loss = self._round(broadcast, undone, values)
            working_s += busy_s
            if loss is None:
                break
            if attempt == ATTEMPTS:
                raise repeated_loss("A worker", loss)
        self._stats.coordination_s += clock.wall_s() - started - working_s
        return [values[at] for at in range(len(items))]

    def _round(
        self, broadcast: bytes, items: dict[int, Any], values: dict[int, Any]
    ) -> tuple[float, RayError | None]:
        """Distribute the items and gather `values`. Return the slowest time, and any loss."""
        self._add_ready_workers()
        positions, count, calls = list(items), len(self._ready), []
        sent = broadcast if len(broadcast) * count <= _DIRECT_BYTES else ray.put(broadcast)
        for rank, worker in enumerate(self._ready[: len(items)]):
            own = positions[rank::count]
            batch = dumps([items[at] for at in own])
            calls.append((worker, own, worker.work.remote((rank, count), sent, batch)))
            self._stats.broadcast_bytes += len(broadcast) + len(batch)
        self._stats.rounds += 1
        self._stats.workers = max(self._stats.workers, len(calls))

        answers: list[BatchResult] = []
        loss = None
        for worker, own, call in calls:
            try:
                answer: BatchResult = fetch(call)
            except RayError as error:
                self._remove_worker(worker)
                loss = error
                continue
            values.update(zip(own, pickle.loads(answer.values), strict=True))
            answers.append(answer)
            node = self._stats.nodes.setdefault(answer.node, NodeStats())
            node.tasks += len(own)
            node.busy_s += answer.busy_s
            self._stats.gathered_bytes += len(answer.values)
        self._stats.add_round([task_s for answer in answers for task_s in answer.tasks_s])
        slowest_s = max((answer.busy_s for answer in answers), default=0.0)
        waited_s = max((answer.busy_s + answer.compile_s for answer in answers), default=0.0)
        clock.leave_out(waited_s - slowest_s)
        return slowest_s, loss

    def _add_ready_workers(self) -> None:
        """Add the workers that have become ready, waiting until there is at least one."""
        while True:
            if time.monotonic() - self._counted_at > _RECOUNT_S:
                self._count_cpus()
            self._start_workers()
            if not self._ready:
                ray.wait(list(self._starting), timeout=_RECOUNT_S)
            if starting := list(self._starting):
                for call in ray.wait(starting, num_returns=len(starting), timeout=0)[0]:
                    self._add_worker(call)
            if self._ready:
                return

    def _count_cpus(self) -> None:
        self._cpus = int(ray.cluster_resources().get("CPU", 0))
        self._counted_at = time.monotonic()

    def _start_workers(self) -> None:
        # An actor that waits for a CPU is also the request that makes the autoscaler add a node.
        while len(self._ready) + len(self._starting) < (self._wanted or max(1, self._cpus)):
            worker = Worker.remote()  # type: ignore[attr-defined]
            self._starting[worker.prepare.remote(self._instance, self._spec)] = worker

    def _add_worker(self, call: Any) -> None:
        worker = self._starting.pop(call)
        try:
            fetch(call)
        except RayError as error:
            self._remove_worker(worker)
            self._failed_starts += 1
            if self._failed_starts >= ATTEMPTS * (self._wanted or max(1, self._cpus)):
                raise repeated_loss("A starting worker", error) from None
        else:
            self._ready.append(worker)
            self._failed_starts = 0

    def _remove_worker(self, worker: Any) -> None:
        self._ready = [other for other in self._ready if other is not worker]
        self._stats.workers_lost += 1
        ray.kill(worker)  # it may only be unreachable, and would then keep its CPU


def fetch(call: Any) -> Any:
    """An actor's answer. Its own error is raised as itself, so a RayError means that it is lost."""
    try:
        return ray.get(call)
    except RayTaskError as error:
        # The chained error shows the other process's traceback, which only a bug needs.
        raise error.cause from None if isinstance(error.cause, AmbrayError) else error


def repeated_loss(who: str, loss: RayError) -> AmbrayError:
    return AmbrayError(
        f"{who} died {ATTEMPTS} times at the same point, so the job has ended. If it ran out of "
        f"memory, ask for fewer --workers, or resume on a larger machine. Ray says:\n{loss}"
    )
