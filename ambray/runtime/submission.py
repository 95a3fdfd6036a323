"""Runs a submitted job. As a module, this is the entry point of a job on a cluster."""

import json
import sys
import traceback
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self, TextIO

import ambray
from ambray.errors import AmbrayError
from ambray.io.atomic import write_text
from ambray.io.checkpoint import Row
from ambray.runtime.execution import RunOptions, execute
from ambray.runtime.job_state import JOBS_IN_LOGS, REQUEST, RUN, JobState
from ambray.runtime.run_request import INTERRUPTED, RunRequest
from ambray.runtime.run_writer import RunWriter
from ambray.runtime.session import ray_session
from ambray.runtime.signals import StopRequest, handling_signals
from ambray.runtime.storage import Destination, Mirror, run_files

_ROWS_KEPT = 100


@dataclass(frozen=True)
class Submission:
    """How a job is to be run, and where else its results go."""

    options: RunOptions
    out: str | None = None

    def save(self, job_folder: Path, request: RunRequest) -> None:
        """Write everything that the job needs into `job_folder`."""
        RunWriter(request, Destination(job_folder / RUN))
        content = {"means": asdict(self.options), "out": self.out}  # the keys of format 1
        write_text(job_folder / REQUEST, json.dumps(content))

    @classmethod
    def read(cls, job_folder: Path) -> Self:
        content = json.loads((job_folder / REQUEST).read_text())
        return cls(RunOptions(**content["means"]), content["out"])


def run_submitted(
    source: Path,
    job_folder: Path,
    log: TextIO,
    stop: StopRequest,
    request: RunRequest | None = None,
) -> JobState:
    """Run the job saved in `source`, writing its run folder and its state into `job_folder`."""
    state = JobState(status="running")

    def save_state() -> None:
        state.files = run_files(job_folder / RUN)
        state.save(job_folder)

    def on_progress(row: Row) -> None:
        print(", ".join(f"{name} {_shortened(value)}" for name, value in row.items()), file=log)
        state.rows = [*state.rows, row][-_ROWS_KEPT:]
        save_state()

    try:
        save_state()
        submission, request = Submission.read(source), request or RunRequest.read(source / RUN)
        print(f"Ambray {ambray.__version__} from {Path(ambray.__file__).parent}", file=log)
        print(request.command, file=log)
        mirror = None if submission.out is None else Mirror(submission.out)
        # Whoever fetches the run adds the report, which is far larger than the rest.
        writer = RunWriter(
            request, Destination(job_folder / RUN, mirror), with_report=mirror is not None
        )
        outcome = execute(request, submission.options, writer, on_progress, stop).outcome
        print(outcome.headline, file=log)
        state.status = "stopped" if outcome.status == INTERRUPTED else "succeeded"
    except AmbrayError as error:
        print(error, file=log)
        state.status, state.error, state.exit_status = "failed", str(error), error.exit_status
    except Exception as error:
        traceback.print_exc(file=log)
        state.status, state.error = "failed", f"{type(error).__name__}: {error}"
    state.files = run_files(job_folder / RUN)
    return state


def _shortened(value: object) -> str:
    if isinstance(value, list):
        return f"[{' '.join(map(_shortened, value[:5]))}{' …' * (len(value) > 5)}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def main() -> int:
    """Write into the node's log folder, because the Jobs API returns no other files."""
    stop = StopRequest()
    with handling_signals(stop.ask), ray_session():
        import ray

        worker = ray._private.worker.global_worker
        job_id = worker.core_worker.get_job_config().metadata["job_submission_id"]
        job_folder = Path(worker.node.get_logs_dir_path(), JOBS_IN_LOGS, job_id)
        job_folder.mkdir(parents=True)
        state = run_submitted(Path.cwd(), job_folder, sys.stdout, stop)
        state.save(job_folder)
    return state.exit_status if state.status == "failed" else 0


if __name__ == "__main__":
    sys.exit(main())
