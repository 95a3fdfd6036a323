"""The compiled loops that add up a trace."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel, unsigned
from ambray.simulation.calls import Calls
from ambray.simulation.results.histogram import bin_of
from ambray.simulation.trace import LOST, Trace

CALLS, SERVED, RESPONSE_S, ON_TIME = range(4)  # columns; ON_TIME is the first standard's
WORK_S, BUSY_S = 3, 4  # an ambulance has these after SERVED and RESPONSE_S


class Spans(NamedTuple):
    """Batch b has the calls from low[b] up to high[b]."""

    low: Ints
    high: Ints


class Cells(NamedTuple):
    """A cell is the calls of one period, priority and zone."""

    allowed_s: Floats  # cells by standards
    group: Ints  # by cell: its priority and region, as one number


@kernel
def add_responses(
    response_s: Floats,
    cell: NDArray[np.int32],
    spans: Spans,
    cells: Cells,
    own: Floats,
    by_cell: Floats,
    by_group: Floats,
) -> None:
    """Count each batch's calls by cell in `own`, and then pass that on to both totals."""
    for batch in range(len(spans.low)):
        for call in range(unsigned(spans.low[batch]), unsigned(spans.high[batch])):
            at, seconds = unsigned(cell[call]), response_s[call]
            own[at, CALLS] += 1
            if seconds >= 0:  # not NaN, so not lost
                own[at, SERVED] += 1
                own[at, RESPONSE_S] += seconds
                for standard in range(cells.allowed_s.shape[1]):
                    own[at, unsigned(ON_TIME + standard)] += (
                        seconds <= cells.allowed_s[at, standard]
                    )
        for row in range(len(own)):
            for column in range(own.shape[1]):
                by_cell[row, column] += own[row, column]
                by_group[batch, cells.group[row], column] += own[row, column]
                own[row, column] = 0


@kernel
def add_work(
    trace: Trace, spans: Spans, by_batch: Floats, by_ambulance: Floats, histogram: Ints
) -> None:
    for batch in range(len(spans.low)):
        total_s = 0.0
        for call in range(unsigned(spans.low[batch]), unsigned(spans.high[batch])):
            if trace.ambulance[call] != LOST:
                ambulance, response_s = unsigned(trace.ambulance[call]), trace.response_s[call]
                work_s = trace.free_s[call] - trace.sent_s[call]
                total_s += work_s
                by_ambulance[ambulance, SERVED] += 1
                by_ambulance[ambulance, RESPONSE_S] += response_s
                by_ambulance[ambulance, WORK_S] += work_s
                histogram[unsigned(bin_of(response_s))] += 1
        by_batch[batch] = total_s


@kernel
def add_busy_times(calls: Calls, trace: Trace, by_ambulance: Floats) -> None:
    """The time busy between the warm-up and the end, whenever the call itself came."""
    for scenario in range(len(calls.start_s)):
        open_s, end_s = calls.open_s[scenario], calls.end_s[scenario]
        for call in range(unsigned(calls.first[scenario]), unsigned(calls.first[scenario + 1])):
            if trace.ambulance[call] != LOST:
                within_s = min(trace.free_s[call], end_s) - max(trace.sent_s[call], open_s)
                by_ambulance[unsigned(trace.ambulance[call]), BUSY_S] += max(within_s, 0.0)


@kernel
def add_ranks(
    rank: NDArray[np.int32], zone: NDArray[np.int32], trace: Trace, spans: Spans, counts: Ints
) -> None:
    for batch in range(len(spans.low)):
        for call in range(unsigned(spans.low[batch]), unsigned(spans.high[batch])):
            if trace.ambulance[call] != LOST:
                counts[unsigned(rank[unsigned(zone[call]), unsigned(trace.ambulance[call])])] += 1


@kernel
def mark_busy_instants(calls: Calls, trace: Trace, changes: Ints) -> None:
    """Note by how many the busy ambulances rise from each instant to the next.

    The instants are evenly spaced, which is as good as random: the calls know nothing of them.
    """
    instants = changes.shape[1] - 1.0
    for scenario in range(len(changes)):
        open_s = calls.open_s[scenario]
        per_s = instants / (calls.end_s[scenario] - open_s)
        for call in range(unsigned(calls.first[scenario]), unsigned(calls.first[scenario + 1])):
            if trace.ambulance[call] != LOST:
                begins = (trace.sent_s[call] - open_s) * per_s + 0.5
                ends = (trace.free_s[call] - open_s) * per_s + 0.5
                changes[scenario, int(min(max(begins, 0.0), instants))] += 1
                changes[scenario, int(min(max(ends, 0.0), instants))] -= 1
