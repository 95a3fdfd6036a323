"""What became of each call. Both engines write the same trace."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats

LOST = -1  # in place of an ambulance


class Trace(NamedTuple):
    """One entry for each call, those of the warm-up included. A lost call's times are NaN."""

    ambulance: NDArray[np.int32]  # a post of the `Fleet`, or LOST
    sent_s: Floats  # when the ambulance became busy; later than the call if it waited
    response_s: Floats
    free_s: Floats  # when the ambulance could take another call

    @classmethod
    def blank(cls, calls: int) -> "Trace":
        """Room for an engine to write in, with nothing written yet."""
        return cls(np.empty(calls, np.int32), np.empty(calls), np.empty(calls), np.empty(calls))

    @classmethod
    def all_lost(cls, calls: int) -> "Trace":
        return cls(np.full(calls, LOST, np.int32), *(np.full(calls, np.nan) for _ in range(3)))
