"""Whether a run's plan met each standard in simulation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from ambray.model.outcome import Run
from ambray.model.standards import MeanStandard, Standard, StandardBase
from ambray.model.wording import listed
from ambray.report.values import duration_text, share_text


class PlaceResult(BaseModel, ABC):
    """One standard in one region, or overall."""

    region: str | None
    met: bool

    @property
    @abstractmethod
    def badness(self) -> float | None:
        """Higher for a worse result, and None without calls."""

    @property
    @abstractmethod
    def brief(self) -> str: ...

    @property
    @abstractmethod
    def with_interval(self) -> str: ...


class StandardResult(PlaceResult):
    """An entry of `metrics["standards"]`."""

    share: float | None
    low: float
    high: float
    promised: float | None = None

    @property
    def badness(self) -> float | None:
        return None if self.share is None else -self.share

    @property
    def brief(self) -> str:
        return share_text(self.share or 0)

    @property
    def with_interval(self) -> str:
        return f"{self.share:.2%} (95% interval {interval_text(self)})"


class MeanResult(PlaceResult):
    """An entry of `metrics["mean_standards"]`."""

    mean_s: float | None
    low_s: float
    high_s: float | None

    @property
    def badness(self) -> float | None:
        return self.mean_s

    @property
    def brief(self) -> str:
        return duration_text(self.mean_s or 0)

    @property
    def with_interval(self) -> str:
        high = "any length" if self.high_s is None else duration_text(self.high_s)
        return f"{self.brief} (95% interval {duration_text(self.low_s)} to {high})"


Kind = TypeVar("Kind", bound=StandardBase, covariant=True)
Result = TypeVar("Result", bound=PlaceResult, covariant=True)


@dataclass(frozen=True)
class Verdict(Generic[Kind, Result]):
    """How a plan performed against one standard, in each place where that must hold."""

    standard: Kind
    places: Sequence[Result]

    @property
    def title(self) -> str:
        title = f"{self.standard}{' in each region' if self.standard.per else ''}"
        return title[0].upper() + title[1:]

    @property
    def met(self) -> bool:
        return all(place.met for place in self.places)

    @property
    def sure(self) -> bool:
        """Whether the confidence intervals support the verdict."""
        ends = [_ends_that_meet(self.standard, place) for place in self._measured]
        return all(each == 2 for each in ends) if self.met else 0 in ends

    @property
    def word(self) -> str:
        if not self._measured:
            return "No calls"
        word = "met" if self.met else "not met"
        return word.capitalize() if self.sure else f"Probably {word}"

    @property
    def worst(self) -> Result | None:
        return max(self._measured, key=lambda place: place.badness or 0, default=None)

    @property
    def extreme(self) -> str:
        """What the worst region's figure is called."""
        return "longest" if isinstance(self.standard, MeanStandard) else "lowest"

    @property
    def evidence(self) -> str:
        if (worst := self.worst) is None:
            return "The simulation held no call to which it applies."
        if len(self.places) == 1:
            return f"Simulated: {worst.with_interval}."
        missed = [place.region or "" for place in self.places if not place.met]
        count = f"Met in {len(self.places) - len(missed)} of {len(self.places)} regions"
        if 1 < len(missed) < len(self.places):
            count += f", not in {listed(missed, 4)}"
        return f"{count}. {self.extreme.capitalize()} is {worst.region}: {worst.with_interval}."

    @property
    def _measured(self) -> list[Result]:
        return [place for place in self.places if place.badness is not None]


ShareVerdict = Verdict[Standard, StandardResult]


def verdicts(run: Run) -> list[ShareVerdict]:
    """One for each standard with a share, or none if the plan was not simulated."""
    return _verdicts(run, run.instance.settings.standards, "standards", StandardResult)


def all_verdicts(run: Run) -> list[Verdict[StandardBase, PlaceResult]]:
    means = _verdicts(run, run.instance.settings.mean_standards, "mean_standards", MeanResult)
    return [*verdicts(run), *means]


def interval_text(result: StandardResult) -> str:
    return f"{result.low:.2%} to {result.high:.2%}"


def _verdicts(
    run: Run, standards: Sequence[Kind], metric: str, result: type[Result]
) -> list[Verdict[Kind, Result]]:
    try:
        stored = TypeAdapter(list[object]).validate_python(run.outcome.metrics.get(metric, []))
        entries = [result.model_validate(entry) for entry in stored]
    except ValidationError:
        return []
    sizes = [len(run.instance.groups(standard)) for standard in standards]
    if len(entries) != sum(sizes):
        return []
    rest = iter(entries)
    return [
        Verdict(standard, list(islice(rest, size)))
        for standard, size in zip(standards, sizes, strict=True)
    ]


def _ends_that_meet(standard: StandardBase, place: PlaceResult) -> int:
    """How many of the two ends of a result's interval meet its standard."""
    if isinstance(standard, Standard) and isinstance(place, StandardResult):
        return sum(end >= standard.share for end in (place.low, place.high))
    assert isinstance(place, MeanResult)
    return sum(end <= standard.limit_s for end in (place.low_s, place.high_s or math.inf))
