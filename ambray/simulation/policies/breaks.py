"""When a crew takes its meal break."""

from ambray.compiled import step
from ambray.simulation.rules import IDLE_FOR_EACH_BREAK
from ambray.simulation.state.arrays import Record, Simulation


@step
def takes_break(sim: Simulation, ambulance: Record) -> bool:
    """For a crew whose break is due: at a quiet moment, or once it cannot wait any longer."""
    tier = sim.tiers[ambulance.tier]
    is_quiet = tier.idle > max(1, sim.rules.reserve) + IDLE_FOR_EACH_BREAK * tier.on_break
    return is_quiet or sim.clock[0].now_s >= ambulance.break_by_s
