"""A time limit, of a whole job or of one solve."""

import math

from ambray.clock import clock


class Deadline:
    """Counts seconds from now, after any `spent_s` before a resume.

    Time spent compiling does not count. A deadline is valid in one process only.
    """

    def __init__(self, limit_s: float | None = None, *, spent_s: float = 0.0) -> None:
        self.limit_s = math.inf if limit_s is None else limit_s
        self._started = clock.wall_s() - spent_s

    @property
    def elapsed_s(self) -> float:
        return clock.wall_s() - self._started

    @property
    def left_s(self) -> float:
        """Infinite without a limit. Give workers this, not a time of day: their clocks differ."""
        return max(0.0, self.limit_s - self.elapsed_s)

    @property
    def passed(self) -> bool:
        return self.elapsed_s >= self.limit_s
