"""What a run leaves in its folder: a checkpoint and the best plan as it goes, then its result."""

import logging
from pathlib import Path

from ambray.errors import InputError
from ambray.io import instance_folder, run_folder
from ambray.io.checkpoint import Snapshot, write_checkpoint
from ambray.model.outcome import Run
from ambray.runtime.run_request import RunRequest
from ambray.runtime.storage import Destination


class RunWriter:
    """Saves a run's progress, starting with the request, so that a bad place is refused at once."""

    def __init__(
        self, request: RunRequest, destination: Destination, *, with_report: bool = True
    ) -> None:
        self._request = request
        self._destination = destination
        self._with_report = with_report
        self.snapshot = request.snapshot  # the latest
        self._saved: Snapshot | None = None
        try:
            destination.write(self._write_request)
        except BaseException:
            self.abandon()
            raise

    def save_progress(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._destination.write_progress(self._write_progress)

    def close(self, run: Run) -> None:
        has_begun = run.iterations.num_rows > 0

        def write_files(folder: Path) -> None:
            run_folder.claim(folder)
            write_checkpoint(self._request.checkpoint(self.snapshot), folder)
            save_run(run, folder, with_report=self._with_report and has_begun)

        if has_begun or not self.abandon():
            self._destination.write_result(write_files)

    def abandon(self) -> bool:
        """Leave an earlier result as it was if this run has no progress, and say if that is so."""
        place = self._destination.place
        if self.snapshot.rows or not (place and place.is_occupied):
            return False
        place.withdraw()
        return True

    def _write_request(self, folder: Path) -> None:
        run_folder.claim(folder)
        instance_folder.save(self._request.problem.instance, folder / run_folder.INSTANCE)
        self._write_progress(folder)

    def _write_progress(self, folder: Path) -> None:
        if self._saved is None or self.snapshot.plan != self._saved.plan:
            self._saved = None
            run_folder.write_plan(folder, self.snapshot.plan, self._request.problem.instance)
        write_checkpoint(self._request.checkpoint(self.snapshot), folder)
        self._saved = self.snapshot


def save_run(run: Run, folder: Path, *, with_report: bool = True) -> None:
    """Write a whole run folder where there is no result yet."""
    run_folder.claim(folder)
    try:
        if with_report:
            add_report(run, folder)  # first, because a folder with a result is a whole one
    except (InputError, OSError):
        raise
    except Exception:
        logging.getLogger("ambray").exception("The report failed, so the run is saved without it.")
    run_folder.write_run(run, folder)


def add_report(run: Run, folder: Path) -> None:
    # Imported here, so that the plotting library does not slow the start of a job.
    from ambray.report.geojson import write_geojson
    from ambray.report.page import write_report

    write_geojson(run, folder)
    write_report([run], folder / run_folder.REPORT)
