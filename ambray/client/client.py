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
from ambray.runtime.drive import Means
from ambray.runtime.job import Request
from ambray.runtime.order import Order

if TYPE_CHECKING:
    import pandas as pd


class Client:
    """A connection, from `connect`. Close it, or use it in a `with` block."""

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
        """Check a job, hand it over, and return at once.

        The job also writes its run folder to `out`, which on a cluster is a `pyarrow.fs` URI.
        """
        request = Request(Means(workers), None if out is None else str(out))
        return Job(self._host, self._host.submit(Order.new(instance, spec), request))

    def job(self, job_id: str) -> Job:
        """Pick a job up by its id, whichever process submitted it."""
        self._host.pick_up(job_id)
        return Job(self._host, job_id)

    def jobs(self) -> list[Job]:
        """The jobs that are known here, oldest first."""
        return [Job(self._host, job_id) for job_id in self._host.job_ids()]

    def sweep(
        self,
        instance: Instance | str | Path,
        spec: Spec,
        *,
        workers: int | None = None,
        **grid: Iterable[Any],
    ) -> "pd.DataFrame":
        """Run `spec` side by side with each combination of some options, a row for each.

        For example `sweep(city, spec, ambulances=[50, 60], demand_factor=[1, 1.2])`.
        """
        return run_sweep(self._host, instance, grid_points(spec, grid), workers)

    def close(self) -> None:
        """A cluster's jobs go on. Those on this machine are suspended until they are picked up."""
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
    """Connect to the Jobs API at `address` or at AMBRAY_ADDRESS, with `token` or Ray's own.

    Without an address, use the Ray that this process has started, or else an embedded one.
    """
    if address := cluster_address(address):
        return Client(ClusterHost(address, token))
    return Client(LocalHost().started(verbose))
