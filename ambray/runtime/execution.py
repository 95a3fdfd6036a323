"""Runs a request until it ends or is stopped, and saves its progress after each iteration."""

from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass

from ambray.errors import InputError
from ambray.methods.catalog import method_type
from ambray.model.outcome import Run
from ambray.runtime.job_state import OnProgress
from ambray.runtime.loop import Runner, SerialRunner
from ambray.runtime.ray_support import NoEmbeddedRayError
from ambray.runtime.run_request import RunRequest
from ambray.runtime.run_writer import RunWriter
from ambray.runtime.session import ray_session
from ambray.runtime.signals import StopRequest, handling_signals, signals_held
from ambray.solvers.deadline import Deadline


@dataclass(frozen=True)
class RunOptions:
    """How a job is run. None of this changes its result."""

    workers: int | None = None
    serial: bool = False
    verbose: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise InputError(f"--workers is {self.workers}. Give a whole number of at least 1.")
        if self.serial and self.workers not in (None, 1):
            raise InputError("--serial works in one process. Leave out either it or --workers.")


def execute(
    request: RunRequest,
    options: RunOptions,
    writer: RunWriter | None = None,
    on_progress: OnProgress | None = None,
    stop: StopRequest | None = None,
) -> Run:
    """Return the finished run, or after a request to stop the interrupted one."""
    stop, snapshot = stop or StopRequest(), request.snapshot
    with handling_signals(stop.ask), ExitStack() as resources:
        try:
            with handling_signals(stop.interrupt):
                stop.check()
                runner = _runner(request, options, resources)
                with closing(runner.run(snapshot)) as snapshots:
                    for latest in snapshots:
                        if latest is not None:
                            with signals_held():
                                snapshot = latest
                                if writer:
                                    writer.save_progress(snapshot)
                            if on_progress:
                                on_progress(snapshot.rows[-1])
                        stop.check()
            run = request.run(snapshot, runner.outcome, runner.seconds, asdict(runner.stats))
        except BaseException as error:
            # Compiled code turns an interrupt that arrives during a call into other errors.
            if not (stop.asked or isinstance(error, KeyboardInterrupt)):
                raise
            run = request.interrupted(snapshot)
        if writer:
            writer.close(run)
    return run


def _runner(request: RunRequest, options: RunOptions, resources: ExitStack) -> Runner:
    problem = request.problem
    method_type(problem.spec)  # loading code is not charged to the time limit
    method = problem.method(Deadline(problem.spec.time_limit, spent_s=request.snapshot.spent_s))
    if options.serial or not method.wants_workers:
        return SerialRunner(method)
    try:
        resources.enter_context(ray_session(cpus=options.workers, verbose=options.verbose))
    except NoEmbeddedRayError as reason:
        deadline = Deadline(problem.spec.time_limit, spent_s=request.snapshot.spent_s)
        note = f"The job ran in one process, because {reason}. --address uses a cluster."
        return SerialRunner(problem.method(deadline), [note])
    from ambray.runtime.coordinator import RayRunner  # a serial run never imports Ray

    return RayRunner(problem, method, options.workers)
