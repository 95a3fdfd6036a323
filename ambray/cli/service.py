"""Commands for job files, submitted jobs and resuming."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ambray.cli import options
from ambray.cli.jobs import OnProgress, deliver
from ambray.errors import InputError
from ambray.uris import is_uri

if TYPE_CHECKING:
    from ambray.client.host import Host
    from ambray.client.job import Job
    from ambray.client.result import Result

_id_argument = click.argument("job_id", metavar="ID")


@click.command()
@click.argument("file", type=Path)
@options.out_option
@options.running_options
def run(file: Path, out: str | None, as_json: bool, workers: int | None, **where: Any) -> None:
    """Run a job file and wait for its result."""
    from ambray.client.job_file import spec_of
    from ambray.io.job_file import JobFile

    job = JobFile.read(file)
    spec, out = spec_of(job), out or job.out
    where["workers"] = workers or (None if where["serial"] else job.workers)

    from ambray.client.solve import solve

    deliver(
        lambda on_progress: solve(job.instance, spec, out=out, on_progress=on_progress, **where),
        out=out,
        as_json=as_json,
    )


@click.command()
@click.argument("file", type=Path)
@click.option("--out", metavar="URI", help="Where the cluster also writes the run folder.")
@options.workers_option
@options.address_option
def submit(file: Path, out: str | None, workers: int | None, address: str | None) -> None:
    """Submit a job file to a cluster, and print the job's id."""
    from ambray.client.address import VARIABLE, cluster_address
    from ambray.client.cluster_host import ClusterHost
    from ambray.client.job_file import spec_of
    from ambray.io.job_file import JobFile
    from ambray.runtime.execution import RunOptions
    from ambray.runtime.run_request import RunRequest
    from ambray.runtime.submission import Submission

    job = JobFile.read(file)
    request = RunRequest.new(job.instance, spec_of(job))
    if out is None and job.out and is_uri(job.out):  # a folder is for `run`, which waits for it
        out = job.out
    submission = Submission(RunOptions(workers or job.workers), out)
    if not (address := cluster_address(address)):
        raise InputError(
            f"There is no cluster to submit to. Pass --address or set {VARIABLE}. "
            "`ambray cluster` starts one on this machine, and `ambray run` needs none."
        )
    click.echo(ClusterHost(address).submit(request, submission))


@click.command()
@click.argument("job_id", metavar="[ID]", required=False)
@options.address_option
@click.option("--json", "as_json", is_flag=True, help="Print id, status, progress and error.")
def status(job_id: str | None, address: str | None, as_json: bool) -> None:
    """Say how far a job has come, or all of them."""
    from ambray.cli.progress import describe
    from ambray.cli.summary import say

    host = _host(address)
    states = {each: host.state(each) for each in (host.job_ids() if job_id is None else [job_id])}
    if as_json:
        facts = [
            {"id": each, "status": state.status, "progress": state.progress, "error": state.error}
            for each, state in states.items()
        ]
        click.echo(json.dumps(facts if job_id is None else facts[0], indent=2))
        return
    for each, state in states.items():
        detail = state.error or (describe(state.progress) if state.rows else "")
        say(f"{each}  {state.status}  {detail}".rstrip())
    if not states:
        say(f"There are no jobs on {host}.")


@click.command()
@_id_argument
@options.address_option
@click.option("--follow", "-f", is_flag=True, help="Go on printing until the job ends.")
def logs(job_id: str, address: str | None, follow: bool) -> None:
    """Print a job's log."""
    from ambray.cli.summary import printable

    job, shown = _job(job_id, address), 0
    while True:
        more_to_come = follow and job._state().active
        text = job.logs()
        click.echo(printable(text[shown:]), nl=False)
        shown = max(shown, len(text))
        if not more_to_come:
            return
        time.sleep(1)


@click.command()
@_id_argument
@click.option("--out", metavar="DIR", required=True, help="Folder, or URI, for the run's files.")
@click.option("--wait", is_flag=True, help="Wait for the job to end.")
@options.json_option
@options.address_option
def fetch(job_id: str, out: str, wait: bool, as_json: bool, address: str | None) -> None:
    """Copy a job's run folder to this machine."""
    job = _job(job_id, address)

    def work(on_progress: OnProgress) -> "Result":
        if wait:
            job.wait(on_progress=on_progress)
        return job.fetch(out)

    deliver(work, out=out, as_json=as_json)


@click.command()
@_id_argument
@options.address_option
def stop(job_id: str, address: str | None) -> None:
    """Stop a job, which keeps its best plan so far."""
    job = _job(job_id, address)
    job.stop()
    click.echo(f"Job {job.id} has {job.status()}. `ambray fetch {job.id} --out DIR` gets its run.")


@click.command()
@click.argument("run")
@click.option("--old-instance", is_flag=True, help="Go on though the instance has been edited.")
@options.running_options
def resume(run: str, as_json: bool, **how: Any) -> None:
    """Continue a run folder from its checkpoint."""
    from ambray.client import solve

    deliver(
        lambda on_progress: solve.resume(run, on_progress=on_progress, **how),
        out=run,
        as_json=as_json,
    )


def _host(address: str | None) -> "Host":
    from ambray.client.address import cluster_address

    if address := cluster_address(address):
        from ambray.client.cluster_host import ClusterHost

        return ClusterHost(address)

    from ambray.client.local_host import LocalHost

    return LocalHost()


def _job(job_id: str, address: str | None) -> "Job":
    from ambray.client.job import Job

    return Job(_host(address), job_id)
