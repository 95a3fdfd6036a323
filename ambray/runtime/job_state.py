"""A submitted job's status and progress, kept in a file beside its run folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from ambray.errors import AmbrayError, InfeasibleError, InputError
from ambray.io.atomic import write_text

JOBS_IN_LOGS = "ambray"  # the folder, among a node's logs, that holds a folder for each job
JOB_ID_VARIABLE = "AMBRAY_JOB_ID"

# A job's folder holds these.
STATE = "state.json"
RUN = "run"
REQUEST = "request.json"

OnProgress = Callable[[dict[str, Any]], None]  # is given an iteration's row
Status = Literal["pending", "running", "succeeded", "stopped", "failed", "suspended"]


class HeadLostError(AmbrayError):
    """Ray's head node has died, or cannot be reached, while a job was running."""


class JobState(BaseModel):
    status: Status = "pending"
    rows: list[dict[str, Any]] = []  # those of the latest iterations
    files: list[str] = []  # of the run folder
    error: str = ""
    exit_status: int = 1  # of the error

    @property
    def active(self) -> bool:
        return self.status in ("pending", "running")

    @property
    def progress(self) -> dict[str, Any]:
        return self.rows[-1] if self.rows else {}

    def failure(self, job_id: str) -> AmbrayError:
        """The job's error, of the kind that it would have had in this process."""
        for kind in (InputError, InfeasibleError):
            if kind.exit_status == self.exit_status:
                return kind(self.error)
        return AmbrayError(f"Job {job_id} failed. {self.error}\n`ambray logs {job_id}` says more.")

    def save(self, job_folder: Path) -> None:
        write_text(job_folder / STATE, self.model_dump_json())
