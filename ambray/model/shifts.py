"""The kinds of shift that a service works: the [[shift]] tables of instance.toml."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from ambray.model.section import NonNegative, Section, TimeOfDay, seconds_of_day


class ShiftKind(Section):
    """A length of shift, with the times at which it may start, its meal break and its cost."""

    hours: Annotated[float, Field(ge=1, le=168)]
    starts: tuple[TimeOfDay, ...] = ()  # none named means any whole hour
    break_minutes: NonNegative = 0.0
    break_window_hours: tuple[NonNegative, NonNegative] | None = None  # into the shift
    cost_per_hour: Annotated[float, Field(gt=0, le=1e9)] = 1.0

    @property
    def starts_s(self) -> list[float]:
        """From midnight."""
        return sorted({*map(seconds_of_day, self.starts)}) or [3600.0 * hour for hour in range(24)]

    @property
    def break_window_s(self) -> tuple[float, float]:
        """When the break may begin, from the shift's start. By default, its middle third."""
        earliest, latest = self.break_window_hours or (self.hours / 3, 2 * self.hours / 3)
        return 3600 * earliest, 3600 * latest

    @model_validator(mode="after")
    def _break_fits(self) -> Self:
        earliest_s, latest_s = self.break_window_s
        if earliest_s > latest_s or latest_s + 60 * self.break_minutes > 3600 * self.hours:
            raise ValueError(
                f"A break of {self.break_minutes:g} minutes that begins {earliest_s / 3600:.3g} to "
                f"{latest_s / 3600:.3g} hours in does not fit a shift of {self.hours:g} hours. "
                "Shorten break_minutes, or give break_window_hours = [earliest, latest]."
            )
        return self


def kind_of(kinds: Sequence[ShiftKind], start_s: float, length_s: float) -> ShiftKind | None:
    """The kind that has a shift's length. Of several, the first that may start at its time."""
    as_long = [kind for kind in kinds if abs(3600 * kind.hours - length_s) < 1]
    on_time = (kind for kind in as_long if start_s % 86_400 in kind.starts_s)
    return next(on_time, as_long[0] if as_long else None)
