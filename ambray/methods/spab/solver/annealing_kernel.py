"""The annealing kernel: propose a move, repair the scenarios, and keep it or undo it."""

from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import kernel, step
from ambray.methods.spab.solver.matching import (
    FIRST,
    LOAD,
    LOSS,
    OPTION,
    Matching,
    credit,
    penalty,
    reassign,
    undo,
)
from ambray.methods.spab.solver.moves import ACCEPTANCE, TOUCHED, SiteNeighbours, apply, propose
from ambray.methods.spab.solver.network import CallNetwork, SiteCosts

REMEMBERED = 2**13  # rejected plans
BLOCK = 8  # scenarios between two estimates of what a move gains
CONFIDENCE = 1.5  # standard errors by which a move must seem to fail before it is given up


class SearchArea(NamedTuple):
    """The calls around the sites that the search may change, and its scratch space."""

    neighbours: Ints
    near: Bools
    first_call: Ints  # by scenario
    calls: Ints
    first_improvable: Ints  # by scenario
    improvable: Ints  # those of the calls that could be covered better
    move: Ints
    before: Floats  # by row, before a move: the calls that it lacked, and its LOSS
    keys: Ints  # by site: random numbers that hash a plan
    tried: Ints  # a table of the hashes of rejected plans
    tried_penalty: Floats  # and the least penalty that each seemed to have
    call_worth: float  # the typical worth of a call

    @classmethod
    def around(
        cls,
        network: CallNetwork,
        geography: SiteNeighbours,
        sites: Ints,
        rng: np.random.Generator,
        call_worth: float,
    ) -> Self:
        calls = np.flatnonzero(geography.near[sites].any(axis=0).take(network.pattern))
        return cls(
            geography.neighbours,
            geography.near,
            first_call=np.searchsorted(calls, network.first_call),
            calls=calls,
            first_improvable=np.zeros_like(network.first_call),
            improvable=np.empty_like(calls),
            move=np.zeros((2, TOUCHED), np.int64),
            before=np.zeros((len(network.needed), 2)),
            keys=rng.integers(2**40, size=len(geography.near)),
            tried=np.full(REMEMBERED, -1),
            tried_penalty=np.zeros(REMEMBERED),
            call_worth=float(call_worth),
        )


@step
def total_penalty(matching: Matching) -> float:
    total = 0.0
    for row in range(len(matching.lacking) - 1):
        total += penalty(matching.row_prices, row, float(matching.lacking[row]))
    return total


@kernel
def penalty_of(matching: Matching) -> float:
    return total_penalty(matching)


@step
def _rebalance(network: CallNetwork, matching: Matching, area: SearchArea) -> None:
    """Shift ambulances to the rows that lack calls, and list the calls that could still improve."""
    count = 0
    for scenario in range(len(area.first_call) - 1):
        for settled in (False, True):
            for at in range(area.first_call[scenario], area.first_call[scenario + 1]):
                call = area.calls[at]
                if matching.calls[call, OPTION] == network.first_option[network.pattern[call]]:
                    continue
                if settled:
                    area.improvable[count] = call
                    count += 1
                else:
                    matching.journal[0, 0] = 0
                    reassign(network, matching, scenario, call)
        area.first_improvable[scenario + 1] = count
    matching.journal[0, 0] = 0


@step
def _repair(network: CallNetwork, matching: Matching, area: SearchArea, scenario: int) -> bool:
    """Bring one scenario in line with the move. False if the journal has no room for that."""
    sites, ambulances, journal = matching.sites, matching.ambulances, matching.journal
    room = len(journal) - len(ambulances) - 3  # a path visits each site at most once
    for at in range(TOUCHED):
        site = area.move[0, at]
        while sites[site, scenario, LOAD] > ambulances[site]:
            if journal[0, 0] > room:
                return False
            reassign(network, matching, scenario, np.int64(sites[site, scenario, FIRST]))
    for at in range(TOUCHED):
        site = area.move[0, at]
        if area.move[1, at] > 0:
            for place in range(
                area.first_improvable[scenario], area.first_improvable[scenario + 1]
            ):
                call = area.improvable[place]
                if sites[site, scenario, LOAD] == ambulances[site] or journal[0, 0] > room:
                    break
                if area.near[site, network.pattern[call]]:
                    reassign(network, matching, scenario, call)
    return True


@step
def _rise_in_penalty(
    network: CallNetwork, matching: Matching, area: SearchArea, allowance: float
) -> float:
    """Repair the scenarios after a move, or stop with an estimate once it seems not to pay.

    Scenarios are independent draws, so the first few predict the rest. The penalty is convex,
    so its slopes before the move can only understate the rise.
    """
    hours, rows = len(network.first_call) - 1, len(matching.lacking) - 1
    for row in range(rows):
        area.before[row, 0], area.before[row, 1] = (
            matching.lacking[row],
            matching.row_prices[row, LOSS],
        )
    start, rise, squares = total_penalty(matching), 0.0, area.call_worth**2
    for scenario in range(hours):
        if not _repair(network, matching, area, scenario):
            return np.inf
        done = scenario + 1
        if done % BLOCK == 0 and done < hours:
            earlier, rise = rise, 0.0
            for row in range(rows):
                rise += area.before[row, 1] * (matching.lacking[row] - area.before[row, 0])
            squares += (rise - earlier) ** 2
            least = (rise - CONFIDENCE * np.sqrt(squares * (1 - done / hours))) * hours / done
            if done > BLOCK and least > allowance:
                return least
    return total_penalty(matching) - start


@kernel
def try_moves(
    network: CallNetwork,
    costs: SiteCosts,
    matching: Matching,
    area: SearchArea,
    draws: Floats,
    temperature: float,
) -> int:
    """Try a move for each row of draws, until one is accepted. Returns how many were tried."""
    ambulances, plan = matching.ambulances, 0
    for site in range(len(ambulances)):
        plan += area.keys[site] * ambulances[site]
    for row in range(len(matching.lacking)):
        credit(matching.lacking, matching.row_prices, row, np.int64(0))
    now, tried, accepted = total_penalty(matching), 0, False
    while tried < len(draws) and not accepted:
        propose(ambulances, area.neighbours, draws[tried], area.move)
        allowance = -temperature * np.log(1 - draws[tried, ACCEPTANCE])
        allowance -= apply(costs, ambulances, area.move, np.int64(1))
        tried += 1
        key = plan
        for at in range(TOUCHED):
            key += area.keys[area.move[0, at]] * area.move[1, at]
        slot = key % len(area.tried)
        known = area.tried[slot] == key and area.tried_penalty[slot] > now + allowance
        if allowance > -np.inf and key != plan and not known:
            rise = _rise_in_penalty(network, matching, area, allowance)
            area.tried[slot], area.tried_penalty[slot] = key, now + rise
            accepted = rise <= allowance
        if not accepted:
            undo(network.rows, matching)
            apply(costs, ambulances, area.move, np.int64(-1))
    _rebalance(network, matching, area)
    return tried
