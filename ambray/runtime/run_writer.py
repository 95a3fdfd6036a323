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
    """Saves a run's progress in a run folder, starting with the request itself."""

    def __init__(
        self, request: RunRequest, destination: Destination, *, with_report: bool = True
    ) -> None:
        self._request = request
        self._destination = destination
        self._with_report = with_report
        self._saved: Snapshot | None = None
        destination.claim()
        # An earlier result stays until this run has something to put in its place.
        if not (destination.folder / run_folder.RESULT).exists():
            self.save_progress(request.snapshot)

    def save_progress(self, snapshot: Snapshot) -> None:
        folder, instance = self._destination.folder, self._request.problem.instance
        if self._saved is None or snapshot.plan != self._saved.plan:
            run_folder.write_plan(folder, snapshot.plan, instance)
        if self._saved is None:
            instance_folder.save(instance, folder / run_folder.INSTANCE)
        write_checkpoint(self._request.checkpoint(snapshot), folder)
        self._saved = snapshot
        try:
            self._destination.publish()
        except InputError as error:
            # A store that is out of reach for a moment is no reason to end hours of work.
            logging.getLogger("ambray").warning("%s The next checkpoint tries again.", error)

    def close(self, run: Run) -> None:
        has_begun = run.iterations.num_rows > 0
        if self._saved is None and not has_begun:
            return
        run_folder.write_run(run, self._destination.folder)
        if self._with_report and has_begun:
            add_report(run, self._destination.folder)
        self._destination.publish()


def save_run(run: Run, folder: Path) -> None:
    """Write a whole run folder, with its report."""
    run_folder.write_run(run, folder)
    add_report(run, folder)


def add_report(run: Run, folder: Path) -> None:
    # Imported here, so that the plotting library does not slow the start of a job.
    from ambray.report.geojson import write_geojson
    from ambray.report.page import write_report

    write_geojson(run, folder)
    write_report([run], folder / run_folder.REPORT)
