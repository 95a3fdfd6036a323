"""The default search: annealing in which the lists follow each move of a vehicle or base."""

import numpy as np

from ambray.methods.tiers.solver.model import Layout
from ambray.methods.tiers.solver.moves import Move
from ambray.methods.tiers.solver.walk import Terms, Walker
from ambray.solvers.deadline import Deadline

MIX = {
    Move.SWAP_RANKS: 3,
    Move.REPLACE_STATION: 6,
    Move.RERANK: 20,
    Move.OPEN_BASE: 1,
    Move.MOVE_BASE: 30,
    Move.CLOSE_BASE: 1,
    Move.SWAP_FLEETS: 5,
    Move.ADD_OR_REMOVE: 2,
    Move.TRANSFER: 20,
    Move.TRADE: 10,
    Move.REBUILD: 5,
}
MOVES_PER_VEHICLE = 600  # in one cooling
HOTTEST = 0.025, 0.06  # the range from which a cooling's first temperature is drawn
COLDEST = 0.007  # below this, bases and vehicles have stopped moving
FEW_VEHICLES = (
    30  # with fewer, each move matters more, so the heat and the hope from new lists rise
)
# Many lists as hot as the vehicles would be noise, which any move would get credit for mending.
FEW_ZONES = 14  # with more, the temperature of lists is lower in proportion
RERANK_GAIN = 0.35
FINES = 2.0, 1e4  # the first lets the search cross the limit on workload, and the last does not
STAGES, QUENCHED_STAGES = 25, 2


def anneal(walker: Walker, moves: int, deadline: Deadline) -> Layout:
    """Heat and cool as often as so many moves allow, and return the best layout so reached.

    Only a small fleet is cooled more than once. Its prices are a rough guide, since one zone
    may be most of a base's load, so every second cooling does without them.
    """
    vehicles = walker.day.vehicles
    coolings = max(1, moves // (MOVES_PER_VEHICLE * vehicles))
    scale = max(1.0, FEW_VEHICLES / vehicles)
    heat = np.log([HOTTEST[0] * scale, HOTTEST[1] * scale**1.5])
    layouts = []
    for cooling in range(coolings):
        hottest = np.exp(walker.rng.uniform(*heat))
        rerank_gain = 0.0 if cooling % 2 else RERANK_GAIN * scale
        _cool(walker, hottest, rerank_gain, moves // coolings, deadline)
        layouts.append(walker.layout())
    return Layout.best(layouts)


def _cool(
    walker: Walker, hottest: float, rerank_gain: float, moves: int, deadline: Deadline
) -> None:
    """Lower the temperature by stages, skipping some where the deadline would be missed."""
    temperatures = np.append(np.geomspace(hottest, COLDEST, STAGES), np.zeros(QUENCHED_STAGES))
    fines = np.geomspace(*FINES, len(temperatures))
    shares = np.array(list(MIX.values()))
    drawn = walker.rng.choice(list(MIX), moves, p=shares / shares.sum())
    stages = np.array_split(drawn, len(temperatures))
    list_heat = min(1.0, FEW_ZONES / len(walker.day.nearest))
    whole_s, stage = deadline.left_s, 0
    while stage < len(stages) and (left_s := deadline.left_s) > 0:
        if left_s < whole_s:  # never, without a limit
            stage = max(stage, int(len(stages) * (1 - left_s / whole_s)))
        temperature = temperatures[stage]
        walker.walk(
            stages[stage],
            temperature * np.where(stages[stage] <= Move.RERANK, list_heat, 1),
            Terms(fines[stage], rerank_gain, tolerance=max(temperature, 1e-4)),
        )
        stage += 1
