"""One spec over a grid of its options, side by side."""

import itertools
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ambray.client.host import Host
from ambray.client.job import POLL_S, Job
from ambray.errors import AmbrayError, InfeasibleError, InputError
from ambray.methods.spec import Spec
from ambray.model.instance import Instance
from ambray.model.wording import suggestion
from ambray.runtime.execution import RunOptions
from ambray.runtime.run_request import RunRequest
from ambray.runtime.submission import Submission

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

Row = dict[str, Any]


@dataclass(frozen=True)
class GridPoint:
    """One combination of the grid's values."""

    values: Row
    spec: Spec


def grid_points(spec: Spec, grid: Mapping[str, Iterable[Any]]) -> list[GridPoint]:
    """Each combination, with the last option varying fastest."""
    if not grid:
        raise InputError("A sweep needs an option to vary, as in ambulances=[50, 60].")
    axes = []
    for name, values in grid.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes.append(list(values) if is_list else [])
        if not axes[-1]:
            raise InputError(f"{name} is {values!r}. Give a list of the values to try.")
    fixed = {name: getattr(spec, name) for name in spec.model_fields_set}
    points = (dict(zip(grid, values, strict=True)) for values in itertools.product(*axes))
    return [GridPoint(values, type(spec)(**fixed | values)) for values in points]


def run_sweep(
    host: Host, instance: Instance | str | Path, points: list[GridPoint], workers: int | None
) -> "pd.DataFrame":
    """Check every point before any runs. One that has no plan, or fails, says so in its row."""
    import pandas as pd

    rows: dict[int, Row] = {}
    requests: dict[int, RunRequest] = {}
    for at, point in enumerate(points):
        try:
            requests[at] = RunRequest.new(instance, point.spec)
        except InfeasibleError as error:
            rows[at] = _failure(error)
    rows |= _run_all(host, requests, workers)
    # The second time, so that a metric never replaces an option of the same name.
    return pd.DataFrame(point.values | rows[at] | point.values for at, point in enumerate(points))


def plot_sweep(table: "pd.DataFrame", measure: str = "simulated_response_s") -> "Figure":
    """Draw a sweep: a measure against its first option, with a line for each value of the others.

    Args:
        table: What `Client.sweep` returned, or some of its rows.
        measure: A column of numbers, such as "objective" or "lost_share".

    Returns:
        A Plotly figure.

    Raises:
        InputError: The table is not a sweep's, or has no such column of numbers.
    """
    from ambray.report.notebook import chart_figure
    from ambray.report.sweeps import grid_chart

    names = list(table.columns)
    if "status" not in names[1:]:
        raise InputError("The table is not a sweep's. Pass it with all the columns that it had.")
    if measure not in (numbers := list(table.select_dtypes("number").columns)):
        raise InputError(f'The sweep has no figure "{measure}". {suggestion(measure, numbers)}')
    options = names[: names.index("status")]
    return chart_figure(grid_chart(table.to_dict("list"), options, measure))


def _run_all(host: Host, requests: dict[int, RunRequest], workers: int | None) -> dict[int, Row]:
    waiting, rows = list(requests), {}
    running: dict[int, Job] = {}
    try:
        while waiting or running:
            cpus = host.cpus()
            share = workers if workers is not None else max(1, cpus // len(requests))
            # One more than there is room for, whose wait is a request to the autoscaler.
            while waiting and len(running) * share <= cpus:
                at = waiting.pop(0)
                running[at] = Job(host, host.submit(requests[at], Submission(RunOptions(share))))
            time.sleep(POLL_S)
            for at in [at for at, job in running.items() if not job._state().active]:
                rows[at] = _row(running.pop(at))
    except KeyboardInterrupt:
        for job in running.values():
            host.stop(job.id)
        raise
    return rows


def _row(job: Job) -> Row:
    try:
        result = job.result()
    except AmbrayError as error:
        return _failure(error) | {"job": job.id}
    row: Row = {"status": result.status, "objective": result.objective, "bound": result.bound}
    if (plan := result._run.outcome.plan) is not None:
        row |= {"fleet": plan.fleet, "bases": len(plan.bases)}
    if standards := result.metrics.get("standards"):
        row["standards_met"] = all(standard["met"] for standard in standards)
    figures = {name: x for name, x in result.metrics.items() if not isinstance(x, list | dict)}
    return row | figures | row | {"seconds": result.seconds, "job": job.id}


def _failure(error: AmbrayError) -> Row:
    status = "infeasible" if isinstance(error, InfeasibleError) else "failed"
    return {"status": status, "error": str(error)}
