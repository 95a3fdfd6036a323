"""Whether a run's plan met each standard in simulation."""

from dataclasses import dataclass
from itertools import islice

from pydantic import BaseModel, TypeAdapter, ValidationError

from ambray.model.outcome import Run
from ambray.model.settings import Standard
from ambray.model.wording import listed


class StandardResult(BaseModel):
    """An entry of `metrics["standards"]`: one standard in one region, or overall."""

    region: str | None
    share: float | None  # None without calls
    low: float
    high: float
    met: bool
    promised: float | None = None


@dataclass(frozen=True)
class Verdict:
    """How a plan performed against one standard, in each place where that must hold."""

    standard: Standard
    places: list[StandardResult]

    @property
    def title(self) -> str:
        return f"{self.standard}{' in each region' if self.standard.per else ''}"

    @property
    def met(self) -> bool:
        return all(place.met for place in self.places)

    @property
    def sure(self) -> bool:
        """Whether the confidence intervals support the verdict."""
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
    def worst(self) -> StandardResult | None:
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
    def _measured(self) -> list[StandardResult]:
        return [place for place in self.places if place.share is not None]


_RESULTS = TypeAdapter(list[StandardResult])


def verdicts(run: Run) -> list[Verdict]:
    """One for each of the instance's standards, or none if the plan was not simulated."""
    try:
        entries = _RESULTS.validate_python(run.outcome.metrics.get("standards", []))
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


def interval_text(coverage: StandardResult) -> str:
    return f"{coverage.low:.2%} to {coverage.high:.2%}"
