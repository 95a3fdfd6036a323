"""Jobs run by threads of this process, on its Ray. Other processes read their state from disk."""

import atexit
import shutil
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

import platformdirs
from filelock import FileLock, Timeout

from ambray.client.host import checked_id, new_id, unknown_job
from ambray.runtime.job_state import REQUEST, RUN, STATE, JobState
from ambray.runtime.ray_support import NoEmbeddedRayError
from ambray.runtime.run_place import RunPlace, run_files
from ambray.runtime.run_request import RunRequest
from ambray.runtime.session import ray_is_running, ray_session
from ambray.runtime.signals import StopRequest
from ambray.runtime.submission import Submission, run_submitted
from ambray.runtime.token import own_token
from ambray.uris import is_uri

KEPT_DAYS = 14

_LOG = "log.txt"
_STOP = "stop"  # a file that any process may leave in a job's folder
_POLL_S = 0.2


class LocalHost:
    """A job whose client closes is suspended, and continues when another client asks for it."""

    def __init__(self) -> None:
        """Until it is started, this host can only read and stop jobs."""
        self._root = platformdirs.user_cache_path("ambray") / "jobs"
        self._resources = ExitStack()
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()

    def __str__(self) -> str:
        return "this machine"

    def started(self, verbose: bool) -> Self:
        with suppress(NoEmbeddedRayError):  # each job then runs in a thread, and says why
            self._resources.enter_context(ray_session(verbose=verbose))
        atexit.register(self.close)
        # More jobs at once could only wait for a CPU, each with a coordinator's memory.
        self._slots = threading.Semaphore(max(2, self.cpus()) if ray_is_running() else 1)
        self._delete_old_jobs()
        return self

    def submit(self, request: RunRequest, submission: Submission) -> str:
        if submission.out is not None:
            with RunPlace.held(submission.out, request.command):
                pass  # a place that cannot be used is refused now
            if not is_uri(submission.out):
                submission = replace(
                    submission, out=str(Path(submission.out).expanduser().absolute())
                )
        job_folder = self._root / new_id(request.problem.spec.job)
        job_folder.mkdir(mode=0o700, parents=True)
        submission.save(job_folder, request, own_token())
        self._launch(job_folder, request)
        return job_folder.name

    def resume(self, job_id: str) -> None:
        if self.state(job_id).status == "suspended":
            with suppress(Timeout):  # another client was quicker
                self._launch(self._job_folder(job_id), None)

    def state(self, job_id: str) -> JobState:
        job_folder = self._job_folder(job_id)
        # The lock first: a job writes its last state before it releases the lock.
        running = _is_locked(job_folder)
        state = JobState.model_validate_json((job_folder / STATE).read_bytes())
        if not running and (state.active or state.status == "suspended"):
            state.status = "stopped" if (job_folder / _STOP).exists() else "suspended"
        return state

    def logs(self, job_id: str) -> str:
        path = self._job_folder(job_id) / _LOG
        return path.read_text("utf-8") if path.exists() else ""

    def stop(self, job_id: str) -> None:
        (self._job_folder(job_id) / _STOP).touch()

    def read(self, job_id: str, name: str) -> bytes | None:
        with suppress(FileNotFoundError):
            return (self._job_folder(job_id) / RUN / name).read_bytes()
        return None

    def job_ids(self) -> list[str]:
        job_folders = (state.parent for state in self._root.glob(f"*/{STATE}"))
        return [
            job_folder.name
            for job_folder in sorted(job_folders, key=lambda at: (at / REQUEST).stat().st_mtime)
        ]

    def cpus(self) -> int:
        if not ray_is_running():
            return 1
        import ray

        return int(ray.cluster_resources().get("CPU", 0))

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        atexit.unregister(self.close)
        self._resources.close()

    def _job_folder(self, job_id: str) -> Path:
        job_folder = self._root / checked_id(job_id, self)
        if not (job_folder / STATE).is_file():
            raise unknown_job(job_id, self)
        return job_folder

    def _launch(self, job_folder: Path, request: RunRequest | None) -> None:
        lock = _lock(job_folder)
        lock.acquire(timeout=1)
        JobState(files=run_files(job_folder / RUN)).save(job_folder)
        thread = threading.Thread(
            target=self._run_job, args=[job_folder, request, lock], daemon=True
        )
        thread.start()
        self._threads.append(thread)

    def _run_job(self, job_folder: Path, request: RunRequest | None, lock: FileLock) -> None:
        stop = StopRequest(lambda: self._closing.is_set() or (job_folder / _STOP).exists())
        with ExitStack() as held:
            held.callback(lock.release)
            while not stop.asked:
                if self._slots.acquire(timeout=_POLL_S):
                    held.callback(self._slots.release)
                    break
            log = held.enter_context((job_folder / _LOG).open("a", buffering=1, encoding="utf-8"))
            state = run_submitted(job_folder, job_folder, log, stop, request)
            if state.status == "stopped" and not (job_folder / _STOP).exists():
                state.status = "suspended"
            state.save(job_folder)

    def _delete_old_jobs(self) -> None:
        for state in self._root.glob(f"*/{STATE}"):
            with suppress(OSError):
                days = (time.time() - state.stat().st_mtime) / 86_400
                if days > KEPT_DAYS and not _is_locked(state.parent):
                    shutil.rmtree(state.parent)


def _lock(job_folder: Path) -> FileLock:
    """Held while a job runs. The system releases it if the process is killed."""
    return FileLock(job_folder / "lock", thread_local=False)


def _is_locked(job_folder: Path) -> bool:
    with suppress(Timeout), _lock(job_folder).acquire(timeout=0):
        return False
    return True
