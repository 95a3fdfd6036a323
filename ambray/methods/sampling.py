"""Simulates a plan over the workers. Each keeps its shards of calls and returns their sums."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Overflow
from ambray.simulation.calls import Calls, draw_calls
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras, Totals
from ambray.simulation.sample import Sample, check_size
from ambray.simulation.simulator import Engine, Simulator

BLOCK_CALLS = 100_000  # drawn and simulated at once: few enough to stay in the processor's cache
# Every shard's sums travel back and are added up in one process, so a shard holds several blocks.
BLOCKS_IN_SHARD = 16
FEWEST_SHARDS, MOST_SHARDS = 8, 256


@dataclass(frozen=True)
class _Request:
    plan: Plan
    overflow: Overflow | None
    reach_s: float
    lists_only: bool
    engine: Engine
    extras: Extras
    keep: bool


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
    request = _Request(plan, overflow, reach_s, lists_only, engine, extras or Extras(), keep)
    return Totals.sum(workers.map(_simulate_shard, request, shards(instance, sample)))


def shards(instance: Instance, sample: Sample) -> list[Sample]:
    """Cut a sample into the workers' items. The cut never depends on the workers."""
    block = block_size(instance, sample)
    # A multiple of the fewest, so that two, four or eight workers get equal shares.
    count = FEWEST_SHARDS * math.ceil(sample.scenarios / (block * BLOCKS_IN_SHARD * FEWEST_SHARDS))
    return sample.split(max(block, math.ceil(sample.scenarios / min(count, MOST_SHARDS))))


def kept_calls(local: Local, sample: Sample) -> Calls:
    """A sample's calls, drawn only the first time that this worker needs them."""
    return local.keep(sample, partial(draw_calls, local.instance, sample))


def effort(instance: Instance, sample: Sample) -> float:
    """One scenario's work, in calls. Starting it costs about as much as a thousand do."""
    return max(1000.0, sample.calls_per_scenario(instance))


def block_size(instance: Instance, sample: Sample) -> int:
    """The scenarios that are drawn and simulated at once."""
    return max(1, int(BLOCK_CALLS / effort(instance, sample)))


def _simulate_shard(local: Local, request: _Request, shard: Sample) -> Totals:
    # A worker meets the same plan once for each of its shards, and prepares it only once.
    tally_for = local.keep(_Request, lambda: lru_cache(1)(partial(_tally, local.instance)))
    tally = tally_for(request)
    draw = partial(kept_calls, local) if request.keep else partial(draw_calls, local.instance)
    first, *others = shard.split(block_size(local.instance, shard))
    totals = tally(draw(first))
    for block in others:
        totals = Totals.sum([totals, tally(draw(block))])
    return totals


def _tally(instance: Instance, request: _Request) -> Tally:
    simulator = Simulator(
        instance,
        request.plan,
        overflow=request.overflow,
        reach_s=request.reach_s,
        lists_only=request.lists_only,
        engine=request.engine,
    )
    return Tally(simulator, request.extras)
