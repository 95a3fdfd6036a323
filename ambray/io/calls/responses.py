"""A log's responses: one for each unit that was sent to a call."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.io.calls.labels import Coded
from ambray.io.calls.rows import LogRows


@dataclass(frozen=True, eq=False)
class Responses:
    """Every row that was kept, in the order of the calls. The types are narrow to save memory."""

    call: NDArray[np.int32]  # positions in the log's calls, rising
    first: NDArray[np.int32]  # for each call, its response that arrived first, or else its first
    unit: Coded | None  # the text "" stands for an empty cell
    station: Coded | None  # the unit's home
    steps_s: dict[str, NDArray[np.float32]]  # for the steps that the log has; see `step_s`

    @classmethod
    def of(cls, rows: LogRows, order: Ints, starts: Ints, earliest: Ints, by_time: Ints) -> Self:
        """`order` lists the rows call by call, and `by_time` sorts those calls.

        `starts` and `earliest` are each call's first row and first arrival, as places in `order`.
        """
        sizes = np.diff(starts, append=len(order))[by_time]
        shift = (sizes.cumsum() - sizes) - starts[by_time]
        call = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        row = order[np.arange(len(order)) - shift[call]]
        later_s = rows.times.utc_s[row] - rows.times.utc_s[order[starts[by_time]]][call]
        return cls(
            call,
            first=(earliest[by_time] + shift).astype(np.int32),
            unit=rows.unit and (rows.unit[0], rows.unit[1][row]),
            station=rows.station and (rows.station[0], rows.station[1][row]),
            steps_s={
                role: (seconds[row] + later_s).astype(np.float32)
                for role, seconds in rows.times.after_s.items()
            },
        )

    def __len__(self) -> int:
        return len(self.call)

    def step_s(self, role: str) -> Floats:
        """Seconds from the call to a step such as "on_scene", or NaN where it is unknown."""
        if role not in self.steps_s:
            return np.full(len(self), np.nan)
        return self.steps_s[role].astype(np.float64)
