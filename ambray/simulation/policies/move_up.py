"""Move-up by dynamic MEXCLP: the base nearby at which an ambulance adds most expected coverage."""

from ambray.compiled import step
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.coverage import gain_at, sum_gains
from ambray.simulation.state.driving import origin_of, travel_factor
from ambray.travel import steps as travel


@step
def choose_move_up(sim: Simulation, ambulance: Record, home: int) -> int:
    layout, origin, factor = sim.layout, origin_of(ambulance), travel_factor(sim)
    period = min(sim.clock[0].period, len(layout.staffed) - 1)
    sum_gains(sim.coverage, ambulance.tier)
    best, best_gain = home, -1
    for base in range(len(layout.capacity)):
        room = layout.capacity[base]
        for tier in range(len(sim.idle)):
            room -= sim.idle[tier, base]
        if not layout.staffed[period, ambulance.tier, base] or room <= 0:
            continue
        drive_s = factor * travel.to_base_s(sim.drives, origin, base)
        if base == home or drive_s <= sim.rules.longest_move_s:
            gain = 2 * gain_at(sim.coverage, base) + (base == home)  # home wins a tie
            if gain > best_gain:
                best, best_gain = base, gain
    return best
