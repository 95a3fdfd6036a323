"""A job's worker actors: as many as its rounds have tasks for, up to the cluster's CPUs."""

import math
import pickle
import threading
import time
import weakref
from collections import defaultdict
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

IDLE_S = 30.0  # without a task, after which a worker is given back. A new one takes a few seconds

_GRACE_S = 6.0  # how long the first worker waits for those that started with it
_START_S = 15.0  # a worker that takes longer to start is waiting for a CPU
_POLL_S = 1.0
_RECOUNT_S = 5.0  # between two looks at the cluster's CPUs
_DIRECT_BYTES = 4_000_000  # in all; more goes through the object store, once to each node


class WorkerPool:
    """The `Workers` of a method on Ray. A lost worker's items go to the others."""

    def __init__(
        self, instance: Instance, spec: Spec, first: int, most: int | None, stats: RayStats
    ) -> None:
        """Start `first` workers. There are never more than `most`, or by default than CPUs."""
        self._instance = ray.put(dumps(replace(instance)))  # a copy, without its cached matrices
        self._spec = dumps(spec)
        self._most = most
        self._stats = stats
        self._ready: list[Any] = []
        self._starting: dict[Any, Any] = {}  # by the call that says when each is ready
        self._lock = threading.RLock()  # for both, because another thread gives workers back
        self._first = first
        self._needed_at = {first: math.inf}  # when a round last had so many tasks
        self._failed_starts = 0
        self._free_cpus = int(ray.available_resources().get("CPU", 0))
        self._count_cpus()
        self._start_workers()
        threading.Thread(target=_keep_releasing, args=[weakref.ref(self)], daemon=True).start()

    @property
    def count(self) -> int:
        return max(1, len(self._ready))

    def wait_until_ready(self) -> None:
        """Wait for a worker, and a moment longer for the others that found a free CPU."""
        self._add_ready_workers()
        if (expected := min(len(self._starting), self._free_cpus - len(self._ready))) > 0:
            ray.wait(list(self._starting), num_returns=expected, timeout=_GRACE_S)
        self._add_ready_workers()
        self._needed_at[self._first] = time.monotonic()

    def map(
        self, task: Task[Shared, Item, Value], shared: Shared, items: Sequence[Item]
    ) -> list[Value]:
        started, working_s = clock.wall_s(), 0.0
        broadcast = dumps((task, shared))
        values: dict[int, Value] = {}
        with self._lock:
            self._needed_at[len(items)] = math.inf
        try:
            for attempt in range(1, ATTEMPTS + 1):
                undone = {at: item for at, item in enumerate(items) if at not in values}
                busy_s, loss = self._round(broadcast, undone, values)
                working_s += busy_s
                if loss is None:
                    break
                if attempt == ATTEMPTS:
                    raise repeated_loss("A worker", loss)
        finally:
            self._needed_at[len(items)] = time.monotonic()
        self._stats.coordination_s += clock.wall_s() - started - working_s
        return [values[at] for at in range(len(items))]

    def release_idle_workers(self) -> None:
        with self._lock:
            while len(self._ready) + len(self._starting) > self._needed():
                ray.kill(self._starting.popitem()[1] if self._starting else self._ready.pop())
                self._stats.workers_released += 1

    def _round(
        self, broadcast: bytes, items: dict[int, Any], values: dict[int, Any]
    ) -> tuple[float, RayError | None]:
        """Distribute the items and gather `values`. Return the slowest time, and any loss."""
        self._add_ready_workers()
        positions, count = list(items), len(self._ready)
        sent = broadcast if len(broadcast) * count <= _DIRECT_BYTES else ray.put(broadcast)
        if self._starting and time.monotonic() - self._grown_at < _START_S:
            # One by one, so that the workers that are about to be ready get their share.
            batches, count = [[at] for at in positions], 0
        else:
            batches = [positions[rank::count] for rank in range(min(count, len(items)))]

        calls: dict[Any, tuple[Any, list[int]]] = {}
        answers: list[tuple[Any, BatchResult]] = []
        loss = None
        while batches or calls:
            busy = {worker for worker, _ in calls.values()}
            for rank, worker in enumerate(self._ready[: len(items)]):
                if batches and worker not in busy:
                    own = batches.pop(0)
                    batch = dumps([items[at] for at in own])
                    calls[worker.work.remote((rank, count), sent, batch)] = worker, own
                    self._stats.broadcast_bytes += len(broadcast) + len(batch)
            self._stats.workers = max(self._stats.workers, len(calls))
            for call in ray.wait(list(calls), timeout=_POLL_S)[0] if batches else list(calls):
                worker, own = calls.pop(call)
                try:
                    answer: BatchResult = fetch(call)
                except RayError as error:
                    self._remove_worker(worker)
                    loss, batches = error, []
                else:
                    values.update(zip(own, pickle.loads(answer.values), strict=True))
                    answers.append((worker, answer))
            if batches:
                self._add_ready_workers()
        return self._record(answers), loss

    def _record(self, answers: list[tuple[Any, BatchResult]]) -> float:
        """Add a round to the statistics, and return the seconds of its slowest worker."""
        busy_s, waited_s = defaultdict[Any, float](float), defaultdict[Any, float](float)
        for worker, answer in answers:
            busy_s[worker] += answer.busy_s
            waited_s[worker] += answer.busy_s + answer.compile_s
            node = self._stats.nodes.setdefault(answer.node, NodeStats())
            node.tasks += len(answer.tasks_s)
            node.busy_s += answer.busy_s
            self._stats.gathered_bytes += len(answer.values)
        self._stats.rounds += 1
        self._stats.add_round([task_s for _, answer in answers for task_s in answer.tasks_s])
        slowest_s = max(busy_s.values(), default=0.0)
        clock.leave_out(max(waited_s.values(), default=0.0) - slowest_s)
        return slowest_s

    def _needed(self) -> int:
        """The most tasks that a recent round had."""
        since = time.monotonic() - IDLE_S
        return max([1, *(tasks for tasks, at in self._needed_at.items() if at > since)])

    def _wanted(self) -> int:
        return min(self._needed(), self._most or max(1, self._cpus))

    def _add_ready_workers(self) -> None:
        """Add the workers that have become ready, waiting until there is at least one."""
        while True:
            with self._lock:
                if time.monotonic() - self._counted_at > _RECOUNT_S:
                    self._count_cpus()
                self._start_workers()
                if not self._ready:
                    ray.wait(list(self._starting), timeout=_POLL_S)
                if starting := list(self._starting):
                    for call in ray.wait(starting, num_returns=len(starting), timeout=0)[0]:
                        self._add_worker(call)
                if self._ready:
                    return

    def _count_cpus(self) -> None:
        self._cpus = int(ray.cluster_resources().get("CPU", 0))
        self._counted_at = time.monotonic()
        self._stats.cpus = max(self._stats.cpus, min(self._cpus, self._most or self._cpus))

    def _start_workers(self) -> None:
        # An actor that waits for a CPU is also the request that makes the autoscaler add a node.
        while len(self._ready) + len(self._starting) < self._wanted():
            worker = Worker.remote()  # type: ignore[attr-defined]
            self._starting[worker.prepare.remote(self._instance, self._spec)] = worker
            self._grown_at = time.monotonic()

    def _add_worker(self, call: Any) -> None:
        worker = self._starting.pop(call)
        try:
            fetch(call)
        except RayError as error:
            self._remove_worker(worker)
            self._failed_starts += 1
            if self._failed_starts >= ATTEMPTS * self._wanted():
                raise repeated_loss("A starting worker", error) from None
        else:
            self._ready.append(worker)
            self._failed_starts = 0

    def _remove_worker(self, worker: Any) -> None:
        with self._lock:
            self._ready = [other for other in self._ready if other is not worker]
        self._stats.workers_lost += 1
        ray.kill(worker)  # it may only be unreachable, and would then keep its CPU


def _keep_releasing(reference: "weakref.ref[WorkerPool]") -> None:
    """Give idle workers back, also while the coordinator computes or a long round runs."""
    while pool := reference():
        pool.release_idle_workers()
        del pool
        time.sleep(_POLL_S)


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
