"""A time limit, of a whole job or of one solve."""

import math
import time


class Deadline:
    """Counts seconds from now, after any `spent_s` before a resume. Valid in one process only."""

    def __init__(self, limit_s: float | None = None, *, spent_s: float = 0.0) -> None:
        self.limit_s = math.inf if limit_s is None else limit_s
        self._started = time.monotonic() - spent_s

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    @property
    def left_s(self) -> float:
        """Infinite without a limit. Give workers this, not a time of day: their clocks differ."""
        return max(0.0, self.limit_s - self.elapsed_s)

    @property
    def passed(self) -> bool:
        return self.elapsed_s >= self.limit_s
