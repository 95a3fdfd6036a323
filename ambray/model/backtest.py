"""The [backtest] table: how well a fitted instance predicted real calls that it had not seen."""

from typing import Literal

from ambray.model.section import NonNegative, Section


class Backtest(Section):
    """Written by `ambray fit`. A point is one per cent of the calls."""

    verdict: Literal["passed", "failed", "untested"]
    reason: str | None = None  # why it failed or was not tested
    calls: int | None = None  # the real responses that the model was compared with
    error_points: NonNegative | None = None  # the largest, over the limits from 4 to 30 minutes
    log_change_points: NonNegative | None = None  # the same measure, between the log's two parts
    distance: Literal["measured", "assumed"] | None = None  # its effect on a drive
    # What the log showed, by which a plan is found to lie far outside it.
    long_drive_s: NonNegative | None = None  # 99 drives in 100 had a shorter mean time
    mean_response_s: NonNegative | None = None

    def __str__(self) -> str:
        reason = f": {self.reason}" if self.reason else ""
        if self.verdict == "untested":
            return f"The model was never tested on real calls{reason}."
        sentence = f"The model {self.verdict} its backtest{reason}."
        if self.error_points is not None:
            calls = f"{self.calls:,} " if self.calls else ""
            sentence += (
                f" Fitted on the first half of its log, it predicted the share of {calls}later "
                f"calls reached in time to within {self.error_points:.1f} points"
            )
            if self.log_change_points is not None:
                sentence += f"; the two halves themselves differ by {self.log_change_points:.1f}"
            sentence += "."
        return sentence


def verdict_in_words(backtest: Backtest | None) -> str:
    """What every summary and report says of the model. One that no fit wrote has no backtest."""
    words = str(backtest or Backtest(verdict="untested"))
    if backtest and backtest.distance == "assumed":
        words += " Its log could not show how a drive grows with distance, so that is assumed."
    return words
