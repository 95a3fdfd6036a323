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
from ambray.runtime.job_state import HeadLostError, JobState, OnProgress, Status
from ambray.solvers.deadline import Deadline

if TYPE_CHECKING:
    from ambray.client.result import Result

POLL_S = 0.5
PATIENCE_S = 25.0  # with a lost connection, as when a laptop wakes


class Job:
    """A submitted job, which runs whether or not anything waits for it.

    Get one from `Client.submit` or `Client.job`.

    Attributes:
        id: The text by which `Client.job` and the `ambray` command find the job.
    """

    def __init__(self, host: Host, job_id: str) -> None:
        self._host = host
        self.id = job_id
        self._answered = False

    def status(self) -> Status:
        """Ask how the job stands.

        Returns:
            "pending", "running", "succeeded", "stopped" or "failed"; or "suspended" for a job on
            this machine whose client has closed.
        """
        return self._state().status

    def progress(self) -> dict[str, Any]:
        """Ask how far the job has come.

        Returns:
            The latest row of `Result.iterations`, as a dict. It is empty before the first.
        """
        return self._state().progress

    def logs(self) -> str:
        """Read the job's log.

        Returns:
            All of its text so far.
        """
        return self._host.logs(self.id)

    def stop(self) -> None:
        """End the job, and return once it has saved its best plan so far."""
        if self._state().status in ("pending", "running", "suspended"):
            self._host.stop(self.id)
            self.wait()

    def wait(
        self, *, timeout_s: float | None = None, on_progress: OnProgress | None = None
    ) -> Status:
        """Wait until the job has ended. Interrupting the wait leaves the job running.

        Args:
            timeout_s: The most seconds to wait. By default there is no limit.
            on_progress: Called with the row of each new iteration, as a dict.

        Returns:
            The job's final status.

        Raises:
            TimeoutError: The job has not ended within `timeout_s`.
            AmbrayError: The connection to the cluster is lost.
        """
        deadline = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        reported_s = -1.0
        while True:
            state = self._state_with_retries()
            for row in state.rows:
                if on_progress and row["seconds"] > reported_s:
                    reported_s = row["seconds"]
                    on_progress(row)
            if not state.active:
                return state.status
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {self.id} is still {state.status}.")
            time.sleep(min(POLL_S, max(0.0, deadline - time.monotonic())))

    def result(
        self, *, timeout_s: float | None = None, on_progress: OnProgress | None = None
    ) -> "Result":
        """Wait until the job has ended, and read its result.

        Args:
            timeout_s: The most seconds to wait. By default there is no limit.
            on_progress: Called with the row of each new iteration, as a dict.

        Returns:
            The result. That of a stopped job is its best plan so far.

        Raises:
            TimeoutError: The job has not ended within `timeout_s`.
            AmbrayError: The job failed, with the `InputError` or `InfeasibleError` that `solve`
                would have raised; or the connection to the cluster is lost.
        """
        self.wait(timeout_s=timeout_s, on_progress=on_progress)
        state = self._state()
        with self._downloaded(state) as folder:
            return self._result_in(folder, state)

    def fetch(self, out: str | Path) -> "Result":
        """Copy the job's run folder as it is now, without waiting.

        Args:
            out: A folder or a `pyarrow.fs` URI.

        Returns:
            The job's result.

        Raises:
            InputError: `out` cannot be written, or holds something other than a run.
            AmbrayError: The job has failed or is still running. Its checkpoint and best plan
                have been copied.
        """
        from ambray.runtime.run_place import RunPlace
        from ambray.runtime.run_writer import add_report

        state = self._state()
        with (
            RunPlace.held(out, f"ambray fetch {self.id}") as place,
            self._downloaded(state) as folder,
        ):
            try:
                result = self._result_in(folder, state)
            except AmbrayError:
                if state.rows:
                    place.push(folder)
                raise
            # With no plan to show, it leaves any earlier run as it is.
            if result._run.iterations.num_rows or not place.is_occupied:
                add_report(result._run, folder)
                place.push(folder)
        return result

    def __repr__(self) -> str:
        return f"<Job {self.id} on {self._host}>"

    def _repr_html_(self) -> str:
        from ambray.report.notebook import job_html

        state = self._state()
        return job_html(self.id, {"status": state.status, **state.progress})

    def _state(self) -> JobState:
        state = self._host.state(self.id)
        self._answered = True
        return state

    def _state_with_retries(self) -> JobState:
        if not self._answered:
            with suppress(UnreachableError):
                return self._state()  # so that a wrong id or token is an error at once
        give_up = Deadline(PATIENCE_S)
        while not give_up.passed:
            # A head that is going down, or has come up anew, answers with all kinds of errors.
            with suppress(AmbrayError):
                return self._state()
            time.sleep(2 * POLL_S)
        raise HeadLostError(
            f"The cluster at {self._host} has not answered for {PATIENCE_S:g} s: its head node, or "
            f"the connection to it, is lost. If it comes back, `ambray fetch {self.id} --wait "
            "--out DIR` gets the job. If the job was submitted with --out URI, "
            "`ambray resume URI` continues it anywhere."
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
        from ambray.io.result_file import RESULT
        from ambray.io.run_folder import read_run
        from ambray.runtime.run_request import RunRequest

        if state.status == "failed" and RESULT not in state.files:  # else only its upload failed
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
        request = RunRequest.read(folder)  # it was killed before it could write a result
        return Result(request.interrupted(request.snapshot))
