"""Run a job and wait for it, here or on a cluster."""

from contextlib import ExitStack
from pathlib import Path

from ambray.client.address import cluster_address
from ambray.client.result import Result
from ambray.io.run_folder import RESULT, read_run
from ambray.methods.spec import Spec
from ambray.model.instance import Instance
from ambray.runtime.execution import RunOptions, execute
from ambray.runtime.job_state import OnProgress
from ambray.runtime.run_request import INTERRUPTED, RunRequest
from ambray.runtime.run_writer import RunWriter
from ambray.runtime.storage import Destination, Location, destination_at, without_secrets


def solve(
    instance: Instance | str | Path,
    spec: Spec,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    serial: bool = False,
    address: str | None = None,
    verbose: bool = False,
    on_progress: OnProgress | None = None,
) -> Result:
    """Run a job and wait for its result.

    The result does not depend on `workers`, `serial` or `address`, unless a time limit cuts the
    job short.

    Args:
        instance: An `Instance`, or the path of its folder.
        spec: The job and its options, such as `PlanSpec(time_limit=60)`.
        out: A folder or a `pyarrow.fs` URI for the run's files. It gets a checkpoint after each
            iteration. By default nothing is saved.
        workers: The most Ray actors that do the work. By default, one for each CPU.
        serial: Work in this process, without Ray.
        address: The Jobs API of a Ray cluster, such as "http://head:8265". By default
            AMBRAY_ADDRESS, or the Ray that this process has started, or an embedded one.
        verbose: Show Ray's own logs.
        on_progress: Called after each iteration with its row of `Result.iterations`, as a dict.

    Returns:
        The plan and its figures.

    Raises:
        InputError: The instance, an option or `out` is wrong.
        InfeasibleError: No plan meets the requirements.
        AmbrayError: Ray did not start, or its workers died again and again.
        KeyboardInterrupt: The job was interrupted. Its best plan so far is in `out`.
    """
    options, request = RunOptions(workers, serial, verbose), RunRequest.new(instance, spec)
    with ExitStack() as stack:
        destination = None if out is None else stack.enter_context(destination_at(out))
        result = _run(request, options, address, destination, on_progress)
    return _unless_interrupted(result, out)


def resume(
    run: str | Path,
    *,
    old_instance: bool = False,
    workers: int | None = None,
    serial: bool = False,
    address: str | None = None,
    verbose: bool = False,
    on_progress: OnProgress | None = None,
) -> Result:
    """Continue a run from its checkpoint, and wait for its result.

    Args:
        run: The folder or URI that the job had as its `out`.
        old_instance: If the instance's folder has been edited since the run began, continue
            with the run's own copy of the instance.
        workers: The most Ray actors that do the work. By default, one for each CPU.
        serial: Work in this process, without Ray.
        address: The Jobs API of a Ray cluster, such as "http://head:8265". By default
            AMBRAY_ADDRESS, or the Ray that this process has started, or an embedded one.
        verbose: Show Ray's own logs.
        on_progress: Called after each iteration with its row of `Result.iterations`, as a dict.

    Returns:
        The result that an undisturbed run would have given. A finished run is returned as it is.

    Raises:
        InputError: There is no readable checkpoint, or the instance has been edited.
        InfeasibleError: No plan meets the requirements.
        AmbrayError: Ray did not start, or its workers died again and again.
        KeyboardInterrupt: The job was interrupted. Its best plan so far is in `run`.
    """
    options = RunOptions(workers, serial, verbose)
    with destination_at(run, existing=True) as destination:
        request = RunRequest.read(destination.folder)
        if not old_instance:
            request.check_original()
        if (destination.folder / RESULT).exists():
            earlier = Result(read_run(destination.folder))
            if earlier.status != INTERRUPTED:
                return earlier
        result = _run(request, options, address, destination, on_progress)
    return _unless_interrupted(result, run)


def _run(
    request: RunRequest,
    options: RunOptions,
    address: str | None,
    destination: Destination | None,
    on_progress: OnProgress | None,
) -> Result:
    if address := address if options.serial else cluster_address(address):
        from ambray.client.remote import solve_on_cluster  # only this needs an HTTP client

        return solve_on_cluster(request, options, address, destination, on_progress)
    writer = None if destination is None else RunWriter(request, destination)
    return Result(execute(request, options, writer, on_progress))


def _unless_interrupted(result: Result, out: Location | None) -> Result:
    if result.status != INTERRUPTED:
        return result
    if out is None:
        raise KeyboardInterrupt("Nothing was saved: --out DIR keeps the best plan so far.")
    where = without_secrets(str(out))
    if result._run.outcome.plan is None:
        raise KeyboardInterrupt("There was no plan yet.")
    raise KeyboardInterrupt(
        f"The best plan so far is in {where}, and `ambray resume {where}` goes on from there."
    )
