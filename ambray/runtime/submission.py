"""Runs a submitted job. As a module, this is the entry point of a job on a cluster."""

import json
import os
import sys
import traceback
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self, TextIO

import ambray
from ambray.errors import AmbrayError, InputError
from ambray.io.atomic import write_text
from ambray.io.checkpoint import Row
from ambray.runtime.execution import RunOptions, execute
from ambray.runtime.job_state import JOB_ID_VARIABLE, JOBS_IN_LOGS, REQUEST, RUN, JobState
from ambray.runtime.run_place import RunPlace, run_files
from ambray.runtime.run_request import INTERRUPTED, RunRequest
from ambray.runtime.run_writer import RunWriter
from ambray.runtime.session import ray_session, session_folder
from ambray.runtime.signals import StopRequest, handling_signals
from ambray.runtime.storage import Destination
from ambray.runtime.token import find_token, seal, unseal
from ambray.uris import public_uri

_ROWS_KEPT = 100


@dataclass(frozen=True)
class Submission:
    """How a job is to be run, and where else its results go."""

    options: RunOptions
    out: str | None = None

    def save(self, job_folder: Path, request: RunRequest, token: str | None) -> None:
        """Write everything that the job needs. A key in `out` is sealed with Ray's token."""
        RunWriter(request, Destination(job_folder / RUN))
        out = self.out and public_uri(self.out)
        content = {"means": asdict(self.options), "out": out}  # the keys of format 1
        if self.out and out != self.out:
            if not token:
                raise InputError(
                    f"The cluster has no token, so it could not keep the key of {out} secret. "
                    "Give the cluster credentials of its own, and leave the key out of --out."
                )
            content["sealed_out"] = seal(self.out, token)
        write_text(job_folder / REQUEST, json.dumps(content))

    @classmethod
    def read(cls, job_folder: Path) -> Self:
        content = json.loads((job_folder / REQUEST).read_text())
        out = unseal(content["sealed_out"], find_token() or "") if "sealed_out" in content else None
        return cls(RunOptions(**content["means"]), out or content["out"])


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
        with ExitStack() as held:
            out = submission.out
            place = held.enter_context(RunPlace.held(out, request.command)) if out else None
            destination = Destination(job_folder / RUN, place, fetchable=True)
            # Whoever fetches the run adds the report, which is far larger than the rest.
            writer = RunWriter(request, destination, with_report=place is not None)
            try:
                outcome = execute(request, submission.options, writer, on_progress, stop).outcome
            except Exception:
                writer.abandon()
                raise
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
        job_folder = session_folder() / "logs" / JOBS_IN_LOGS / os.environ[JOB_ID_VARIABLE]
        job_folder.mkdir(parents=True)
        state = run_submitted(Path.cwd(), job_folder, sys.stdout, stop)
        state.save(job_folder)
    return state.exit_status if state.status == "failed" else 0


if __name__ == "__main__":
    sys.exit(main())
