"""A job on a cluster that this process waits for, as if it ran here."""

import math
import time
from contextlib import closing, suppress

from ambray.client.cluster_host import ClusterHost
from ambray.client.host import UnreachableError
from ambray.client.job import Job
from ambray.client.result import Result
from ambray.errors import AmbrayError
from ambray.io.checkpoint import FILE, Row, parse_checkpoint
from ambray.runtime.execution import RunOptions
from ambray.runtime.job_state import HeadLostError, OnProgress
from ambray.runtime.run_request import RunRequest
from ambray.runtime.run_writer import RunWriter
from ambray.runtime.signals import StopRequest, handling_signals, signals_held
from ambray.runtime.submission import Submission

_COPY_S = 2.0  # between two copies of the checkpoint


def solve_on_cluster(
    request: RunRequest,
    options: RunOptions,
    address: str,
    writer: RunWriter | None,
    on_progress: OnProgress | None,
) -> Result:
    """Submit, wait and fetch. An interrupt stops the job, and its best plan is fetched.

    The checkpoint is copied here as the job goes, so that the run outlasts the cluster.
    """
    job, copied_at = None, -math.inf

    def copy_checkpoint() -> None:
        nonlocal copied_at
        with suppress(AmbrayError):  # the wait notices a lost cluster
            if writer and job and (content := host.read(job.id, FILE)):
                with signals_held():
                    writer.save_progress(parse_checkpoint(content, FILE).snapshot)
        copied_at = time.monotonic()

    def follow(row: Row) -> None:
        if time.monotonic() - copied_at > _COPY_S:
            copy_checkpoint()
        if on_progress:
            on_progress(row)

    with closing(ClusterHost(address)) as host:
        try:
            try:
                with handling_signals(StopRequest().interrupt):
                    host.prepare()
                    # Held, or an interrupt could leave a job running whose id nobody has.
                    with signals_held():
                        job = Job(host, host.submit(request, Submission(options)))
                    job.wait(on_progress=follow)
            except KeyboardInterrupt:
                if job is None:
                    raise
                job.stop()
                if not job._state().files:
                    raise
            assert job is not None
            copy_checkpoint()
            result = job.result()
        except UnreachableError as error:
            raise HeadLostError(f"Job {job.id} is cut off. {error}") if job else error from None
    if writer:
        with signals_held():
            writer.close(result._run)
    return result
