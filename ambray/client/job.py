"""The handle of a submitted job."""

import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ambray.client.host import Host, UnreachableError
from ambray.errors import AmbrayError
from ambray.runtime.job_state import JobState, OnProgress, Status

if TYPE_CHECKING:
    from ambray.client.result import Result

POLL_S = 0.5

_RETRIES = 20  # of a lost connection, as when a laptop wakes


class Job:
    """A job that runs whether or not anything waits for it. Its `id` finds it again."""

    def __init__(self, host: Host, job_id: str) -> None:
        self._host = host
        self.id = job_id

    def status(self) -> Status:
        """Pending, running, succeeded, stopped, failed, or suspended with its client gone."""
        return self._state().status

    def progress(self) -> dict[str, Any]:
        """The loop's state after its latest iteration. Empty before the first."""
        return self._state().progress

    def logs(self) -> str:
        return self._host.logs(self.id)

    def stop(self) -> None:
        """End the job, and return once it has saved its best plan so far."""
        if self._state().status in ("pending", "running", "suspended"):
            self._host.stop(self.id)
            self.wait()

    def wait(
        self, *, timeout_s: float | None = None, on_progress: OnProgress | None = None
    ) -> Status:
        """Wait until the job has ended, or raise TimeoutError. An interrupt leaves it running."""
        deadline = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        told_s = -1.0
        while True:
            state = self._state_in_spite_of_outage()
            for row in state.rows:
                if on_progress and row["seconds"] > told_s:
                    told_s = row["seconds"]
                    on_progress(row)
            if not state.active:
                return state.status
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {self.id} is still {state.status}.")
            time.sleep(min(POLL_S, max(0.0, deadline - time.monotonic())))

    def result(
        self, *, timeout_s: float | None = None, on_progress: OnProgress | None = None
    ) -> "Result":
        """Wait for the result. A stopped job's is its best plan so far; a failed job raises."""
        self.wait(timeout_s=timeout_s, on_progress=on_progress)
        state = self._state()
        with self._downloaded(state) as folder:
            return self._result_in(folder, state)

    def fetch(self, out: str | Path) -> "Result":
        """Copy the job's run folder to `out`, as it is now, and return its result.

        A job that has failed or is not done raises, after its checkpoint and best plan are copied.
        """
        from ambray.runtime.record import add_report
        from ambray.runtime.storage import Mirror

        state, mirror = self._state(), Mirror(out)
        mirror.claim()
        with self._downloaded(state) as folder:
            try:
                result = self._result_in(folder, state)
                add_report(result._run, folder)
            except AmbrayError:
                if state.rows:  # with no plan to show, it leaves any earlier run as it is
                    mirror.push(folder)
                raise
            mirror.push(folder)
        return result

    def __repr__(self) -> str:
        return f"<Job {self.id} on {self._host}>"

    def _repr_html_(self) -> str:
        from ambray.report.notebook import job_html

        state = self._state()
        return job_html(self.id, {"status": state.status, **state.progress})

    def _state(self) -> JobState:
        return self._host.state(self.id)

    def _state_in_spite_of_outage(self) -> JobState:
        for _ in range(_RETRIES):
            with suppress(UnreachableError):
                return self._state()
            time.sleep(2 * POLL_S)
        raise AmbrayError(
            f"The connection to {self._host} is lost. The job may go on there: "
            f"`ambray fetch {self.id} --out DIR` gets it once the cluster answers again."
        )

    @contextmanager
    def _downloaded(self, state: JobState) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="ambray-run-") as folder:
            for name in state.files:
                path = Path(folder, name)
                if not path.resolve().is_relative_to(Path(folder).resolve()):
                    raise AmbrayError(f"Job {self.id} names a file outside its folder: {name}")
                if (content := self._host.read(self.id, name)) is not None:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
                elif not state.active:  # a running job may have removed it since
                    raise AmbrayError(f"The file {name} of job {self.id} is lost. Try again.")
            yield Path(folder)

    def _result_in(self, folder: Path, state: JobState) -> "Result":
        from ambray.client.result import Result
        from ambray.io.run_folder import RESULT, read_run
        from ambray.runtime.order import Order

        if state.status == "failed":
            raise state.failure(self.id)
        if state.active:
            raise AmbrayError(
                f"Job {self.id} is still {state.status}, so it has at most a best plan so far. "
                "Fetch it again later, or with --wait."
            )
        if RESULT in state.files:
            return Result(read_run(folder))
        if not state.files:
            raise AmbrayError(f"Job {self.id} has {state.status}, and left no run folder.")
        order = Order.read(folder)  # it was killed before it could write a result
        return Result(order.interrupted(order.snapshot))
