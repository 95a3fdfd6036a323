"""The figures of a run that reports draw. Any of them may be absent, and is then left out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ambray.errors import InputError
from ambray.methods.catalog import spec_type
from ambray.model.instance import Instance
from ambray.model.outcome import Run
from ambray.model.wording import round_down


def as_simulated(run: Run) -> Run:
    """The run with its instance as options such as --demand-factor changed it."""
    try:
        return replace(run, instance=spec_type(run.job)(**run.spec)._adapt(run.instance))
    except InputError:  # a job or an option of another version
        return run


def metric(run: Run, name: str) -> float | None:
    value = run.outcome.metrics.get(name)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def gap(run: Run) -> float | None:
    """The share of its objective by which the plan could at most be improved."""
    objective, bound = run.outcome.objective, run.outcome.bound
    if not objective or bound is None or not math.isfinite(objective - bound):
        return None
    return abs(objective - bound) / abs(objective)


def columns(table: pa.Table | None, *names: str) -> list[NDArray[Any]] | None:
    """Columns as arrays, with NaN for a null number; None unless all are there, with rows."""
    if table is None or not table.num_rows or not set(names) <= set(table.column_names):
        return None
    return [np.asarray(table[name]) for name in names]


def in_zone_order(table: pa.Table, instance: Instance) -> pa.Table:
    """A row for each of the instance's zones, of nulls where the table has none."""
    return table.take(pc.index_in(pa.array(instance.zones.ids), table["zone"].cast(pa.string())))


def share_text(share: float) -> str:
    """Rounded down, so that a share that misses a standard never reads as meeting it."""
    return f"{round_down(share):.1%}"


def duration_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes:,} min {rest} s" if minutes else f"{rest} s"
