"""What a run leaves in its folder: a checkpoint and the best plan as it goes, then its result."""

import logging
from pathlib import Path

from ambray.errors import InputError
from ambray.io import instance_folder, run_folder
from ambray.io.checkpoint import Snapshot, write_checkpoint
from ambray.model.outcome import Run
from ambray.runtime.order import Order
from ambray.runtime.storage import Place


class Record:
    """Keeps an order's progress in a run folder, from the moment that it is made."""

    def __init__(self, order: Order, place: Place, *, with_report: bool = True) -> None:
        self._order = order
        self._place = place
        self._with_report = with_report
        self._kept: Snapshot | None = None
        place.claim()
        # An earlier result stays until this run has something to put in its place.
        if not (place.folder / run_folder.RESULT).exists():
            self.keep(order.snapshot)

    def keep(self, snapshot: Snapshot) -> None:
        folder, instance = self._place.folder, self._order.problem.instance
        if self._kept is None or snapshot.plan != self._kept.plan:
            run_folder.write_plan(folder, snapshot.plan, instance)
        if self._kept is None:
            instance_folder.save(instance, folder / run_folder.INSTANCE)
        write_checkpoint(self._order.checkpoint(snapshot), folder)
        self._kept = snapshot
        try:
            self._place.publish()
        except InputError as error:
            # A store that is out of reach for a moment is no reason to end hours of work.
            logging.getLogger("ambray").warning("%s The next checkpoint tries again.", error)

    def close(self, run: Run) -> None:
        has_begun = run.iterations.num_rows > 0
        if self._kept is None and not has_begun:
            return
        run_folder.write_run(run, self._place.folder)
        if self._with_report and has_begun:
            add_report(run, self._place.folder)
        self._place.publish()


def save_run(run: Run, folder: Path) -> None:
    """Write a whole run folder, with its report."""
    run_folder.write_run(run, folder)
    add_report(run, folder)


def add_report(run: Run, folder: Path) -> None:
    # Imported only now, so that the plotting library is no part of a job's start.
    from ambray.report.geojson import write_geojson
    from ambray.report.page import write_report

    write_geojson(run, folder)
    write_report([run], folder / run_folder.REPORT)
