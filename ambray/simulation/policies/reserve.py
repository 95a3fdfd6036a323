"""The reserve: the last few idle ambulances of each tier are kept for the first priority."""

from ambray.compiled import step
from ambray.simulation.state.arrays import Simulation


@step
def can_spare(sim: Simulation, tier: int, need: int) -> bool:
    """Whether an idle vehicle of a tier may be sent. First responders are never held back."""
    is_less_urgent = 0 < need < len(sim.queue.length)
    return not is_less_urgent or sim.tiers[tier].idle > sim.rules.reserve
