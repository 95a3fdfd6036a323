"""What runs submitted jobs: a cluster, or this process."""

import re
import secrets
from typing import TYPE_CHECKING, Protocol

from ambray.errors import InputError
from ambray.runtime.job_state import JobState

if TYPE_CHECKING:
    from ambray.runtime.run_request import RunRequest
    from ambray.runtime.submission import Submission


class UnreachableError(InputError):
    """Nothing answers at an address, which may be wrong or only out of reach for now."""


class Host(Protocol):
    """Each method that takes an id raises InputError for one that it does not know."""

    def submit(self, request: "RunRequest", submission: "Submission") -> str:
        """Return the job's id without waiting for the job."""

    def resume(self, job_id: str) -> None:
        """Continue the job if it is suspended."""

    def state(self, job_id: str) -> JobState: ...

    def logs(self, job_id: str) -> str: ...

    def stop(self, job_id: str) -> None:
        """Ask a job to stop, without waiting for it."""

    def read(self, job_id: str, name: str) -> bytes | None:
        """A file of a job's run folder, or None if it is not there."""

    def job_ids(self) -> list[str]:
        """Oldest first."""

    def cpus(self) -> int: ...

    def close(self) -> None: ...


def new_id(job: str) -> str:
    return f"{job}-{secrets.token_hex(5)}"


def checked_id(job_id: str, where: Host) -> str:
    """An id becomes part of a path and of a URL, so it may hold no special characters."""
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}", str(job_id)):
        raise unknown_job(job_id, where)
    return job_id


def unknown_job(job_id: str, where: Host) -> InputError:
    return InputError(
        f'There is no job "{job_id}" on {where}. `ambray status` lists the jobs, '
        "and --address names another cluster."
    )
