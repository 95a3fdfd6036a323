"""A submitted job at work. Run as a module, it is the entry point of a job on a cluster."""

import json
import sys
import traceback
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self, TextIO

import ambray
from ambray.errors import AmbrayError
from ambray.io.atomic import write_text
from ambray.io.checkpoint import Row
from ambray.runtime.drive import Means, drive
from ambray.runtime.job_state import JOBS_IN_LOGS, REQUEST, RUN, JobState
from ambray.runtime.order import INTERRUPTED, Order
from ambray.runtime.record import Record
from ambray.runtime.session import ray_session
from ambray.runtime.signals import Stop, handling_signals
from ambray.runtime.storage import Mirror, Place, run_files

_ROWS_TOLD = 100


@dataclass(frozen=True)
class Request:
    """How a job is to be run, and where else its results go."""

    means: Means
    out: str | None = None

    def save(self, home: Path, order: Order) -> None:
        """Make `home` hold all that the job needs."""
        Record(order, Place(home / RUN))
        write_text(home / REQUEST, json.dumps(asdict(self)))

    @classmethod
    def read(cls, home: Path) -> Self:
        content = json.loads((home / REQUEST).read_text())
        return cls(Means(**content["means"]), content["out"])


def work(source: Path, home: Path, log: TextIO, stop: Stop, order: Order | None = None) -> JobState:
    """Run the job that `source` holds. Its run folder and its state, whatever it is, go home."""
    state = JobState(status="running")

    def tell() -> None:
        state.files = run_files(home / RUN)
        state.save(home)

    def on_progress(row: Row) -> None:
        print(", ".join(f"{name} {_brief(value)}" for name, value in row.items()), file=log)
        state.rows = [*state.rows, row][-_ROWS_TOLD:]
        tell()

    try:
        tell()
        request, order = Request.read(source), order or Order.read(source / RUN)
        print(f"Ambray {ambray.__version__} from {Path(ambray.__file__).parent}", file=log)
        print(order.command, file=log)
        mirror = None if request.out is None else Mirror(request.out)
        # Whoever fetches the run adds the report, which is far larger than the rest.
        record = Record(order, Place(home / RUN, mirror), with_report=mirror is not None)
        outcome = drive(order, request.means, record, on_progress, stop).outcome
        print(outcome.headline, file=log)
        state.status = "stopped" if outcome.status == INTERRUPTED else "succeeded"
    except AmbrayError as error:
        print(error, file=log)
        state.status, state.error, state.exit_status = "failed", str(error), error.exit_status
    except Exception as error:
        traceback.print_exc(file=log)
        state.status, state.error = "failed", f"{type(error).__name__}: {error}"
    state.files = run_files(home / RUN)
    return state


def _brief(value: object) -> str:
    if isinstance(value, list):
        return f"[{' '.join(map(_brief, value[:5]))}{' …' * (len(value) > 5)}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def main() -> int:
    """Work among the node's logs: those are the only files that the Jobs API gives back."""
    stop = Stop()
    with handling_signals(stop.ask), ray_session():
        import ray

        worker = ray._private.worker.global_worker
        job_id = worker.core_worker.get_job_config().metadata["job_submission_id"]
        home = Path(worker.node.get_logs_dir_path(), JOBS_IN_LOGS, job_id)
        home.mkdir(parents=True)
        state = work(Path.cwd(), home, sys.stdout, stop)
        state.save(home)
    return state.exit_status if state.status == "failed" else 0


if __name__ == "__main__":
    sys.exit(main())
