"""Run a job and wait for it, here or on a cluster."""

import shlex
from contextlib import ExitStack, suppress
from pathlib import Path

from ambray.client.address import cluster_address
from ambray.client.result import Result
from ambray.errors import AmbrayError, InputError
from ambray.io.checkpoint import FILE as CHECKPOINT
from ambray.io.result_file import RESULT, UNFINISHED
from ambray.io.run_folder import read_run
from ambray.methods.spec import Spec
from ambray.model.instance import Instance
from ambray.runtime.execution import RunOptions, execute
from ambray.runtime.job_state import HeadLostError, OnProgress
from ambray.runtime.run_place import RunPlace
from ambray.runtime.run_request import INTERRUPTED, RunRequest
from ambray.runtime.run_writer import RunWriter
from ambray.runtime.storage import reading_from, writing_to
from ambray.runtime.stores import Location
from ambray.uris import public_uri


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
    return _run(request, options, address, out, on_progress)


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
    with reading_from(run) as folder:
        # A run that began beside an earlier result is the one to continue.
        if any((folder / UNFINISHED / name).is_file() for name in (CHECKPOINT, RESULT)):
            folder /= UNFINISHED
        earlier = Result(read_run(folder)) if (folder / RESULT).exists() else None
        finished = earlier if earlier and earlier.status != INTERRUPTED else None
        if not finished or (folder / CHECKPOINT).exists():
            request = RunRequest.read(folder)
            if not old_instance:
                request.check_original()
    if not finished:
        return _run(request, options, address, run, on_progress)
    if folder.name == UNFINISHED:
        with suppress(InputError), RunPlace.held(run, "ambray resume"):
            pass  # holding a place moves such a result up
    return finished


def _run(
    request: RunRequest,
    options: RunOptions,
    address: str | None,
    out: Location | None,
    on_progress: OnProgress | None,
) -> Result:
    with ExitStack() as stack:
        writer = None
        if out is not None:
            writer = RunWriter(request, stack.enter_context(writing_to(out, request.command)))
        try:
            if address := address if options.serial else cluster_address(address):
                from ambray.client.remote import solve_on_cluster  # only this needs an HTTP client

                result = solve_on_cluster(request, options, address, writer, on_progress)
            else:
                result = Result(execute(request, options, writer, on_progress))
        except BaseException as error:
            has_plan = bool(writer and not writer.abandon() and writer.snapshot.plan)
            is_fault = isinstance(error, AmbrayError) and error.exit_status == 1
            if isinstance(error, HeadLostError) or (is_fault and has_plan):
                raise AmbrayError(f"{error}\n{_how_to_resume(out, has_plan)}") from None
            raise
    if result.status == INTERRUPTED:
        raise KeyboardInterrupt(_how_to_resume(out, result._run.outcome.plan is not None))
    return result


def _how_to_resume(out: Location | None, has_plan: bool) -> str:
    if out is None:
        return "Nothing was saved: --out DIR keeps the best plan so far, for `ambray resume DIR`."
    if not has_plan:
        return "There was no plan yet, and so nothing to resume. Run the job again."
    where = shlex.quote(public_uri(str(out)))
    return f"The best plan so far is in {where}, and `ambray resume {where}` goes on from there."
