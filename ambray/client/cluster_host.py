"""Jobs on a Ray cluster that shares no disk with this machine."""

import io
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ambray
from ambray.client.cluster_libraries import ClusterLibraries
from ambray.client.host import checked_id, new_id, unknown_job
from ambray.client.jobs_api import MOST_UPLOAD_BYTES, JobsApi, too_large
from ambray.errors import InputError
from ambray.runtime.job_state import JOB_ID_VARIABLE, JOBS_IN_LOGS, RUN, STATE, JobState
from ambray.runtime.local_cluster import WORKER_SETTINGS

if TYPE_CHECKING:
    from ambray.runtime.run_request import RunRequest
    from ambray.runtime.submission import Submission

# Ray hands this to a shell, so it is a constant: all that users choose travels in files.
ENTRY_POINT = "exec python -m ambray.runtime.submission"

POLL_ANSWER_S = 15.0  # of silence, after which a poll is given up and made again

_JOB_SETTINGS = {"RAY_JOB_STOP_WAIT_TIME_S": "30"}  # Ray's own 3 s may cut the saving short


class ClusterHost:
    """The code and the instance go up with each job, and its run folder comes back."""

    def __init__(self, address: str, token: str | None = None) -> None:
        self._api = JobsApi(address, token)
        self._nodes: dict[str, str] = {}  # where each job's files are
        self._libraries: ClusterLibraries | None = None

    def __str__(self) -> str:
        return self._api.address

    def prepare(self) -> ClusterLibraries:
        """See that the cluster has Ambray's libraries. Installing them may take minutes."""
        self._libraries = self._libraries or ClusterLibraries(self._api)
        return self._libraries

    def submit(self, request: "RunRequest", submission: "Submission") -> str:
        if submission.out is not None and "://" not in submission.out:
            raise InputError(
                f"The cluster cannot write {submission.out}, which is on this machine. Give --out "
                "a URI that the cluster reaches, or leave it out and fetch the result."
            )
        with tempfile.TemporaryDirectory(prefix="ambray-job-") as folder:
            submission.save(Path(folder), request, self._api.token)
            job = _archive(Path(folder).rglob("*"), Path(folder))
        if len(job) >= MOST_UPLOAD_BYTES:
            raise too_large(len(job), f"Ray's limit of {MOST_UPLOAD_BYTES / 2**20:g} MiB")
        package = Path(ambray.__file__).parent
        sources = (path for path in package.rglob("*") if "__pycache__" not in path.parts)
        job_id, libraries = new_id(request.problem.spec.job), self.prepare()
        body = {
            "submission_id": job_id,
            "entrypoint": ENTRY_POINT,
            "metadata": {"ambray": ambray.__version__} | libraries.metadata,
            "runtime_env": {
                **libraries.runtime_env,
                "working_dir": self._api.upload(job),
                # Apart from the job, so that a node keeps it, and what Numba has compiled from it.
                "py_modules": [self._api.upload(_archive(sources, package.parent))],
                "env_vars": WORKER_SETTINGS | _JOB_SETTINGS | {JOB_ID_VARIABLE: job_id},
            },
        }
        self._api.json("POST", "/api/jobs/", json=body)
        return job_id

    def resume(self, job_id: str) -> None:
        """A cluster's jobs run without their client."""
        self._ask("GET", job_id)

    def state(self, job_id: str) -> JobState:
        # Ask Ray first: once its status is final, the job's state file is final too.
        details = self._ask("GET", job_id, answer_s=POLL_ANSWER_S)
        saved = None
        if node := details.get("driver_node_id"):
            self._nodes[job_id] = node
            saved = self._file(job_id, STATE)
        state = JobState.model_validate_json(saved) if saved else JobState()
        if state.active:  # a job that was killed could not update its state
            state.status = details["status"].lower()
            if state.status == "failed":
                state.error = "".join((details["message"] or "").strip().splitlines()[-1:])
        return state

    def logs(self, job_id: str) -> str:
        return self._ask("GET", job_id, "/logs")["logs"]

    def stop(self, job_id: str) -> None:
        self._ask("POST", job_id, "/stop")

    def read(self, job_id: str, name: str) -> bytes | None:
        return self._file(job_id, f"{RUN}/{name}")

    def job_ids(self) -> list[str]:
        ours = [job for job in self._api.json("GET", "/api/jobs/") if _is_ours(job)]
        return [job["submission_id"] for job in sorted(ours, key=lambda job: job["start_time"])]

    def cpus(self) -> int:
        answer = self._api.json("GET", "/api/v0/nodes", params={"limit": 10_000})
        alive = [node for node in answer["data"]["result"]["result"] if node["state"] == "ALIVE"]
        return int(sum(node["resources_total"].get("CPU", 0) for node in alive))

    def close(self) -> None:
        self._api.close()

    def _ask(self, method: str, job_id: str, subject: str = "", **options: Any) -> Any:
        answer = self._api.json(method, f"/api/jobs/{checked_id(job_id, self)}{subject}", **options)
        if answer is None:
            raise unknown_job(job_id, self)
        return answer

    def _file(self, job_id: str, name: str) -> bytes | None:
        node, path = self._nodes.get(job_id), f"{JOBS_IN_LOGS}/{job_id}/{name}"
        return self._api.log_file(node, path, POLL_ANSWER_S) if node else None


def _is_ours(details: dict[str, Any]) -> bool:
    return details["submission_id"] is not None and "ambray" in (details["metadata"] or {})


def _archive(paths: Iterable[Path], root: Path) -> bytes:
    """A zip archive without dates, so that the same files give the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path in sorted(filter(Path.is_file, paths)):
            entry = zipfile.ZipInfo(path.relative_to(root).as_posix())
            how = zipfile.ZIP_STORED if path.suffix == ".parquet" else zipfile.ZIP_DEFLATED
            archive.writestr(entry, path.read_bytes(), how)
    return content.getvalue()
