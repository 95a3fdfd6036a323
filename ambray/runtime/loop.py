"""A method's loop, one step at a time, wherever it runs."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from ambray.background import BackgroundCall
from ambray.clock import clock
from ambray.errors import InputError
from ambray.io.checkpoint import Snapshot
from ambray.io.packing import pack, unpack
from ambray.io.result_file import plain
from ambray.methods.method import Method
from ambray.methods.problem import conclude
from ambray.methods.workers import Item, Local, SerialWorkers, Shared, Task, Value, Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.runtime.stats import RuntimeStats


class MethodLoop:
    """Owns a method's state, from its start or from a snapshot."""

    def __init__(
        self, method: Method[Any, Any], workers: Workers, snapshot: Snapshot, stats: RuntimeStats
    ) -> None:
        self._method = method
        self._stats = stats
        self._workers = workers
        self._rows = snapshot.rows
        self._state = None if snapshot.state is None else _state_of(method, snapshot.state)

    def advance(self) -> Snapshot:
        method = self._method
        with self._measured():
            if self._rows:
                state = method.step(self._state, self._workers)
            else:
                state = method.start(self._workers)
        spent_s = method.deadline.elapsed_s
        row = {"iteration": len(self._rows) + 1, "seconds": spent_s} | plain(method.progress(state))
        self._state, self._rows = state, (*self._rows, row)
        last = method.done(state) or method.search_s <= 0
        return Snapshot(pack(state), self._rows, method.best_plan(state), spent_s, last)

    def conclude(self) -> Outcome:
        with self._measured():
            return conclude(self._method, self._state, self._workers)

    @contextmanager
    def _measured(self) -> Iterator[None]:
        started_s, compiled_s = clock.processor_s(), clock.compile_s
        yield
        self._stats.add_own_work(clock.processor_s() - started_s)
        self._stats.compile_s += clock.compile_s - compiled_s


def _state_of(method: Method[Any, Any], packed: bytes) -> Any:
    try:
        return unpack(packed, method.state_type)
    except ValueError:
        raise InputError(
            f"The checkpoint is from another version of the job {method.spec.job}. "
            "Resume it with the code that wrote it, or run the job again."
        ) from None


class Runner(Protocol):
    """Runs a loop to its end. Once it has, it holds the outcome and the run's statistics."""

    outcome: Outcome
    seconds: float

    @property
    def stats(self) -> RuntimeStats: ...

    def run(self, snapshot: Snapshot) -> Generator[Snapshot | None, None, None]:
        """Yield each new snapshot, and None wherever the caller may stop in between."""


class SerialRunner:
    """The loop in this process."""

    outcome: Outcome
    seconds: float

    def __init__(self, method: Method[Any, Any], notes: Sequence[str] = ()) -> None:
        self._method = method
        self._notes = notes
        self.stats = RuntimeStats()

    def run(self, snapshot: Snapshot) -> Generator[Snapshot | None, None, None]:
        workers = _TimedWorkers(self._method.instance, self.stats)
        loop = MethodLoop(self._method, workers, snapshot, self.stats)
        # One thread, as on the actors: a sum split over several threads is rounded differently.
        with threadpool_limits(1):
            while not snapshot.last:
                snapshot = yield from _stoppable(loop.advance)
                yield snapshot
            outcome = yield from _stoppable(loop.conclude)
            self.outcome = replace(outcome, notes=[*outcome.notes, *self._notes])
            self.seconds = self._method.deadline.elapsed_s


class _TimedWorkers(SerialWorkers):
    def __init__(self, instance: Instance, stats: RuntimeStats) -> None:
        super().__init__(instance)
        self._stats = stats

    def map(
        self, task: Task[Shared, Item, Value], shared: Shared, items: Sequence[Item]
    ) -> list[Value]:
        values, tasks_s = run_tasks(task, self._local, shared, items)
        self._stats.add_round(tasks_s)
        self._stats.add_own_work(-sum(tasks_s))  # the loop counts all of this process's time
        return values


def run_tasks(
    task: Task[Shared, Item, Value], local: Local, shared: Shared, items: Sequence[Item]
) -> tuple[list[Value], list[float]]:
    """Return each item's value, and the processor seconds that it took."""
    values, tasks_s = [], []
    for item in items:
        started_s = clock.processor_s()
        values.append(task(local, shared, item))
        tasks_s.append(clock.processor_s() - started_s)
    return values, tasks_s


def _stoppable(function: Callable[[], Value]) -> Generator[None, None, Value]:
    if sys.getprofile():  # a profiler sees only its own thread
        return function()
    call = BackgroundCall(function)
    try:
        while not call.wait():
            yield None
    finally:
        call.cancel()
    return call.result()
