"""The coordinator actor, which owns a loop's state, and the runner that replaces a lost one."""

import logging
import pickle
import time
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy
from threadpoolctl import threadpool_limits

from ambray.io.checkpoint import Snapshot
from ambray.methods.catalog import method_type
from ambray.methods.method import Method
from ambray.methods.problem import Problem
from ambray.methods.spec import WideSpec
from ambray.model.outcome import Outcome
from ambray.runtime.job_state import HeadLostError
from ambray.runtime.loop import MethodLoop
from ambray.runtime.session import embedded_ray_has_ended
from ambray.runtime.stats import RayStats
from ambray.runtime.worker import dumps
from ambray.runtime.worker_pool import ATTEMPTS, WorkerPool, fetch, repeated_loss
from ambray.solvers.deadline import Deadline

_log = logging.getLogger("ambray")

_FIRST_WORKERS = 4  # of a job without a width, until its rounds show how many it can use
_POLL_S = 0.2
_SLOW_S = 60.0
_WAITING = "The job is waiting for a CPU that no other job uses, or for a node that has one."


# It claims no CPU, or as many jobs as there are CPUs would leave none for their workers.
@ray.remote(num_cpus=0)
class Coordinator:
    """Steps a method, which broadcasts to this actor's workers. They end when it does."""

    def prepare(self, packed: bytes, first: int, most: int | None) -> None:
        problem: Problem
        problem, snapshot, self._stats = pickle.loads(packed)
        spec = problem.spec
        pool = WorkerPool(spec._adapt(problem.instance), spec, first, most, self._stats)
        method_type(spec)  # loads the method's code while the workers load theirs
        threadpool_limits(1)
        pool.wait_until_ready()
        # The clock starts here, because waiting for CPUs is not charged to the time limit.
        self._deadline = Deadline(spec.time_limit, spent_s=snapshot.spent_s)
        self._loop = MethodLoop(problem.method(self._deadline), pool, snapshot, self._stats)
        self._stepped_at_s = self._deadline.elapsed_s  # the time between two steps is coordination

    def advance(self) -> bytes:
        self._stats.coordination_s += self._deadline.elapsed_s - self._stepped_at_s
        snapshot = self._loop.advance()
        self._stepped_at_s = snapshot.spent_s
        return dumps((snapshot, self._stats))

    def conclude(self) -> bytes:
        self._stats.coordination_s += self._deadline.elapsed_s - self._stepped_at_s
        return dumps((self._loop.conclude(), self._deadline.elapsed_s, self._stats))


class RayRunner:
    """The loop in a coordinator actor. If it dies, a new one starts from the last snapshot."""

    outcome: Outcome
    seconds: float

    def __init__(self, problem: Problem, method: Method[Any, Any], workers: int | None) -> None:
        self._problem = replace(problem, instance=replace(problem.instance))  # without its caches
        self._method = method
        self._workers = workers
        self.stats = RayStats()

    def run(self, snapshot: Snapshot) -> Generator[Snapshot | None, None, None]:
        attempts = 0
        while True:
            # On this process's node, which outlasts the workers' spot machines.
            # Ray would ignore a soft affinity for an actor that claims no CPU.
            node = ray.get_runtime_context().get_node_id()
            here = NodeAffinitySchedulingStrategy(node, soft=False)
            coordinator = Coordinator.options(scheduling_strategy=here).remote()  # type: ignore[attr-defined]
            try:
                for latest in self._follow(coordinator, snapshot):
                    if latest is not None:
                        snapshot, attempts = latest, 0
                    yield latest
                return
            except RayError as loss:
                _check_head()
                self.stats.coordinators_lost += 1
                if (attempts := attempts + 1) == ATTEMPTS:
                    raise repeated_loss("The coordinator", loss) from None
                _log.warning(
                    "The coordinator was lost. A new one continues from its last iteration."
                )
            finally:
                if not embedded_ray_has_ended():
                    ray.kill(coordinator)

    def _follow(
        self, coordinator: Any, snapshot: Snapshot
    ) -> Generator[Snapshot | None, None, None]:
        def next_call() -> Any:
            return (coordinator.conclude if snapshot.last else coordinator.advance).remote()

        packed = dumps((self._problem, snapshot, self.stats))
        method = self._method
        is_wide = isinstance(method.spec, WideSpec)
        first = method.width if is_wide else _FIRST_WORKERS
        yield from _awaited(coordinator.prepare.remote(packed, first, self._workers), _WAITING)
        call = next_call()
        while not snapshot.last:
            snapshot, stats = pickle.loads((yield from _awaited(call)))
            if stats.workers_lost > self.stats.workers_lost:
                _log.warning("A worker was lost, and its tasks were done again.")
            self.stats = stats
            call = next_call()  # first, so that the next step runs while this one is saved
            yield snapshot
        self.outcome, self.seconds, self.stats = pickle.loads((yield from _awaited(call)))
        if is_wide and (usable := min(self.stats.cpus, method.most_width)) > method.width:
            self.stats.suggested_width = usable


def _check_head() -> None:
    if embedded_ray_has_ended():
        raise HeadLostError(
            "Ray's head node on this machine has died, perhaps for lack of memory. "
            "Fewer --workers need less, and --serial works without Ray."
        )


def _awaited(call: Any, if_slow: str = "") -> Generator[None, None, Any]:
    slow_at = time.monotonic() + _SLOW_S
    while not ray.wait([call], timeout=_POLL_S)[0]:
        _check_head()
        if if_slow and time.monotonic() > slow_at:
            _log.warning(if_slow)
            if_slow = ""
        yield None
    return fetch(call)
