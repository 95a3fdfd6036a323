"""Simulation spread over the workers, each of which draws its shards of calls and returns sums."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Overflow
from ambray.simulation.calls import Calls, draw_calls
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras, Totals
from ambray.simulation.sample import Sample, check_size
from ambray.simulation.simulator import Engine, Simulator

Case = TypeVar("Case", bound=Hashable)
Sums = TypeVar("Sums")

BLOCK_CALLS = 100_000  # drawn and simulated at once: few enough to stay in the processor's cache
# Every shard's sums travel back and are added up in one process, so a shard holds several blocks.
BLOCKS_IN_SHARD = 16
FEWEST_SHARDS, MOST_SHARDS = 8, 256
CASES_AT_ONCE = 9  # limits memory: each holds a dispatch order for every zone
BLOCKS_BETWEEN_CHECKS = 80  # that a worker simulates before the time limit is checked again


class OutOfTimeError(Exception):
    """The time limit came before the end of the simulation."""


@dataclass(frozen=True)
class ShardedSimulation(Generic[Case, Sums]):
    """Simulates several cases, such as plans, on the same calls.

    `prepare` turns a case into a function from calls to their sums. `join` combines the sums of
    consecutive blocks. Both go to the workers by name, so neither may be a lambda or a closure.
    """

    prepare: Callable[[Local, Case], Callable[[Calls], Sums]]
    join: Callable[[Sequence[Sums]], Sums]
    block: int  # the scenarios that are drawn at once
    keep: bool = False  # whether the workers keep the calls for a later simulation
    # Draws from a variant of the workers' instance, in place of the instance itself.
    draw: Callable[[Local, Sample], Calls] | None = None

    def run(
        self,
        cases: Sequence[Case],
        shards: Sequence[Sample],
        workers: Workers,
        left_s: Callable[[], float] | None = None,
        width: int = 1,
    ) -> list[Sums]:
        """Each case's sums over all the shards. Raises OutOfTimeError once `left_s()` is 0.

        A task is some of the cases on one shard. There are at least `width` tasks if possible.
        """
        at_once = max(1, min(CASES_AT_ONCE, len(cases), len(cases) * len(shards) // width))
        groups = [tuple(cases[at : at + at_once]) for at in range(0, len(cases), at_once)]
        items = [(group, shard) for group in range(len(groups)) for shard in shards]
        # A multiple of the workers, so that a shard comes back to the worker that keeps it.
        wave = workers.count * math.ceil(BLOCKS_BETWEEN_CHECKS / at_once)
        wave = wave if left_s else max(len(shards), MOST_SHARDS)
        parts: list[list[list[Sums]]] = [[] for _ in groups]
        for at in range(0, len(items), wave):
            if left_s and left_s() <= 0:
                raise OutOfTimeError
            some = items[at : at + wave]
            shared = self, {group: groups[group] for group, _ in some}
            found = workers.map(_simulate_shard, shared, some)
            for (group, _), sums in zip(some, found, strict=True):
                parts[group].append(sums)
        return [self.join(sums) for own in parts for sums in zip(*own, strict=True)]


@dataclass(frozen=True)
class _TallyCase:
    plan: Plan
    overflow: Overflow | None
    reach_s: float
    lists_only: bool
    engine: Engine
    extras: Extras


def simulate(
    instance: Instance,
    plan: Plan,
    workers: Workers,
    sample: Sample,
    *,
    extras: Extras | None = None,
    overflow: Overflow | None = None,
    reach_s: float = math.inf,
    lists_only: bool = False,
    engine: Engine = "compiled",
    keep: bool = True,
) -> Totals:
    """Simulate `plan` on a sample. Without `keep`, the workers forget the calls afterwards."""
    check_size(instance, 1, sample.hours)
    case = _TallyCase(plan, overflow, reach_s, lists_only, engine, extras or Extras())
    simulation = ShardedSimulation(_tally, Totals.sum, block_size(instance, sample), keep)
    return simulation.run([case], shards(instance, sample), workers)[0]


def shards(instance: Instance, sample: Sample) -> list[Sample]:
    """Cut a sample into the workers' items. The cut never depends on the workers."""
    block = block_size(instance, sample)
    # A multiple of the fewest, so that two, four or eight workers get equal shares.
    count = FEWEST_SHARDS * math.ceil(sample.scenarios / (block * BLOCKS_IN_SHARD * FEWEST_SHARDS))
    return sample.split(max(block, math.ceil(sample.scenarios / min(count, MOST_SHARDS))))


def effort(instance: Instance, sample: Sample) -> float:
    """One scenario's work, in calls. Starting a scenario costs about as much as 1,000 calls."""
    return max(1000.0, sample.calls_per_scenario(instance))


def block_size(instance: Instance, sample: Sample) -> int:
    """The scenarios that are drawn and simulated at once."""
    return max(1, int(BLOCK_CALLS / effort(instance, sample)))


def _simulate_shard(
    local: Local,
    shared: tuple[ShardedSimulation[Case, Sums], dict[int, tuple[Case, ...]]],
    item: tuple[int, Sample],
) -> list[Sums]:
    (simulation, groups), (group, shard) = shared, item
    cases = groups[group]
    # A worker meets the same cases once for each of its shards, and prepares them only once.
    prepared: dict[Case, Any] = local.keep(simulation.prepare, dict)
    for stale in prepared.keys() - set(cases):
        del prepared[stale]
    for case in set(cases) - prepared.keys():
        prepared[case] = simulation.prepare(local, case)
    sums: list[Sums] = []
    for block in shard.split(simulation.block):
        draw = partial(simulation.draw or _draw, local, block)
        calls = local.keep(block, draw) if simulation.keep else draw()
        more = [prepared[case](calls) for case in cases]
        sums = list(map(simulation.join, zip(sums, more, strict=True))) if sums else more
    return sums


def _draw(local: Local, sample: Sample) -> Calls:
    return draw_calls(local.instance, sample)


def _tally(local: Local, case: _TallyCase) -> Tally:
    simulator = Simulator(
        local.instance,
        case.plan,
        overflow=case.overflow,
        reach_s=case.reach_s,
        lists_only=case.lists_only,
        engine=case.engine,
    )
    return Tally(simulator, case.extras)
