"""Carries an order to its end or to a stop, and keeps its record on the way."""

from contextlib import ExitStack, closing
from dataclasses import dataclass

from ambray.errors import InputError
from ambray.methods.catalog import method_type
from ambray.model.outcome import Run
from ambray.runtime.job_state import OnProgress
from ambray.runtime.loop import Engine, SerialEngine
from ambray.runtime.order import Order
from ambray.runtime.record import Record
from ambray.runtime.session import ray_session
from ambray.runtime.signals import Stop, handling_signals, signals_held
from ambray.solvers.deadline import Deadline


@dataclass(frozen=True)
class Means:
    """How a job is run. None of this changes its result."""

    workers: int | None = None
    serial: bool = False
    verbose: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise InputError(f"--workers is {self.workers}. Give a whole number of at least 1.")
        if self.serial and self.workers not in (None, 1):
            raise InputError("--serial works in one process. Leave out either it or --workers.")


def drive(
    order: Order,
    means: Means,
    record: Record | None = None,
    on_progress: OnProgress | None = None,
    stop: Stop | None = None,
) -> Run:
    """Return the finished run, or after a request to stop the interrupted one."""
    stop, snapshot = stop or Stop(), order.snapshot
    with handling_signals(stop.ask), ExitStack() as resources:
        try:
            with handling_signals(stop.interrupt):
                stop.check()
                engine = _engine(order, means, resources)
                with closing(engine.run(snapshot)) as snapshots:
                    for news in snapshots:
                        if news is not None:
                            with signals_held():
                                snapshot = news
                                if record:
                                    record.keep(snapshot)
                            if on_progress:
                                on_progress(snapshot.rows[-1])
                        stop.check()
            run = order.run(snapshot, engine.outcome, engine.seconds, engine.account)
        except BaseException as error:
            # Compiled code turns an interrupt that strikes within it into other errors.
            if not (stop.asked or isinstance(error, KeyboardInterrupt)):
                raise
            run = order.interrupted(snapshot)
        if record:
            record.close(run)
    return run


def _engine(order: Order, means: Means, resources: ExitStack) -> Engine:
    problem = order.problem
    method_type(problem.spec)  # loading code is no part of the job's time
    method = problem.method(Deadline(problem.spec.time_limit, spent_s=order.snapshot.spent_s))
    if means.serial or not method.wants_workers:
        return SerialEngine(method)
    resources.enter_context(ray_session(cpus=means.workers, verbose=means.verbose))
    from ambray.runtime.coordinator import RayEngine  # a serial run never imports Ray

    return RayEngine(problem, means.workers)
