"""A job on a cluster that this process waits for, as if it ran here."""

from contextlib import closing

from ambray.client.cluster_host import ClusterHost
from ambray.client.job import Job
from ambray.client.result import Result
from ambray.runtime.execution import RunOptions
from ambray.runtime.job_state import OnProgress
from ambray.runtime.run_request import RunRequest
from ambray.runtime.signals import StopRequest, handling_signals, signals_held
from ambray.runtime.storage import Destination
from ambray.runtime.submission import Submission


def solve_on_cluster(
    request: RunRequest,
    options: RunOptions,
    address: str,
    destination: Destination | None,
    on_progress: OnProgress | None,
) -> Result:
    """Submit, wait and fetch. An interrupt stops the job, and its best plan is fetched."""
    with closing(ClusterHost(address)) as host:
        if destination:
            destination.claim()
        job = None
        try:
            with handling_signals(StopRequest().interrupt):
                # Held, or an interrupt could leave a job running whose id nobody has.
                with signals_held():
                    job = Job(host, host.submit(request, Submission(options)))
                job.wait(on_progress=on_progress)
        except KeyboardInterrupt:
            if job is None:
                raise
            job.stop()
            if not job._state().files:
                raise
        if destination is None:
            return job.result()
        try:
            return job.fetch(destination.folder)
        finally:
            destination.publish()
