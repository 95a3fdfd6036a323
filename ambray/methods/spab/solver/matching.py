"""An integer assignment of calls to ambulances (the paper's B_ij^s), repaired call by call.

Each scenario is a matching, weighted by what each coverage row would pay for one more call.
A change of plan disturbs few calls, and each is reassigned along one alternating path.
Every change is written in a journal, so that a move which makes the plan worse can be undone.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel, signed, step
from ambray.methods.spab.solver.network import AssignedPlan, CallNetwork

NONE = signed(-1)
SmallInts = NDArray[np.int32]  # the search is limited by memory traffic, which this halves

# A row that lacks d calls pays FLOOR + max(0, BASE + RISE × d) for one, and FINE more if d > 0.
# GAIN and LOSS are what that comes to for the next call won and the next call lost.
BASE, RISE, FINE, FLOOR, GAIN, LOSS = range(6)
SITE, OPTION, FOLLOWING = range(3)  # of a call; it is followed in the list of its site's calls
LOAD, FIRST = range(2)  # of a site in a scenario: its number of calls, and the head of their list
QUEUE, INCOMING, INCOMING_OPTION = range(3)  # of a search; INCOMING is the call that would move in


class Matching(NamedTuple):
    """Who serves each call, with the indexes and scratch space that repairs need."""

    ambulances: Ints  # G_j
    lacking: Ints  # by row; negative where it has calls to spare
    row_prices: Floats  # rows, BASE to LOSS
    calls: SmallInts  # calls, SITE to FOLLOWING
    sites: SmallInts  # sites, scenarios, LOAD and FIRST
    journal: SmallInts  # lines of scenario, call, former site and option; line 0 has their count
    path: Ints  # sites, QUEUE to COMER_OPTION; a last line has the queue's length
    value: Floats  # by site: the gain of the best path that brings a call there

    @classmethod
    def empty(cls, network: CallNetwork, ambulances: Ints) -> Self:
        calls, sites, hours = len(network.pattern), len(ambulances), len(network.first_call) - 1
        return cls(
            ambulances=ambulances.copy(),
            lacking=network.needed.copy(),
            row_prices=np.zeros((len(network.needed), 6)),
            calls=np.full((calls, 3), NONE, np.int32),
            sites=np.tile(np.array([0, NONE], np.int32), (sites, hours, 1)),
            journal=np.zeros((4 * (calls + sites + 1), 4), np.int32),
            path=np.zeros((sites + 1, 3), np.int64),
            value=np.zeros(sites),
        )

    def solution(self) -> AssignedPlan:
        return AssignedPlan(self.ambulances.copy(), self.calls[:, SITE].astype(np.int64))

    def restore(self, network: CallNetwork, solution: AssignedPlan) -> None:
        self.ambulances[:], self.lacking[:] = solution.ambulances, network.needed
        self.calls[:], self.sites[..., LOAD], self.sites[..., FIRST] = NONE, 0, NONE
        _place_all(network, self, solution.site)


@step
def penalty(row_prices: Floats, row: int, lacking: float) -> float:
    """What a row is charged for lacking so many calls. It is convex."""
    slope = max(0.0, row_prices[row, BASE] + row_prices[row, RISE] * (lacking + 0.5))
    fine = row_prices[row, FINE] * max(0.0, lacking)
    return slope * slope / (2 * row_prices[row, RISE]) + row_prices[row, FLOOR] * lacking + fine


@step
def credit(lacking: Ints, row_prices: Floats, row: int, calls: int) -> None:
    """Count covered calls towards a row, and bring its GAIN and LOSS up to date."""
    lacking[row] -= calls
    left = lacking[row]
    slope = row_prices[row, BASE] + row_prices[row, RISE] * left
    floor, fine = row_prices[row, FLOOR], row_prices[row, FINE]
    row_prices[row, GAIN] = floor + max(0.0, slope) + fine * (left > 0)
    row_prices[row, LOSS] = floor + max(0.0, slope + row_prices[row, RISE]) + fine * (left >= 0)


@step
def _relink(calls: SmallInts, sites: SmallInts, scenario: int, call: int, site: int) -> None:
    former = calls[call, SITE]
    if former != NONE:
        sites[former, scenario, LOAD] -= 1
        before = sites[former, scenario, FIRST]
        if before == call:
            sites[former, scenario, FIRST] = calls[call, FOLLOWING]
        else:
            while calls[before, FOLLOWING] != call:
                before = calls[before, FOLLOWING]
            calls[before, FOLLOWING] = calls[call, FOLLOWING]
    if site != NONE:
        sites[site, scenario, LOAD] += 1
        calls[call, FOLLOWING] = sites[site, scenario, FIRST]
        sites[site, scenario, FIRST] = call
    calls[call, SITE] = site


@step
def _place(
    rows: Ints, matching: Matching, scenario: int, call: int, site: int, option: int
) -> None:
    _relink(matching.calls, matching.sites, scenario, call, site)
    held, matching.calls[call, OPTION] = matching.calls[call, OPTION], option
    for standard in range(rows.shape[1]):
        lost, won = rows[held, standard], rows[option, standard]
        if lost != won:
            credit(matching.lacking, matching.row_prices, max(lost, won), 1 if won > lost else -1)


@kernel
def _place_all(network: CallNetwork, matching: Matching, site: Ints) -> None:
    """Serve each call from its site, unless that site is full or does nothing for it."""
    for scenario in range(len(network.first_call) - 1):
        for call in range(network.first_call[scenario], network.first_call[scenario + 1]):
            pattern, at, held = network.pattern[call], site[call], NONE
            for option in range(network.first_option[pattern], network.first_option[pattern + 1]):
                for arc in range(network.first_site[option], network.better_from[option]):
                    held = option if network.sites[arc] == at else held
            if held != NONE and matching.sites[at, scenario, LOAD] < matching.ambulances[at]:
                _place(network.rows, matching, scenario, call, at, held)


@step
def _assign(
    rows: Ints, matching: Matching, scenario: int, call: int, site: int, option: int
) -> None:
    """Serve a call from a site, or from NONE, and note in the journal how to take that back."""
    journal = matching.journal
    if matching.calls[call, SITE] == site:
        return
    line = journal[0, 0] = journal[0, 0] + 1
    journal[line, 0], journal[line, 1] = scenario, call
    journal[line, 2], journal[line, 3] = matching.calls[call, SITE], matching.calls[call, OPTION]
    _place(rows, matching, scenario, call, site, option)


@step
def undo(rows: Ints, matching: Matching) -> None:
    journal = matching.journal
    for line in range(journal[0, 0], 0, -1):
        scenario, call = signed(journal[line, 0]), signed(journal[line, 1])
        _place(rows, matching, scenario, call, signed(journal[line, 2]), signed(journal[line, 3]))
    journal[0, 0] = 0


@step
def _change(
    network: CallNetwork, row_prices: Floats, newcomer: int, held: int, option: int
) -> float:
    """What a call gains by a change of option, on the path of a call of pattern `newcomer`."""
    total = 0.0
    for standard in range(network.rows.shape[1]):
        lost, won = network.rows[held, standard], network.rows[option, standard]
        if lost != won:
            # A loss in one of the new call's rows only cancels what the path won for that row.
            returned = lost == network.counts_in[newcomer, standard]
            total += row_prices[won, GAIN] - row_prices[lost, GAIN if returned else LOSS]
    return total


@step
def _offer(
    network: CallNetwork, matching: Matching, scenario: int, call: int, option: int, gain: float
) -> int:
    """Return a site of the option with an idle ambulance, or queue its full ones and NONE."""
    path, value = matching.path, matching.value
    for arc in range(network.first_site[option], network.first_site[option + 1]):
        site = network.sites[arc]
        if matching.ambulances[site] > 0 and value[site] < gain:
            if matching.sites[site, scenario, LOAD] < matching.ambulances[site]:
                return site
            if value[site] == 0:
                path[path[-1, QUEUE], QUEUE] = site
                path[-1, QUEUE] += 1
            value[site], path[site, INCOMING], path[site, INCOMING_OPTION] = gain, call, option
    return NONE


@step
def _pop_best(path: Ints, value: Floats, searched: int) -> int:
    """Bring the queued site of the highest value to the place after those already searched."""
    top = searched
    for at in range(searched + 1, path[-1, QUEUE]):
        if value[path[at, QUEUE]] > value[path[top, QUEUE]]:
            top = at
    path[top, QUEUE], path[searched, QUEUE] = path[searched, QUEUE], path[top, QUEUE]
    return path[searched, QUEUE]


@step
def _best_path(
    network: CallNetwork, matching: Matching, scenario: int, call: int
) -> tuple[int, int, int]:
    """Search best first from an unserved call, to an idle ambulance or to a call that is dropped.

    Returns the last step: a call, its new site and its new option. In a matching that is already
    the best, no path gains by going on, so paths that gain less than `best` are dropped.
    """
    newcomer, best, last = network.pattern[call], 0.0, (call, NONE, NONE)
    so_far, searched = 0.0, signed(0)
    while True:
        pattern, held = network.pattern[call], signed(matching.calls[call, OPTION])
        gain = so_far + _change(network, matching.row_prices, newcomer, held, NONE)
        if gain > best:
            best, last = gain, (call, NONE, NONE)
        for option in range(network.first_option[pattern], network.first_option[pattern + 1]):
            gain = so_far + _change(network, matching.row_prices, newcomer, held, option)
            idle = _offer(network, matching, scenario, call, option, gain) if gain > best else NONE
            if idle != NONE:
                best, last = gain, (call, idle, option)
        call = signed(matching.calls[call, FOLLOWING]) if so_far > best else NONE
        if call == NONE:
            if searched == matching.path[-1, QUEUE]:
                return last
            site = _pop_best(matching.path, matching.value, searched)
            so_far, matching.value[site] = matching.value[site], np.inf
            if so_far <= best:
                return last
            call, searched = signed(matching.sites[site, scenario, FIRST]), searched + 1


@kernel
def reassign(network: CallNetwork, matching: Matching, scenario: int, call: int) -> None:
    """Take a call from its site, and shift calls along the path that gains the most."""
    path = matching.path
    _assign(network.rows, matching, scenario, call, NONE, NONE)
    call, site, option = _best_path(network, matching, scenario, call)
    while True:
        left = signed(matching.calls[call, SITE])
        _assign(network.rows, matching, scenario, call, site, option)
        if left == NONE:
            break
        call, site, option = path[left, INCOMING], left, path[left, INCOMING_OPTION]
    for at in range(path[-1, QUEUE]):
        matching.value[path[at, QUEUE]] = 0.0
    path[-1, QUEUE] = 0
