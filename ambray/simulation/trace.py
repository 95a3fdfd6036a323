"""What became of each call. All engines write the same trace."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats

LOST = -1  # in place of an ambulance

# More about each call. The first four are seconds into its response, as `response_s` is.
DETAILS = np.dtype(
    [
        ("dispatched_s", np.float64),  # when its first vehicle was sent
        ("mobile_s", np.float64),  # when that vehicle began to drive
        ("ambulance_response_s", np.float64),
        ("first_responder_s", np.float64),  # NaN where none was sent
        ("expected_drive_s", np.float64),  # the ambulance's, as the dispatcher saw it
        ("first_responder_drive_s", np.float64),  # likewise
        ("leaves_scene_s", np.float64),  # from Monday 00:00, as `sent_s` is
    ]
)

# Columns of `Trace.by_post`. Each counts what ended between a scenario's warm-up and its end.
POST_COLUMNS = 8
_COLUMNS: Any = np.arange(POST_COLUMNS)  # NumPy's integers, for which a step is compiled only once
(
    OTHER_WORK_S,  # as a first responder, and on the way to a call that another ambulance got
    OVERTIME_S,
    IDLE_DRIVING_S,
    BAY_WAIT_S,
    DIVERSIONS,
    TAKEOVERS,
    FIRST_RESPONSES,
    BREAK_S,
) = _COLUMNS


class Trace(NamedTuple):
    """One entry for each call, those of the warm-up included. A lost call's times are NaN."""

    ambulance: NDArray[np.int32]  # a post of the `Fleet`, or LOST
    sent_s: Floats  # when the ambulance became busy; later than the call if it waited
    response_s: Floats  # of the first vehicle to arrive
    free_s: Floats  # when the ambulance could take another call
    details: NDArray[Any] = np.zeros(0, DETAILS)  # empty unless it was asked for
    by_post: Floats = np.zeros((0, POST_COLUMNS))  # empty where all would be 0

    @classmethod
    def blank(cls, calls: int) -> "Trace":
        """Room for an engine to write in, with nothing written yet."""
        return cls(np.empty(calls, np.int32), np.empty(calls), np.empty(calls), np.empty(calls))

    @classmethod
    def all_lost(cls, calls: int, posts: int = 0, *, detailed: bool = False) -> "Trace":
        return cls(
            np.full(calls, LOST, np.int32),
            np.full(calls, np.nan),
            np.full(calls, np.nan),
            np.full(calls, np.nan),
            np.full(calls * detailed, np.nan, DETAILS),
            np.zeros((posts, POST_COLUMNS)),
        )
