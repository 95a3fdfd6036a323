"""The figures of a run that reports draw. Any of them may be absent, and is then left out."""

import math
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pydantic import BaseModel, TypeAdapter, ValidationError

from ambray.errors import InputError
from ambray.methods.catalog import spec_type
from ambray.model.instance import Instance
from ambray.model.outcome import Run
from ambray.model.settings import Standard
from ambray.model.wording import listed, round_down


class Coverage(BaseModel):
    """An entry of `metrics["standards"]`: one standard in one region, or overall."""

    region: str | None
    share: float | None  # None without calls
    low: float
    high: float
    met: bool
    promised: float | None = None


@dataclass(frozen=True)
class Verdict:
    """How a plan fared against one standard, in each place where that must hold."""

    standard: Standard
    places: list[Coverage]

    @property
    def title(self) -> str:
        return f"{self.standard}{' in each region' if self.standard.per else ''}"

    @property
    def met(self) -> bool:
        return all(place.met for place in self.places)

    @property
    def sure(self) -> bool:
        """Whether the confidence intervals bear the verdict out."""
        required = self.standard.share
        if self.met:
            return all(place.low >= required for place in self._measured)
        return any(place.high < required for place in self._measured)

    @property
    def word(self) -> str:
        if not self._measured:
            return "No calls"
        word = "met" if self.met else "not met"
        return word.capitalize() if self.sure else f"Probably {word}"

    @property
    def worst(self) -> Coverage | None:
        return min(self._measured, key=lambda place: place.share or 0, default=None)

    @property
    def evidence(self) -> str:
        worst = self.worst
        if worst is None or worst.share is None:
            return "The simulation held no call to which it applies."
        figure = f"{worst.share:.2%} (95% interval {interval_text(worst)})"
        if len(self.places) == 1:
            return f"Simulated: {figure}."
        missed = [place.region or "" for place in self.places if not place.met]
        count = f"Met in {len(self.places) - len(missed)} of {len(self.places)} regions"
        if 1 < len(missed) < len(self.places):
            count += f", not in {listed(missed, 4)}"
        return f"{count}. Lowest is {worst.region}: {figure}."

    @property
    def _measured(self) -> list[Coverage]:
        return [place for place in self.places if place.share is not None]


_COVERAGES = TypeAdapter(list[Coverage])


def as_simulated(run: Run) -> Run:
    """The run with its instance as options such as --demand-factor changed it."""
    try:
        return replace(run, instance=spec_type(run.job)(**run.spec)._adapt(run.instance))
    except InputError:  # a job or an option of another version
        return run


def verdicts(run: Run) -> list[Verdict]:
    """One for each of the instance's standards, or none if the plan was not simulated."""
    try:
        entries = _COVERAGES.validate_python(run.outcome.metrics.get("standards", []))
    except ValidationError:
        return []
    standards = run.instance.settings.standards
    sizes = [len(run.instance.groups(standard)) for standard in standards]
    if len(entries) != sum(sizes):
        return []
    rest = iter(entries)
    return [
        Verdict(standard, list(islice(rest, size)))
        for standard, size in zip(standards, sizes, strict=True)
    ]


def metric(run: Run, name: str) -> float | None:
    value = run.outcome.metrics.get(name)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def gap(run: Run) -> float | None:
    """The share of its objective by which the plan could at most be bettered."""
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


def interval_text(coverage: Coverage) -> str:
    return f"{coverage.low:.2%} to {coverage.high:.2%}"


def duration_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes:,} min {rest} s" if minutes else f"{rest} s"
