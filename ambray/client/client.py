"""Submit jobs without waiting for them, to a cluster or to Ray on this machine."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ambray.client.address import cluster_address
from ambray.client.cluster_host import ClusterHost
from ambray.client.host import Host
from ambray.client.job import Job
from ambray.client.local_host import LocalHost
from ambray.client.sweep import grid_points, run_sweep
from ambray.errors import AmbrayError
from ambray.methods.spec import Spec
from ambray.model.instance import Instance
from ambray.runtime.execution import RunOptions
from ambray.runtime.run_request import RunRequest
from ambray.runtime.submission import Submission

if TYPE_CHECKING:
    import pandas as pd


class Client:
    """Submits jobs that run while you do something else.

    Get one from `ambray.connect`. Close it, or use it in a `with` block.
    """

    def __init__(self, host: Host) -> None:
        self._open_host: Host | None = host

    def submit(
        self,
        instance: Instance | str | Path,
        spec: Spec,
        *,
        workers: int | None = None,
        out: str | Path | None = None,
    ) -> Job:
        """Check a job and start it, without waiting for it.

        Args:
            instance: An `Instance`, or the path of its folder.
            spec: The job and its options.
            workers: The most Ray actors that do the work. By default, one for each CPU.
            out: Where the job also writes its run folder. On a cluster, a `pyarrow.fs` URI.

        Returns:
            The job's handle.

        Raises:
            InputError: The instance, an option or `out` is wrong, or the cluster is unreachable.
            InfeasibleError: It is plain already that no plan meets the requirements.
        """
        submission = Submission(RunOptions(workers), None if out is None else str(out))
        return Job(self._host, self._host.submit(RunRequest.new(instance, spec), submission))

    def job(self, job_id: str) -> Job:
        """Find a job by its id, whichever process submitted it, and continue it if suspended.

        Args:
            job_id: The `id` of a `Job`, or what `ambray submit` printed.

        Returns:
            The job's handle.

        Raises:
            InputError: There is no such job.
        """
        self._host.resume(job_id)
        return Job(self._host, job_id)

    def jobs(self) -> list[Job]:
        """List the jobs of this cluster or machine.

        Returns:
            Their handles, oldest first.
        """
        return [Job(self._host, job_id) for job_id in self._host.job_ids()]

    def sweep(
        self,
        instance: Instance | str | Path,
        spec: Spec,
        *,
        workers: int | None = None,
        **grid: Iterable[Any],
    ) -> "pd.DataFrame":
        """Run a job for each combination of some options, side by side, and wait for them all.

        Args:
            instance: An `Instance`, or the path of its folder.
            spec: The job, with the options that do not vary.
            workers: Ray actors for each job. By default the CPUs are shared equally.
            **grid: The values to try for each option, as in `ambulances=[50, 60]`.

        Returns:
            A row for each combination: its options, `status`, `objective`, single-valued metrics
            and `job` id. One that has no plan, or fails, has an `error`.

        Raises:
            InputError: An option or one of its values is wrong. No job has run.
        """
        return run_sweep(self._host, instance, grid_points(spec, grid), workers)

    def close(self) -> None:
        """End the connection. Jobs on a cluster continue, and those on this machine suspend."""
        if self._open_host is not None:
            self._open_host.close()
            self._open_host = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client of {self._open_host}>" if self._open_host else "<Client, closed>"

    @property
    def _host(self) -> Host:
        if self._open_host is None:
            raise AmbrayError("This client is closed. ambray.connect() makes another.")
        return self._open_host


def connect(
    address: str | None = None, *, token: str | None = None, verbose: bool = False
) -> Client:
    """Connect to a Ray cluster, or to Ray on this machine.

    Args:
        address: The cluster's Jobs API, such as "http://head:8265". By default AMBRAY_ADDRESS,
            or the Ray that this process has started, or an embedded one.
        token: The cluster's token. By default RAY_AUTH_TOKEN, or Ray's token file.
        verbose: Show the logs of an embedded Ray.

    Returns:
        A client. Close it, or use it in a `with` block.

    Raises:
        InputError: The cluster is unreachable, refuses the token, or has an unsupported Ray.
        AmbrayError: Embedded Ray did not start.
    """
    if address := cluster_address(address):
        return Client(ClusterHost(address, token))
    return Client(LocalHost().started(verbose))
