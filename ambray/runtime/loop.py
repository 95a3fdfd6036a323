"""A method's loop, one step at a time, wherever it runs."""

from collections.abc import Generator
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from ambray.errors import InputError
from ambray.io.checkpoint import Snapshot
from ambray.io.packing import pack, unpack
from ambray.io.result_file import plain
from ambray.methods.method import Method
from ambray.methods.problem import conclude
from ambray.methods.workers import SerialWorkers, Workers
from ambray.model.outcome import Outcome


class MethodLoop:
    """Owns a method's state, from its start or from a snapshot."""

    def __init__(self, method: Method[Any, Any], workers: Workers, snapshot: Snapshot) -> None:
        self._method = method
        self._workers = workers
        self._rows = snapshot.rows
        self._state = None if snapshot.state is None else _state_of(method, snapshot.state)

    def advance(self) -> Snapshot:
        method = self._method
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
        return conclude(self._method, self._state, self._workers)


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
    def stats(self) -> dict[str, Any]:
        """Where the work was done, and at what overhead."""

    def run(self, snapshot: Snapshot) -> Generator[Snapshot | None, None, None]:
        """Yield each new snapshot, and None wherever the caller may stop in between."""


class SerialRunner:
    """The loop in this process."""

    outcome: Outcome
    seconds: float

    def __init__(self, method: Method[Any, Any]) -> None:
        self._method = method
        self.stats = {"mode": "serial"}

    def run(self, snapshot: Snapshot) -> Generator[Snapshot | None, None, None]:
        loop = MethodLoop(self._method, SerialWorkers(self._method.instance), snapshot)
        # One thread, as on the actors: a sum split over several threads is rounded differently.
        with threadpool_limits(1):
            while not snapshot.last:
                snapshot = loop.advance()
                yield snapshot
            self.outcome, self.seconds = loop.conclude(), self._method.deadline.elapsed_s
