"""The worker actor: it keeps the instance and its shards, and runs batches of a method's tasks."""

import pickle
from dataclasses import dataclass

import ray
from threadpoolctl import threadpool_limits

from ambray.clock import clock
from ambray.methods.catalog import method_type
from ambray.methods.workers import Local
from ambray.runtime.loop import run_tasks

_PROTOCOL = 4

Rank = tuple[int, int]  # a worker's position, and the number that take the items in turn


def dumps(value: object) -> bytes:
    """Serialise for another actor, so that its arrays arrive writable.

    Ray's own way, and protocol 5, make read-only ones, for which Numba compiles everything again.
    """
    return ray.cloudpickle.dumps(value, protocol=_PROTOCOL)


@dataclass(frozen=True)
class BatchResult:
    """A worker's answer to one call."""

    values: bytes
    busy_s: float  # without compiling
    compile_s: float
    tasks_s: list[float]  # processor seconds
    node: str


@ray.remote(num_cpus=1, scheduling_strategy="SPREAD")
class Worker:
    """Holds nothing that cannot be built again, so it can be replaced at any time."""

    def prepare(self, instance: bytes, spec: bytes) -> None:
        """Load the instance and the method's code before the job's clock starts."""
        method_type(pickle.loads(spec))
        threadpool_limits(1)
        self._local = Local(pickle.loads(instance))
        self._rank: Rank | None = None
        self._node = ray.get_runtime_context().get_node_id()

    def work(self, rank: Rank, broadcast: bytes, items: bytes) -> BatchResult:
        if self._rank not in (None, rank):
            # Other items come here from now on, and the old ones' shards would only take room.
            self._local = Local(self._local.instance)
        self._rank = rank
        (task, shared), own_items = pickle.loads(broadcast), pickle.loads(items)
        started_s, compiled_s = clock.wall_s(), clock.compile_s
        values, tasks_s = run_tasks(task, self._local, shared, own_items)
        busy_s, compile_s = clock.wall_s() - started_s, clock.compile_s - compiled_s
        # Sums are many small arrays, for which plain pickle is twice as fast as cloudpickle.
        return BatchResult(pickle.dumps(values, _PROTOCOL), busy_s, compile_s, tasks_s, self._node)
