"""A job's result in Python."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ambray.io.plans import plan_tables
from ambray.io.result_file import plain
from ambray.io.run_folder import read_run
from ambray.model.outcome import Run
from ambray.runtime.run_writer import save_run
from ambray.runtime.storage import reading_from, writing_to

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


class Result:
    """The plan that a job found, and how well it does. Its tables are pandas DataFrames.

    Get one from `ambray.solve`, `ambray.resume`, `ambray.load_result` or `Job.result`.
    """

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def job(self) -> str:
        """The name of the job, such as "plan"."""
        return self._run.job

    @property
    def status(self) -> str:
        """How the job ended. It is "optimal" only with a proof."""
        return self._run.outcome.status

    @property
    def headline(self) -> str:
        """The answer in a sentence."""
        return self._run.outcome.headline

    @property
    def notes(self) -> list[str]:
        """The caveats that go with the answer."""
        return list(self._run.outcome.notes)

    @property
    def objective(self) -> float | None:
        """The value of the job's objective, or None if the job has none."""
        return plain(self._run.outcome.objective)

    @property
    def bound(self) -> float | None:
        """The value of the objective that no plan can beat, or None without a proof."""
        return plain(self._run.outcome.bound)

    @property
    def seconds(self) -> float:
        """The time that the job worked, which leaves out Ray's start and any wait for CPUs."""
        return self._run.seconds

    @property
    def metrics(self) -> dict[str, Any]:
        """The job's figures by name, as in result.json."""
        return plain(self._run.outcome.metrics)

    @property
    def plan(self) -> "pd.DataFrame":
        """Ambulances by site, as in plan.csv."""
        return self._plan_table("plan", ["site", "ambulances"])

    @property
    def dispatch(self) -> "pd.DataFrame":
        """Each zone's dispatch list, as in dispatch.csv. Empty where the nearest is sent."""
        return self._plan_table("dispatch", ["zone", "rank", "site"])

    @property
    def roster(self) -> "pd.DataFrame":
        """The week's shifts, as in roster.csv. Empty where the fleet is the same every day."""
        return self._plan_table("roster", ["site", "day", "start", "hours", "ambulances"])

    @property
    def posting(self) -> "pd.DataFrame":
        """The posting list, as in posting.csv. Empty where ambulances go back to their bases."""
        return self._plan_table("posting", ["rank", "site"])

    @property
    def zones(self) -> "pd.DataFrame":
        """Results by zone."""
        return self._run.outcome.tables.get("zones", pa.table({"zone": []})).to_pandas()

    @property
    def iterations(self) -> "pd.DataFrame":
        """The loop state and the objective, one row an iteration."""
        return self._run.iterations.to_pandas()

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Each of the job's Parquet tables by name."""
        return {name: table.to_pandas() for name, table in self._run.outcome.tables.items()}

    def save(self, folder: str | Path) -> None:
        """Write a run folder with its report, which `ambray.load_result` reads.

        Args:
            folder: A path or a `pyarrow.fs` URI. An earlier run there is replaced.

        Raises:
            InputError: The folder cannot be written, or holds something other than a run.
        """
        with writing_to(folder, "Result.save") as destination:
            destination.write_result(lambda local: save_run(self._run, local))

    def map(
        self, *, period: str | None = None, tier: str | None = None, colour: str | None = None
    ) -> "Figure":
        """Draw the zones and bases on a map.

        Args:
            period: Show the period of the day that starts at this time, such as "07:00".
            tier: Show only the ambulances of this tier.
            colour: The figure by which the zones are coloured. By default, the report's first.

        Returns:
            A Plotly figure.

        Raises:
            InputError: The run has no such period, tier or figure. The message lists its own.
        """
        from ambray.report.notebook import map_figure

        return map_figure(self._run, period=period, tier=tier, colour=colour)

    def plot(self, kind: str | None = None) -> "Figure":
        """Draw one of the report's charts.

        Args:
            kind: The chart's name. By default, the report's first chart.

        Returns:
            A Plotly figure.

        Raises:
            InputError: The run has no such chart. The message lists those that it has.
        """
        from ambray.report.notebook import plot_figure

        return plot_figure(self._run, kind)

    def __repr__(self) -> str:
        return f"<Result of {self.job}, {self.status}: {self.headline}>"

    def _repr_html_(self) -> str:
        from ambray.report.notebook import run_html

        return run_html(self._run)

    def _plan_table(self, name: str, columns: list[str]) -> "pd.DataFrame":
        plan = self._run.outcome.plan
        tables = {} if plan is None else plan_tables(plan, self._run.instance)
        return tables.get(name, pa.table({column: [] for column in columns})).to_pandas()


def load_result(folder: str | Path) -> Result:
    """Read a run folder.

    Args:
        folder: A path or a `pyarrow.fs` URI that a job had as its `out`.

    Returns:
        The run's result.

    Raises:
        InputError: There is no result there, or it is damaged.
    """
    with reading_from(folder) as local:
        return Result(read_run(local))
