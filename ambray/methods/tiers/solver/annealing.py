"""The default search: annealing in which the lists follow each move of a vehicle or base."""

import numpy as np

from ambray.methods.tiers.solver.annealing_kernel import LocalSearch, ScoringTerms
from ambray.methods.tiers.solver.model import ScoredPlan
from ambray.methods.tiers.solver.moves import Neighbourhood
from ambray.solvers.deadline import Deadline

MIX = {
    Neighbourhood.SWAP_RANKS: 3,
    Neighbourhood.REPLACE_STATION: 6,
    Neighbourhood.RERANK: 20,
    Neighbourhood.OPEN_BASE: 1,
    Neighbourhood.MOVE_BASE: 30,
    Neighbourhood.CLOSE_BASE: 1,
    Neighbourhood.SWAP_FLEETS: 5,
    Neighbourhood.ADD_OR_REMOVE: 2,
    Neighbourhood.TRANSFER: 20,
    Neighbourhood.TRADE: 10,
    Neighbourhood.REBUILD: 5,
}
MOVES_PER_VEHICLE = 600  # in one cooling
HOTTEST = 0.025, 0.06  # the range from which a cooling's first temperature is drawn
COLDEST = 0.007  # below this, bases and vehicles have stopped moving
FEW_VEHICLES = 30  # with fewer, each move matters more, so temperatures and RERANK_GAIN rise
# With many zones, hot lists are mostly noise, and any move that re-ranks them would seem to gain.
FEW_ZONES = 14  # with more, the temperature of lists is lower in proportion
RERANK_GAIN = 0.35
FINES = 2.0, 1e4  # the first lets the search cross the limit on workload, and the last does not
STAGES, QUENCHED_STAGES = 25, 2


def anneal(search: LocalSearch, moves: int, deadline: Deadline) -> ScoredPlan:
    """Heat and cool as often as `moves` allows, and return the best plan reached.

    Only a small fleet is cooled more than once. Its prices are a rough guide, since one zone
    may be most of a base's load, so every second cooling does without them.
    """
    vehicles = search.day.vehicles
    coolings = max(1, moves // (MOVES_PER_VEHICLE * vehicles))
    scale = max(1.0, FEW_VEHICLES / vehicles)
    heat = np.log([HOTTEST[0] * scale, HOTTEST[1] * scale**1.5])
    layouts = []
    for cooling in range(coolings):
        hottest = np.exp(search.rng.uniform(*heat))
        rerank_gain = 0.0 if cooling % 2 else RERANK_GAIN * scale
        _cool(search, hottest, rerank_gain, moves // coolings, deadline)
        layouts.append(search.layout())
    return ScoredPlan.best(layouts)


def _cool(
    search: LocalSearch, hottest: float, rerank_gain: float, moves: int, deadline: Deadline
) -> None:
    """Lower the temperature by stages, skipping some where the deadline would be missed."""
    temperatures = np.append(np.geomspace(hottest, COLDEST, STAGES), np.zeros(QUENCHED_STAGES))
    fines = np.geomspace(*FINES, len(temperatures))
    shares = np.array(list(MIX.values()))
    drawn = search.rng.choice(list(MIX), moves, p=shares / shares.sum())
    stages = np.array_split(drawn, len(temperatures))
    list_heat = min(1.0, FEW_ZONES / len(search.day.nearest))
    whole_s, stage = deadline.left_s, 0
    while stage < len(stages) and (left_s := deadline.left_s) > 0:
        if left_s < whole_s:  # never, without a limit
            stage = max(stage, int(len(stages) * (1 - left_s / whole_s)))
        temperature = temperatures[stage]
        search.try_moves(
            stages[stage],
            temperature * np.where(stages[stage] <= Neighbourhood.RERANK, list_heat, 1),
            ScoringTerms(fines[stage], rerank_gain, tolerance=max(temperature, 1e-4)),
        )
        stage += 1
